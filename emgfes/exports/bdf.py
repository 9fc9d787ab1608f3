"""BDF+: 24-bit signals with annotations."""

import math
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from edfio import Bdf, BdfSignal, EdfAnnotation, Patient, Recording

from emgfes.exports.destination import Files, Progress
from emgfes.exports.disclosure import Disclosure
from emgfes.exports.names import ascii_word, distinct, one_line
from emgfes.exports.session_table import Moment, SessionTable
from emgfes.exports.spreadsheet import summary
from emgfes.samples import Floats

_FULL_SCALE = 2**23 - 1  # with the amplifier's range, this makes a step of the file one count of its converter
_WIDEST_UV = 9_999_999  # the header has eight characters for it, and its sign
_DRIVE_SCALE = 8_000_000
_DRIVE_RANGES = {"mA": 200, "us": 4000}  # these divide the scale, so every step of a stimulator is exact
_ANNOTATION_CHARACTERS = 500  # every record is as long as the one with the most text
_RESERVED = ("status", "trigger")  # readers take these for event codes


class Records(NamedTuple):
    """A file is made of whole records, of about a second."""

    number: int
    samples_each: int
    duration_s: float

    @property
    def samples(self) -> int:
        return self.number * self.samples_each

    @property
    def rate_hz(self) -> float:
        return self.samples_each / self.duration_s


def files(disclosure: Disclosure, timeline: SessionTable, folder: Path) -> Files:
    return {f"{disclosure.stem}.bdf": partial(write, disclosure, timeline), **summary(disclosure, timeline, folder)}


def records_of(timeline: SessionTable) -> Records:
    each = round(timeline.rate_hz)
    return Records(max(1, math.ceil(len(timeline.block) / each)), each, round(each / timeline.rate_hz, 6))


def channel_labels(timeline: SessionTable) -> list[str]:
    return distinct((ascii_word(name, 16) for name in timeline.channels), (*timeline.drive_columns, *_RESERVED))


def write(disclosure: Disclosure, timeline: SessionTable, path: Path, progress: Progress) -> None:
    records, signals = records_of(timeline), []
    for label, uv in zip(channel_labels(timeline), timeline.block.uv.T, strict=True):
        signals.append(_channel(label, timeline.unit, uv, timeline.range_uv, records))
        progress(len(signals) / (len(timeline.channels) + len(timeline.drive_columns)))
    for label, values in zip(timeline.drive_columns, timeline.drive.T, strict=True):
        unit = label.partition("_")[2]
        padded = np.pad(values, (0, records.samples - len(values)))
        signals.append(_signal(label, unit, padded, _DRIVE_RANGES[unit], _DRIVE_SCALE, records))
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
    # Raw EMG rides on an offset, so zeros would be a step for filters to ring on.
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
    """The kind always leads, so a note cannot pass for an event. MNE leaves `BAD` spans out of epochs."""
    kind = "BAD_gap" if moment.kind == "gap" else moment.kind
    value = one_line(moment.value.replace("@@", "@ @ "), _ANNOTATION_CHARACTERS)  # to MNE, @@ names a channel
    return f"{kind}/{value}" if value else kind
