"""The safety gate: the only way from a request to a stimulator. `docs/safety.md` numbers its rules."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from emgfes.control.limits import Limits, OutputLimits, equivalent_ma, pad_limit_ma, round_down
from emgfes.pipeline.hops import HOP_S
from emgfes.pipeline.quality import SignalProblem
from emgfes.stimulation import OFF, SILENT, Drive, Output, Pulse
from emgfes.text import Text

REST_SEEN_S = 0.3
REVERSAL_S = 0.1
TROUBLE_LATCH_S = 1.0

BAD_REQUEST = Text("The controller asked for an impossible current; calibrate again, and report this if it recurs.")
BAD_CLOCK = Text("The computer's clock ran backwards; arm again to go on.")


class Phase(StrEnum):
    DISARMED = "disarmed"
    WAITING = "waiting"  # armed, but the hand has yet to be seen at rest
    ACTIVE = "active"
    FAULT = "fault"
    FINISHED = "finished"  # the session's time is up

    @property
    def armed(self) -> bool:
        return self is Phase.WAITING or self is Phase.ACTIVE


class Conditions(NamedTuple):
    """What is known at the moment of a request."""

    at_rest: bool
    signal_problem: SignalProblem | None = None
    confirmed: bool = True  # the stimulator has acknowledged what the gate last let through


class Strain(NamedTuple):
    """What one output's past leaves to the next gate."""

    load_s: float
    rest_left_s: float


@dataclass
class _History:
    """What one output has been given."""

    pulse: Pulse = OFF
    level_ma: float = 0.0  # the place on the ramp, before rounding
    started_s: float = math.inf  # when the stimulator confirmed that it was on
    changed_s: float = math.inf  # when its width last changed
    quiet_since_s: float = -math.inf  # when it confirmed that it was off; infinite until it has
    load_s: float = 0.0  # on-time not yet made up for by rest
    resting: bool = False


class Gate:
    """Silent unless armed. Each `step` turns a request into what may be delivered now."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.phase = Phase.DISARMED
        self.fault: Text | None = None
        self.drive = SILENT
        self.armed_s = 0.0
        self._history = {output: _History() for output in Output}
        self._now_s: float | None = None
        self._rest_since_s = math.inf
        self._trouble_since_s = math.inf
        self._last_trouble_s = -math.inf

    @property
    def resting(self) -> bool:
        """Whether an output is in its enforced rest."""
        return any(history.resting for history in self._history.values())

    def strains(self, now_s: float) -> list[Strain]:
        """Of a disarmed gate, with the time since its last step counted as rest."""
        limits, away_s = self.limits, max(0.0, now_s - (self._now_s or now_s))
        return [
            Strain(
                max(0.0, history.load_s - away_s * limits.on_time_s / limits.rest_time_s),
                max(0.0, limits.rest_time_s - max(0.0, now_s - history.quiet_since_s)) if history.resting else 0.0,
            )
            for history in self._history.values()
        ]

    def inherit(self, strains: list[Strain], now_s: float) -> None:
        """Rule 4: loading a calibration afresh is no rest for the muscle."""
        for history, (load_s, rest_left_s) in zip(self._history.values(), strains, strict=False):
            history.load_s = load_s
            if rest_left_s:
                history.resting, history.quiet_since_s = True, now_s + rest_left_s - self.limits.rest_time_s

    def arm(self) -> None:
        """The operator's go-ahead. It does nothing to a latched fault, which must be cleared first."""
        if self.phase is Phase.DISARMED:
            self.phase = Phase.WAITING
            self._rest_since_s = self._trouble_since_s = math.inf

    def disarm(self) -> None:
        if self.phase.armed:
            self._silence(Phase.DISARMED)

    def trip(self, fault: Text) -> None:
        """Latch a fault, if armed. The first cause is the one kept."""
        if self.phase.armed:
            self.fault = fault
            self._silence(Phase.FAULT)

    def clear(self) -> None:
        if self.phase is Phase.FAULT:
            self.phase, self.fault = Phase.DISARMED, None

    def step(self, request: Drive, now_s: float, conditions: Conditions) -> Drive:
        elapsed_s = 0.0 if self._now_s is None else now_s - self._now_s
        self._now_s = now_s
        if not 0 <= elapsed_s < math.inf:
            self.trip(BAD_CLOCK)
            return self.drive
        for output, history in self._history.items():
            idling = conditions.at_rest and request.of(output).current_ma > 0
            self._account(output, history, now_s, elapsed_s, conditions.confirmed, idling)
        if self.phase.armed:
            self._supervise(request, now_s, elapsed_s, conditions)
        if self.phase is Phase.ACTIVE:
            for output, history in self._history.items():
                self._advance(output, history, request.of(output), now_s, elapsed_s, conditions)
            self.drive = Drive(*(history.pulse for history in self._history.values()))
        return self.drive

    def _silence(self, phase: Phase) -> None:
        self.phase, self.drive = phase, SILENT
        for history in self._history.values():
            history.pulse = OFF

    def _supervise(self, request: Drive, now_s: float, elapsed_s: float, conditions: Conditions) -> None:
        """Rules 1, 2, 4 and 5: whether any current is allowed."""
        self.armed_s += elapsed_s
        if not _is_possible(request, self.limits.synergists):
            self.trip(BAD_REQUEST)
        elif self.armed_s >= self.limits.session_s:
            self._silence(Phase.FINISHED)
        elif conditions.signal_problem is not None:
            self._silence(Phase.WAITING)
            self._rest_since_s = math.inf
            if now_s - self._last_trouble_s > REST_SEEN_S:  # trouble that keeps coming back is one trouble
                self._trouble_since_s = math.inf
            self._trouble_since_s = min(self._trouble_since_s, now_s - conditions.signal_problem.age_s)
            self._last_trouble_s = now_s
            if now_s - self._trouble_since_s >= TROUBLE_LATCH_S:
                self.trip(conditions.signal_problem.text)
        else:
            self._rest_since_s = min(self._rest_since_s, now_s) if conditions.at_rest else math.inf
            if now_s - self._rest_since_s >= REST_SEEN_S:
                self.phase = Phase.ACTIVE

    def _account(
        self, output: Output, history: _History, now_s: float, elapsed_s: float, confirmed: bool, idling: bool
    ) -> None:
        """Book the time since the last step. A short break repays on-time only in proportion."""
        limits, current_ma = self.limits, history.pulse.current_ma
        if confirmed and current_ma:
            history.started_s = min(history.started_s, now_s)
        elif confirmed:
            history.quiet_since_s = min(history.quiet_since_s, now_s)
        if _loads(history.pulse, limits.outputs[output], idling):
            history.load_s += elapsed_s
            history.resting = history.load_s >= limits.on_time_s
        else:
            history.load_s = max(0.0, history.load_s - elapsed_s * limits.on_time_s / limits.rest_time_s)

    def _advance(
        self, output: Output, history: _History, wanted: Pulse, now_s: float, elapsed_s: float, conditions: Conditions
    ) -> None:
        """Rules 2, 3 and 4: how much current is allowed."""
        limits, own, last, confirmed = self.limits, self.limits.outputs[output], history.pulse, conditions.confirmed
        if history.resting:
            # The request must have let go too, or a stuck signal would go on stimulating in bouts.
            held = _loads(wanted, own, conditions.at_rest)
            history.resting = now_s - history.quiet_since_s < limits.rest_time_s or held
            history.pulse = OFF
            return
        if not wanted.current_ma or wanted.width_us < limits.min_us:
            wanted = Pulse(0.0, last.width_us)
        if not (wanted.current_ma or last.current_ma):
            return
        width_us = math.floor(min(wanted.width_us, own.ceiling_us, self._widest_us(own, history, now_s, confirmed)))
        if not last.current_ma:
            reversing = now_s - self._history[output.antagonist].quiet_since_s < REVERSAL_S
            if not confirmed or (reversing and not limits.synergists):
                return
            level_ma, history.started_s = min(wanted.current_ma, own.start_ma), math.inf
        elif wanted.current_ma < history.level_ma:
            ramped = own.fall_ma_per_s < math.inf
            level_ma = max(wanted.current_ma, history.level_ma - own.fall_ma_per_s * elapsed_s if ramped else 0.0)
        else:
            # The first level is held for one pulse, so that a quick update cannot overwrite it in the device.
            rise_ma = own.rise_ma_per_s * elapsed_s if now_s - history.started_s > 1 / limits.frequency_hz else 0.0
            # Time spent waiting for samples or for a reply is not saved up for a leap.
            leap_ma = last.current_ma + limits.step_ma + own.rise_ma_per_s * HOP_S
            level_ma = min(wanted.current_ma, history.level_ma + rise_ma, leap_ma)
        history.level_ma = min(level_ma, own.ceiling_ma, pad_limit_ma(limits.pad_cm2, width_us, limits.frequency_hz))
        current_ma = min(round_down(history.level_ma, limits.step_ma), math.inf if confirmed else last.current_ma)
        history.pulse = Pulse(current_ma, width_us) if current_ma else OFF
        if current_ma:
            history.quiet_since_s = math.inf
        if history.pulse.width_us != last.width_us:
            history.changed_s = now_s

    def _widest_us(self, own: OutputLimits, history: _History, now_s: float, confirmed: bool) -> float:
        """Rule 3 for width: it may add charge as fast as the ramp of current does, saved up for two pulses at most."""
        current_ma, width_us = history.pulse
        if not current_ma:
            return own.width_us
        waited_s = min(now_s - history.changed_s, 2 / self.limits.frequency_hz) if confirmed else 0.0
        return width_us + own.rise_ma_per_s * waited_s * own.width_us / own.ceiling_ma


def _loads(pulse: Pulse, own: OutputLimits, idling: bool) -> bool:
    """Whether a pulse is at or above the motor threshold. A narrow one is excused only if asked for at rest."""
    strength_ma = equivalent_ma(pulse, own.width_us)
    return (strength_ma if idling else max(strength_ma, pulse.current_ma)) >= own.start_ma


def _is_possible(request: Drive, synergists: bool) -> bool:
    finite = all(0 <= value < math.inf for pulse in request for value in pulse)
    return finite and (synergists or not (request.close.current_ma and request.open.current_ma))
