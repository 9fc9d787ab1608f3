"""BDF+: 24-bit signals with annotations."""

import math
from collections import Counter
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from edfio import Bdf, BdfSignal, EdfAnnotation, Patient, Recording

from emgfes.exports.destination import Files, Progress
from emgfes.exports.disclosure import Disclosure
from emgfes.exports.names import ascii_word, distinct, one_line
from emgfes.exports.session_table import FIXED_COLUMNS, Moment, SessionTable
from emgfes.exports.spreadsheet import summary
from emgfes.samples import Floats

_FULL_SCALE = 2**23 - 1  # with the amplifier's range, this makes a step of the file one count of its converter
_WIDEST_UV = 9_999_999  # the header has eight characters for it, and its sign
_DRIVE_SCALE = 8_000_000
_DRIVE_RANGES = {"mA": 200, "us": 4000}  # these divide the scale, so every step of a stimulator is exact
_ANNOTATION_CHARACTERS = 500  # every record is as long as the one with the most text
_LABEL_CHARACTERS = 16
_NAME_CHARACTERS = _LABEL_CHARACTERS - len("_mA")
_RESERVED = ("status", "trigger")  # readers take these for event codes


class Records(NamedTuple):
    """How a file is divided. A BDF file is made of whole records, each of about a second."""

    number: int
    samples_each: int
    duration_s: float

    @property
    def samples(self) -> int:
        """The samples of each signal in the file, padding included."""
        return self.number * self.samples_each

    @property
    def rate_hz(self) -> float:
        """The sampling rate that a reader works out from the header."""
        return self.samples_each / self.duration_s


def files(disclosure: Disclosure, timeline: SessionTable, folder: Path) -> Files:
    """Return the files of one session's BDF+ export into `folder`: the recording, and the table of sessions."""
    return {f"{disclosure.stem}.bdf": partial(write, disclosure, timeline), **summary(disclosure, timeline, folder)}


def records_of(timeline: SessionTable) -> Records:
    """Return the fewest records that hold the session's samples. An empty session gets one."""
    each = round(timeline.rate_hz)
    return Records(max(1, math.ceil(len(timeline.block) / each)), each, round(each / timeline.rate_hz, 6))


def drive_labels(disclosure: Disclosure, timeline: SessionTable) -> list[str]:
    """Return a label of at most 16 characters for each of the table's drive columns.

    A long name is cut. Further outputs whose cut names are alike end in `~` and their stimulator channel, which makes
    them distinct, because no name has a `~` and no two outputs have one channel.
    """
    prescription = disclosure.session.setup.profile.prescription
    cut = [f"{column.called[:_NAME_CHARACTERS]}_{column.unit}" for column in timeline.drive_columns]
    uses = Counter(map(str.casefold, cut))
    labels = cut[:FIXED_COLUMNS]
    for label, (name, _, unit) in list(zip(cut, timeline.drive_columns, strict=True))[FIXED_COLUMNS:]:
        numbered = f"{name[: _NAME_CHARACTERS - 2]}~{prescription.of(name).channel}_{unit}"
        labels.append(label if uses[label.casefold()] == 1 else numbered)
    return labels


def channel_labels(disclosure: Disclosure, timeline: SessionTable) -> list[str]:
    """Return a label of at most 16 ASCII characters for each channel of the signal, unlike any other in the file."""
    taken = (*drive_labels(disclosure, timeline), *_RESERVED)
    return distinct((ascii_word(name, _LABEL_CHARACTERS) for name in timeline.channels), taken)


def write(disclosure: Disclosure, timeline: SessionTable, path: Path, progress: Progress) -> None:
    """Write one session as a BDF+ file at `path`. `progress` is told the share that is done, from 0 to 1."""
    records, signals = records_of(timeline), []
    for label, uv in zip(channel_labels(disclosure, timeline), timeline.block.uv.T, strict=True):
        signals.append(_channel(label, timeline.unit, uv, timeline.range_uv, records))
        progress(len(signals) / (len(timeline.channels) + len(timeline.drive_columns)))
    labels = drive_labels(disclosure, timeline)
    for label, column, values in zip(labels, timeline.drive_columns, timeline.drives.T, strict=True):
        padded = np.pad(values[timeline.deliveries], (0, records.samples - len(timeline.block)))
        signals.append(_signal(label, column.unit, padded, _DRIVE_RANGES[column.unit], _DRIVE_SCALE, records))
        if label != column.title:
            signals[-1].transducer_type = column.title
    who = disclosure.identity
    Bdf(
        signals,
        patient=Patient(
            code=disclosure.participant_id,
            name=(who and ascii_word(who.name, 40)) or "X",
            birthdate=who.born if who else None,
        ),
        recording=Recording(
            startdate=who.started.date() if who else None,
            hospital_administration_code=disclosure.session_id,
            equipment_code="emgfes-simulated" if disclosure.simulated else "emgfes",
        ),
        starttime=who.started.time() if who else None,
        data_record_duration=records.duration_s,
        annotations=_annotations(disclosure, timeline, records),
    ).write(path)


def _channel(label: str, unit: str, uv: Floats, range_uv: float, records: Records) -> BdfSignal:
    uv = np.where(np.isfinite(uv), uv, 0.0)
    peak_uv = float(np.abs(uv).max(initial=0))
    # A converter's lowest code is one count past its range, which is no reason to leave its grid.
    limit_uv = range_uv if peak_uv <= range_uv * (1 + 1.5 / _FULL_SCALE) else peak_uv
    # The padding repeats the last sample. Raw EMG has an offset, so zeros would make a step that filters ring on.
    padded = np.append(uv, np.full(records.samples - len(uv), uv[-1] if len(uv) else 0.0))
    return _signal(label, unit, padded, min(math.ceil(limit_uv), _WIDEST_UV), _FULL_SCALE, records)


def _signal(label: str, unit: str, values: Floats, limit: int, scale: int, records: Records) -> BdfSignal:
    return BdfSignal(
        np.clip(values, -limit, limit),
        records.rate_hz,
        label=label,
        physical_dimension=unit,
        physical_range=(-limit, limit),
        digital_range=(-scale, scale),
    )


def _annotations(disclosure: Disclosure, timeline: SessionTable, records: Records) -> list[EdfAnnotation]:
    count, moments = len(timeline.block), list(timeline.moments)
    if disclosure.simulated:
        moments.append(Moment(0, 0, "simulated"))
    if who := disclosure.identity:  # annotations are UTF-8, so the name that the header cannot spell is here
        moments += [Moment(0, 0, kind, text) for kind, text in (("patient", who.name), ("notes", who.notes)) if text]
    if records.samples > count:
        moments.append(Moment(count, records.samples - count, "BAD_ACQ_SKIP"))  # MNE's word for padding

    def seconds(samples: int) -> float:
        return math.floor(samples / records.rate_hz * 1e6 + 1e-3) / 1e6  # down, so that none ends past the file

    return [EdfAnnotation(seconds(m.sample), seconds(m.length) or None, _words(m)) for m in moments]


def _words(moment: Moment) -> str:
    """Return an annotation's text. The kind always leads, so that a note cannot pass for an event."""
    kind = "BAD_gap" if moment.kind == "gap" else moment.kind  # MNE leaves BAD spans out of epochs
    value = one_line(moment.value.replace("@@", "@ @ "), _ANNOTATION_CHARACTERS)  # to MNE, @@ names a channel
    return f"{kind}/{value}" if value else kind
