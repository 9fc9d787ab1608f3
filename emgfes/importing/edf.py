"""EDF and BDF, with their annotations, read a few records at a time."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emgfes.errors import UserError
from emgfes.importing import names
from emgfes.importing.edf_header import Signal, damaged, read_header
from emgfes.importing.labels import Markers
from emgfes.importing.rates import Timing
from emgfes.importing.sample_grid import SampleGrid
from emgfes.importing.source import Options, Source, check_rate, no_samples, overridden, shown
from emgfes.samples import ADS1299_RANGE_UV, Block, Floats, Labels, Recording
from emgfes.text import Text

_PART_BYTES = 2**17
_ANNOTATION = re.compile(rb"(?:^|(?<=\0))([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?\x14([^\0]*)")
# Our own exports mark bridged samples, and the padding of the last record, with these annotations.
_GAP, _PADDING = "BAD_gap/bridged", "BAD_ACQ_SKIP"
_Records = NDArray[np.uint8]  # a row of bytes for each record


class _Event(NamedTuple):
    start_s: float
    stop_s: float
    label: str


def open_edf(path: Path, file: BinaryIO, options: Options) -> Source:
    """Read the header of an EDF or BDF file, and return its fastest EMG channels as a `Source`.

    `file` must be at its start, and must stay open while the source is read.
    """
    return _Reader(path, file, options).source


def _scale_uv(signal: Signal) -> float | None:
    """Return the µV in one of the signal's units, or None if the signal is not EMG."""
    if signal.is_annotations or (signal.label and names.role_of(signal.label) is not names.Role.CHANNEL):
        return None
    unit = names.unit_named(signal.unit) if signal.unit else names.split_unit(signal.label)[1] or "uv"
    return names.MICROVOLTS.get(unit or "")


def _held(events: list[_Event]) -> list[_Event]:
    """Return the events, with each that has no length made to last until the next begins."""
    pairs = zip(events, [*(event.start_s for event in events[1:]), math.inf], strict=False)
    return [event._replace(stop_s=next_s) if event.stop_s == math.inf else event for event, next_s in pairs]


class _Reader:
    def __init__(self, path: Path, file: BinaryIO, options: Options) -> None:
        self._path, self._file, self._options = path, file, options
        self._header = header = read_header(path, file)
        self._count, spare = divmod(path.stat().st_size - header.size, header.record_bytes)
        if self._count < 1:
            raise no_samples(path)
        if spare or header.records > self._count:
            options.notify(Text("The file is cut short; its {count} whole records were read.", count=self._count))
        self._notes = [signal for signal in header.signals if signal.is_annotations]
        scaled = [(signal, scale) for signal in header.signals if (scale := _scale_uv(signal))]
        if not scaled:
            raise UserError("{path} has no channel in µV, mV or V; export it with its EMG.", path=str(path))
        self._samples = max(signal.samples for signal, _ in scaled)
        self._channels = [(signal, scale) for signal, scale in scaled if signal.samples == self._samples]
        if slower := [signal.label for signal, _ in scaled if signal.samples < self._samples]:
            options.notify(Text("Channels at a slower rate were left out: {names}.", names=shown(slower)))
        self._own_hz = round(self._samples / header.record_s, 6)
        check_rate(path, self._own_hz)
        rate_hz = self._own_hz if options.rate_hz is None else options.rate_hz
        if rate_hz != self._own_hz:
            options.notify(overridden(rate_hz, self._own_hz))
        titles = [names.split_unit(signal.label)[0] or f"ch{n}" for n, (signal, _) in enumerate(self._channels, 1)]
        # The file's range may have been fitted to the signal, so only its very end counts as railed. A channel is
        # railed from 90 % of its range, so the range is widened by 11 %.
        ranges_uv = tuple(min(ADS1299_RANGE_UV, 1.11 * signal.limit * scale) for signal, scale in self._channels)
        self.source: Source = Source(header.format, rate_hz, names.distinct(titles), ranges_uv, self._parts)

    def _parts(self, chosen: Sequence[int], labelled: bool) -> Iterator[Recording]:
        markers = Markers(self._path, self._options)
        notes = sorted(self._annotations(markers if labelled else None))
        events = _held([note for note in notes if note.label not in (_GAP, _PADDING)])
        gaps = [note for note in notes if note.label == _GAP]
        end_s = self._count * self._header.record_s
        padding = [n for n in notes if n.label == _PADDING and n.start_s > 0 and abs(n.stop_s - end_s) < 1e-3]
        triggers = [signal for signal in self._header.signals if names.role_of(signal.label) is names.Role.MARKER]
        timeline = SampleGrid(self._path, Timing(self._own_hz, 1.0, even=True), None, self._options.notify)
        channels, rate_hz = [self._channels[n] for n in chosen], self.source.rate_hz
        titles = tuple(self.source.channels[n] for n in chosen)
        done, first_s = 0, self._onset_s(next(self._records())[0]) if self._notes else 0.0
        for records in self._records():
            uv = np.column_stack([(self._counts(records, s) * s.gain + s.offset) * scale for s, scale in channels])
            numbers = done + np.arange(len(uv)) // self._samples
            time_s = (done * self._samples + np.arange(len(uv))) / self._own_hz
            block, steps = Block.of(uv), np.ones(len(uv), dtype=np.int64)
            if self._notes and not self._header.continuous:
                onsets_s = np.array([self._onset_s(record) - first_s for record in records])
                time_s = (onsets_s[:, None] + np.arange(self._samples) / self._own_hz).ravel()
                block, time_s, steps = timeline.place((numbers + 1).tolist(), time_s, np.zeros(len(uv)), uv)
            if labelled and triggers and not events:
                codes = self._counts(records, triggers[0]) & 0xFFFF  # BioSemi's higher bits are not markers
                held = markers.labels(codes.astype(str).tolist())
                labels = np.repeat(held[np.arange(len(uv)) * len(held) // len(uv)], steps)
            else:
                labels = self._labels(events, time_s + first_s)
            if gaps:
                block = Block(block.uv, block.bridged | (self._labels(gaps, time_s + first_s) != ""))
            real = int(np.count_nonzero(self._labels(padding, time_s + first_s) == ""))
            done += len(records)
            self._options.progress(done / self._count)
            if real:
                yield Recording(rate_hz, titles, block, time_s * (self._own_hz / rate_hz), labels)[:real]
        if labelled:
            markers.finish()

    def _records(self) -> Iterator[_Records]:
        size = self._header.record_bytes
        together = max(1, _PART_BYTES // size)
        self._file.seek(self._header.size)
        for start in range(0, self._count, together):
            wanted = size * min(together, self._count - start)
            if len(data := self._file.read(wanted)) < wanted:
                raise damaged(self._path)
            yield np.frombuffer(data, np.uint8).reshape(-1, size)

    def _counts(self, records: _Records, signal: Signal) -> NDArray[np.int32]:
        width = self._header.sample_bytes
        words = np.zeros((len(records) * signal.samples, 4), np.uint8)
        words[:, 4 - width :] = records[:, signal.place].reshape(-1, width)
        counts: NDArray[np.int32] = words.view("<i4")[:, 0] >> 8 * (4 - width)  # the shift carries the sign down
        return counts

    def _onset_s(self, record: _Records) -> float:
        match = _ANNOTATION.match(record[self._notes[0].place].tobytes())
        if match is None and not self._header.continuous:
            raise damaged(self._path)
        return float(match[1]) if match else 0.0

    def _annotations(self, markers: Markers | None) -> Iterator[_Event]:
        """Yield the annotations. This takes a pass over the whole file, because any record may hold any of them."""
        for records in self._records() if self._notes else ():
            data = b"\0".join(record[signal.place].tobytes() for record in records for signal in self._notes)
            for onset, length, texts in _ANNOTATION.findall(data) if markers or b"BAD_" in data else ():
                start_s, length_s = float(onset), float(length or 0)
                for text in texts.decode("utf-8", "replace").split("\x14"):
                    if text in (_GAP, _PADDING):
                        yield _Event(start_s, start_s + length_s, text)
                    elif markers and (label := markers.meaning(text.removeprefix("cue/"))) is not None:
                        yield _Event(start_s, start_s + (length_s or math.inf), label)

    def _labels(self, events: list[_Event], time_s: Floats) -> Labels:
        labels = np.full(len(time_s), "", dtype="U15" if events else "U1")
        middle_s = time_s + 0.5 / self._own_hz  # so that an onset goes to the nearest sample
        from_s, to_s = float(middle_s[0]), float(middle_s[-1])
        for event in events:
            if event.start_s <= to_s and event.stop_s > from_s:
                start, stop = np.searchsorted(middle_s, event[:2])
                labels[start:stop] = event.label
        return labels
