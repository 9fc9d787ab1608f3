"""What a session consists of, beside its samples: decisions and events, in the order that they happened."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from emgfes.control.chain import Decision
from emgfes.control.notices import Cause, Notice
from emgfes.control.profile import Profile
from emgfes.control.steering import Change
from emgfes.stimulation import Drive, Pulse
from emgfes.stops import StopCause

# A decision stores its place in each of these lists, so they may only grow at the end.
STATES = ("rest", "close", "open", "assist", "extend", "pinch")
PHASES = ("disarmed", "waiting", "active", "fault", "finished")
DEFECTS = ("ok", "stale", "lost", "railed", "flat", "detached", "stuck")

_PULSE = [("current_ma", "<f4"), ("width_us", "<f4")]

Decisions = np.typing.NDArray[np.void]


class Kind(StrEnum):
    """What an event is. The comment beside each kind lists the keys of its `detail`."""

    LOAD = "load"  # profile, first_sample, range_uv, on_times, learnt, fault: deciding starts from these
    UNLOAD = "unload"  # samples; nothing is decided or recorded until the next load
    ARM = "arm"
    STOP = "stop"  # cause, except in sessions from store version 1
    FAULT = "fault"  # text
    CLEAR = "clear"
    TRIM = "trim"  # output, functional_ma
    STEER = "steer"  # setting, value, output; and on_times, which the new gate inherited, if the setting restarts
    DELIVERED = "delivered"  # drive, as acknowledged by the stimulator
    CUE = "cue"  # label, effort, duration_s, ramp_s
    KEY = "key"  # the key or the foot switch of task practice
    TASK = "task"  # phase; warning, which says that the task is about to end the current by itself
    MARK = "mark"  # note
    NOTICE = "notice"  # cause, channel


class Event(NamedTuple):
    """Something that happened at the time `now_s`, on the engine's clock. `detail` holds values that JSON can."""

    now_s: float
    kind: Kind
    detail: dict[str, Any]

    @property
    def drive(self) -> Drive:
        """What a DELIVERED event says is flowing: each output's pulse, in mA and µs."""
        return Drive({name: Pulse(*pulse) for name, pulse in self.detail["drive"].items()})

    @property
    def change(self) -> Change:
        """What a STEER event says was changed."""
        return Change(setting=self.detail["setting"], value=self.detail["value"], output=self.detail["output"])

    @property
    def notice(self) -> Notice:
        """What a NOTICE event says that the method had found."""
        return Notice(Cause(self.detail["cause"]), self.detail["channel"])

    @property
    def stop_cause(self) -> StopCause | None:
        """Why a STOP event came. It is None in sessions from store version 1, which kept no cause."""
        return StopCause(self.detail["cause"]) if "cause" in self.detail else None


def decision_layout(profile: Profile) -> np.dtype[np.void]:
    """Return the layout in which one decision is stored. It depends on the profile's outputs and channels."""
    return np.dtype(
        [
            ("now_s", "<f8"),
            ("sample", "<i8"),
            ("confirmed", "?"),
            ("state", "u1"),
            ("phase", "u1"),
            ("defect", "u1"),
            ("drive", [(name, _PULSE) for name in profile.prescription.names]),
            ("effort", "<f4"),
            ("envelope_uv", "<f4", (len(profile.signal.channels),)),
        ]
    )


def tabulate(decisions: Sequence[Decision], profile: Profile) -> Decisions:
    """Return the decisions as a table with a row each, in the profile's `decision_layout`."""
    names, channels = profile.prescription.names, len(profile.signal.channels)
    rows = [
        (
            d.now_s,
            d.sample,
            d.confirmed,
            STATES.index(d.intent.state),
            PHASES.index(d.phase),
            DEFECTS.index(d.signal_problem.defect) if d.signal_problem else 0,
            tuple(map(d.drive.of, names)),
            d.intent.effort,
            d.intent.envelope_uv or (np.nan,) * channels,
        )
        for d in decisions
    ]
    return np.array(rows, dtype=decision_layout(profile))


def output_names(decisions: Decisions) -> tuple[str, ...]:
    """Return the names of the outputs that a table of decisions has."""
    return decisions.dtype["drive"].names or ()


def pulses_of(decisions: Decisions, name: str) -> Decisions:
    """Return one output's `current_ma` and `width_us` at each decision, or zeros if the table lacks that output."""
    return decisions["drive"][name] if name in output_names(decisions) else np.zeros(len(decisions), _PULSE)
