"""Whether any current is permitted. This is the only place that knows what "armed" means."""

import math
from enum import StrEnum

from emgfes.safety.conditions import LONGEST_RUN_ON_S, Conditions
from emgfes.text import Text

REST_SEEN_S = 0.3
BAD_SIGNAL_LATCH_S = 1.0


class Phase(StrEnum):
    """Current may flow only while `ACTIVE`."""

    DISARMED = "disarmed"
    WAITING = "waiting"  # armed, but the hand has yet to be seen at rest
    ACTIVE = "active"
    FAULT = "fault"
    FINISHED = "finished"  # the session's time is up

    @property
    def armed(self) -> bool:
        """Whether current can start with no further act of the operator."""
        return self is Phase.WAITING or self is Phase.ACTIVE


class Event(StrEnum):
    """What can change the phase."""

    ARM = "arm"
    REST_SEEN = "rest seen"
    BAD_SIGNAL = "bad signal"
    STOP = "stop"
    FAULT = "fault"
    TIME_UP = "time up"
    CLEAR = "clear"


_ENDINGS = {Event.STOP: Phase.DISARMED, Event.FAULT: Phase.FAULT, Event.TIME_UP: Phase.FINISHED}
# An event that a phase does not list changes nothing.
TRANSITIONS: dict[Phase, dict[Event, Phase]] = {
    Phase.DISARMED: {Event.ARM: Phase.WAITING},
    Phase.WAITING: {Event.REST_SEEN: Phase.ACTIVE, **_ENDINGS},
    Phase.ACTIVE: {Event.BAD_SIGNAL: Phase.WAITING, **_ENDINGS},
    Phase.FAULT: {Event.CLEAR: Phase.DISARMED},
    Phase.FINISHED: {},
}


class Permit:
    """Runs the table, and keeps the three timers whose events are in it."""

    def __init__(self, session_limit_s: float, latched: Text | None = None) -> None:
        self.phase = Phase.DISARMED if latched is None else Phase.FAULT
        self.fault = latched
        self.armed_s = 0.0
        self._session_limit_s = session_limit_s
        self._rest_since_s = self._bad_since_s = math.inf
        self._last_bad_s = -math.inf
        self._tripped_since_step = False

    def take(self, event: Event, fault: Text | None = None) -> None:
        """Follow the table. `fault` is the cause of a `FAULT` event; the first cause stays until it is cleared."""
        if event in TRANSITIONS[self.phase]:
            self.phase, self.fault = TRANSITIONS[self.phase][event], fault
            self._rest_since_s = self._bad_since_s = math.inf  # nothing from an earlier phase counts
            self._tripped_since_step = event is Event.FAULT

    def watch(self, now_s: float, elapsed_s: float, conditions: Conditions) -> None:
        """Advance the timers by one step, and take the event that is due."""
        if self.phase.armed:
            self._watch_armed(now_s, elapsed_s, conditions)
        elif self._tripped_since_step:  # perhaps by a pause of the computer, through which the pulses ran on
            self.armed_s += min(elapsed_s, LONGEST_RUN_ON_S)
        self._tripped_since_step = False

    def _watch_armed(self, now_s: float, elapsed_s: float, conditions: Conditions) -> None:
        self.armed_s += elapsed_s
        if self.armed_s >= self._session_limit_s:
            self.take(Event.TIME_UP)
        elif (problem := conditions.signal_problem) is not None:
            self.take(Event.BAD_SIGNAL)
            self._rest_since_s = math.inf
            # A problem that returns before the hand could be seen at rest is still the same problem.
            if now_s - self._last_bad_s > REST_SEEN_S:
                self._bad_since_s = math.inf
            self._bad_since_s, self._last_bad_s = min(self._bad_since_s, now_s - problem.age_s), now_s
            if now_s - self._bad_since_s >= BAD_SIGNAL_LATCH_S:
                self.take(Event.FAULT, problem.text)
        else:
            self._rest_since_s = min(self._rest_since_s, now_s) if conditions.at_rest else math.inf
            if now_s - self._rest_since_s >= REST_SEEN_S:
                self.take(Event.REST_SEEN)
