"""What a session consists of, beside its samples: decisions and events, in the order that they happened."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from emgfes.control.chain import Decision
from emgfes.stimulation import Drive, Pulse

# Stored as numbers, so these lists may only grow at the end.
STATES = ("rest", "close", "open", "assist")
PHASES = ("disarmed", "waiting", "active", "fault", "finished")
DEFECTS = ("ok", "stale", "lost", "railed", "flat", "detached", "stuck")

Decisions = np.typing.NDArray[np.void]


class Kind(StrEnum):
    LOAD = "load"  # profile, first_sample, range_uv: deciding starts afresh
    UNLOAD = "unload"  # nothing is decided or recorded until the next load
    ARM = "arm"
    STOP = "stop"
    FAULT = "fault"  # text
    CLEAR = "clear"
    TRIM = "trim"  # output, functional_ma
    DELIVERED = "delivered"  # drive, as acknowledged by the stimulator
    CUE = "cue"  # label, effort, duration_s, ramp_s
    MARK = "mark"  # note


class Event(NamedTuple):
    now_s: float
    kind: Kind
    detail: dict[str, Any]

    @property
    def drive(self) -> Drive:
        return Drive(*(Pulse(*pulse) for pulse in self.detail["drive"]))


def decision_layout(channels: int) -> np.dtype[np.void]:
    return np.dtype(
        [
            ("now_s", "<f8"),
            ("sample", "<i8"),
            ("confirmed", "?"),
            ("state", "u1"),
            ("phase", "u1"),
            ("defect", "u1"),
            ("drive", "<f4", (2, 2)),  # closing and opening; mA and µs
            ("effort", "<f4"),
            ("envelope_uv", "<f4", (channels,)),
        ]
    )


def tabulate(decisions: Sequence[Decision], channels: int) -> Decisions:
    rows = [
        (
            d.now_s,
            d.sample,
            d.confirmed,
            STATES.index(d.intent.state),
            PHASES.index(d.phase),
            DEFECTS.index(d.signal_problem.defect) if d.signal_problem else 0,
            d.drive,
            d.intent.effort,
            d.intent.envelope_uv or (np.nan,) * channels,
        )
        for d in decisions
    ]
    return np.array(rows, dtype=decision_layout(channels))
