"""A session laid out along its samples: what held at each one, and what happened when."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emgfes.records.journal import DEFECTS, PHASES, Event, Kind
from emgfes.records.sessions import SessionData
from emgfes.records.wording import output_name
from emgfes.samples import ADS1299_RANGE_UV, Block, Floats, Sensor
from emgfes.stimulation import Output

_ARMED = (PHASES.index("waiting"), PHASES.index("active"))

Indices = NDArray[np.int64]


class Moment(NamedTuple):
    sample: int
    length: int  # in samples
    kind: str
    value: str = ""


@dataclass(frozen=True)
class SessionTable:
    rate_hz: float
    range_uv: float
    channels: tuple[str, ...]
    unit: str  # of the channels
    block: Block
    drive_columns: tuple[str, ...]
    drive: Floats  # a row a sample
    states: NDArray[np.uint8]  # indices into STATES
    cues: Indices  # into `labels`
    labels: list[str]
    moments: list[Moment]


def lay_out(data: SessionData, identified: bool) -> SessionTable:
    count, decisions = len(data.block), data.decisions
    events = [(min(round(time_s * data.rate_hz), count), event) for time_s, event in data.timed_events()]
    delivered, cued, loads = ([e for e in events if e[1].kind is k] for k in (Kind.DELIVERED, Kind.CUE, Kind.LOAD))
    drives = np.array([np.zeros(4), *(np.transpose(event.drive).ravel() for _, event in delivered)])
    decided = _latest(decisions["sample"], count)
    # The exercise stands still while disarmed, so its cue says nothing of those samples.
    armed = np.append(False, np.isin(decisions["phase"], _ARMED))[decided]
    cues = _latest([sample for sample, _ in cued], count) * armed
    labels = ["", *(event.detail["label"] for _, event in cued)]
    moments = [
        *_happenings(data, events, identified),
        *(Moment(start, length, "cue", labels[cues[start]]) for start, length in runs(cues) if labels[cues[start]]),
        *(Moment(event.detail["first_sample"], 0, "restart") for _, event in loads[1:]),
        *_gaps(data),
    ]
    if not data.session.summary.finished:
        moments.append(Moment(count, 0, "interrupted"))
    profile = data.session.setup.profile
    last = max(0, count - 1)
    return SessionTable(
        data.rate_hz,
        max((event.detail["range_uv"] for _, event in loads), default=ADS1299_RANGE_UV),
        profile.signal.names,
        "g" if profile.signal.sensor is Sensor.ACCELEROMETER else "uV",
        data.block,
        tuple(f"{output_name(profile.layout, output)}_{unit}" for unit in ("mA", "us") for output in Output),
        drives[_latest([sample for sample, _ in delivered], count)],
        np.append(np.uint8(0), decisions["state"])[decided],
        cues,
        labels,
        sorted((m._replace(sample=min(m.sample, last)) for m in moments), key=lambda moment: moment.sample),
    )


def runs(values: NDArray[Any]) -> list[tuple[int, int]]:
    """The start and the length of each run of one value, other than zero."""
    edges = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]
    return [(start, stop - start) for start, stop in pairwise(edges) if stop and values[start]]


def _latest(starts: Sequence[int] | Indices, count: int) -> Indices:
    """For each sample, the number (from 1) of the last thing to have started; 0 before the first."""
    return np.cumsum(np.bincount(np.clip(np.array(starts, np.int64), 0, count), minlength=count + 1))[:count]


def _happenings(data: SessionData, events: list[tuple[int, Event]], identified: bool) -> Iterator[Moment]:
    for sample, (_, kind, detail) in events:
        match kind:
            case Kind.ARM | Kind.STOP | Kind.CLEAR:
                yield Moment(sample, 0, kind.value)
            case Kind.UNLOAD:
                yield Moment(sample, 0, "sleep")
            case Kind.TRIM:
                name = output_name(data.session.setup.profile.layout, Output(detail["output"]))
                yield Moment(sample, 0, "trim", f"{name} {detail['functional_ma']:g} mA")
            case Kind.MARK:
                yield Moment(sample, 0, "mark", detail["note"] if identified else "")
            case Kind.FAULT:
                harmless = None if identified else data.session.setup.profile.signal.names
                yield Moment(sample, 0, "fault", _english(detail["text"], harmless))


def _english(text: dict[str, Any], harmless: Sequence[str] | None) -> str:
    """Whatever the app's language. A fault may quote a system error, with a path in it: only `harmless` words stay."""
    values = {}
    for name, value in text["values"].items():
        if isinstance(value, dict):
            value = _english(value, harmless)
        elif isinstance(value, str) and harmless is not None and value not in harmless:
            value = "withheld"
        values[name] = value
    return str(text["template"].format(**values))


def _gaps(data: SessionData) -> Iterator[Moment]:
    for start, length in runs(data.block.bridged):
        yield Moment(start, length, "gap", "bridged")
    for start, length in runs(np.asarray(~np.isfinite(data.block.uv).all(axis=1))):
        yield Moment(start, length, "gap", "not a number")
    # While no samples come their axis stands still, so only the engine's clock knows for how long.
    now_s, samples = data.decisions["now_s"], data.decisions["sample"]
    for start, length in runs(data.decisions["defect"] == DEFECTS.index("stale")):
        silent_s = now_s[min(start + length, len(now_s) - 1)] - now_s[max(0, start - 1)]
        yield Moment(max(0, int(samples[start])), 0, "gap", f"no samples for {silent_s:.2f} s")
