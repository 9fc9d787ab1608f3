"""Recordings as tables: a header row, then a row a sample."""

import csv
import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from emgfes.errors import UserError
from emgfes.records.files import open_text, reading
from emgfes.samples import LABELS, Block, Floats, Labels, Recording, bridge

MIRROR_CHANNELS = ("flexor", "extensor")
_NOT_CHANNELS = ("time_s", "label", "effort_pct")
_NOMINAL_RATES_HZ = (100, 125, 200, 250, 256, 500, 512, 1000, 1024, 1600, 2000, 2048, 4000, 8000, 16000)
_PART_ROWS = 5000
_LONGEST_GAP_S = 60.0

Row = tuple[int, list[str]]  # a line number and its cells


def read_recording(path: Path, channels: Sequence[str] | None = MIRROR_CHANNELS, labelled: bool = False) -> Recording:
    """A whole recording. `channels=None` takes them all."""
    return Recording.join(list(read_parts(path, channels, labelled)))


def read_parts(path: Path, channels: Sequence[str] | None, labelled: bool = False) -> Iterator[Recording]:
    """A recording in consecutive parts, so that its length costs no memory. Missing samples are bridged."""
    with open_text(path) as file, reading(path):
        try:
            reader = csv.reader(file)
            rows = ((reader.line_num, cells) for cells in reader if any(cell.strip() for cell in cells))
            table = _Table(path, next(rows, (0, []))[1], channels, labelled)
            part = list(itertools.islice(rows, _PART_ROWS))
            if len(part) < 2:
                raise UserError("{path} holds no samples; export the recording again.", path=str(path))
            while part:
                yield table.parse(part)
                part = list(itertools.islice(rows, _PART_ROWS))
        except (csv.Error, UnicodeError) as error:
            raise UserError("{path} is not a table of text; export it as CSV.", path=str(path)) from error


class _Table:
    def __init__(self, path: Path, header: list[str], channels: Sequence[str] | None, labelled: bool) -> None:
        self._path = str(path)
        self._header = [name.strip().casefold() for name in header]
        if not header:
            raise UserError("{path} holds no samples; export the recording again.", path=self._path)
        chosen = [name for name in self._header if name not in _NOT_CHANNELS] if channels is None else channels
        self._channels = tuple(name.strip().casefold() for name in chosen)
        if len(set(self._channels)) < len(self._channels):
            raise UserError("A channel of {path} is named twice; give each a name of its own.", path=self._path)
        self._columns = [self._column(name) for name in ("time_s", *self._channels)]
        self._label_column = self._column("label") if labelled else None
        self._rate_hz: float | None = None
        self._last: Floats | None = None

    def parse(self, rows: list[Row]) -> Recording:
        values, labels = self._numbers(rows), self._labels(rows)
        rate_hz = self._find_rate(values[:, 0]) if self._rate_hz is None or len(rows) > 100 else self._rate_hz
        self._rate_hz = self._rate_hz or rate_hz
        if abs(rate_hz / self._rate_hz - 1) > 0.05:
            raise UserError(
                "The sampling rate of {path} changes near line {line}; split the recording there.",
                line=rows[0][0],
                path=self._path,
            )
        # The row before the part leads it, so that a gap between two parts is seen too.
        first = np.array([[values[0, 0] - 1 / self._rate_hz, *values[0, 1:]]])
        values = np.concatenate([first if self._last is None else self._last, values])
        self._last = values[-1:]
        steps_s = np.diff(values[:, 0])
        if (bad := np.flatnonzero((steps_s <= 0) | (steps_s > _LONGEST_GAP_S))).size:
            raise UserError(
                "The time jumps at line {line} of {path}; split the recording there.",
                line=rows[bad[0]][0],
                path=self._path,
            )
        positions = np.cumsum([0, *np.maximum(1, np.floor(steps_s * self._rate_hz + 0.25).astype(np.int64))])
        filled = bridge(positions, values)[1:]
        block = Block(np.ascontiguousarray(filled.uv[:, 1:]), filled.bridged)
        return Recording(self._rate_hz, self._channels, block, filled.uv[:, 0], np.repeat(labels, np.diff(positions)))

    def _column(self, name: str) -> int:
        if name not in self._header:
            raise UserError(
                "{path} has no column {name}; add it, or choose among its columns ({columns}).",
                path=self._path,
                name=name,
                columns=", ".join(ascii(column[:20])[1:-1] for column in self._header[:12]),
            )
        return self._header.index(name)

    def _numbers(self, rows: list[Row]) -> Floats:
        for line, cells in rows:
            if len(cells) != len(self._header):
                raise UserError(
                    "Line {line} of {path} has {found} fields instead of {expected}, so the file is truncated or "
                    "damaged; export it again, or delete that line.",
                    line=line,
                    path=self._path,
                    found=len(cells),
                    expected=len(self._header),
                )
        values = np.array([[_number(cells[column]) for column in self._columns] for _, cells in rows])
        for row, column in np.argwhere(~(np.abs(values) < 1e15))[:1]:
            line, cells = rows[row]
            raise UserError(
                "Line {line} of {path} has {value!r} for {name}, which is not a usable number; "
                "correct it, or delete that line.",
                line=line,
                path=self._path,
                value=cells[self._columns[column]][:20],
                name=self._header[self._columns[column]],
            )
        return values

    def _labels(self, rows: list[Row]) -> Labels:
        if self._label_column is None:
            return np.full(len(rows), "")
        labels = [cells[self._label_column].strip().casefold() for _, cells in rows]
        for (line, _), label in zip(rows, labels, strict=True):
            if label and label not in LABELS:
                raise UserError(
                    "Line {line} of {path} has the unknown label {label!r}; use {known}, or leave it empty.",
                    line=line,
                    path=self._path,
                    label=label[:20],
                    known=", ".join(LABELS),
                )
        return np.array(labels)

    def _find_rate(self, time_s: Floats) -> float:
        steps_s = np.diff(time_s)
        usual_s = np.median(steps_s)
        if not 0 < usual_s < 0.1:
            raise UserError(
                "The times in {path} do not step as samples do; give time_s in seconds, in full.", path=self._path
            )
        rate_hz = float(1 / steps_s[(steps_s > 0) & (steps_s < 1.75 * usual_s)].mean())
        nearest_hz = min(_NOMINAL_RATES_HZ, key=lambda nominal: abs(rate_hz / nominal - 1))
        return float(nearest_hz) if abs(rate_hz / nearest_hz - 1) < 0.005 else float(f"{rate_hz:.4g}")


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan
