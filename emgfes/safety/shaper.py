"""Turning a request into pulses: ramps, rounding and rests. The monitor checks everything that comes out."""

import math
from dataclasses import dataclass

from emgfes.safety.conditions import Conditions, OnTimes
from emgfes.safety.limits import equivalent_ma, pad_limit_ma, round_down
from emgfes.safety.prescription import Output, Prescription
from emgfes.stimulation import OFF, DeviceRange, Drive, Pulse

REVERSAL_S = 0.1
_DECISION_S = 0.02  # the usual time between two decisions


@dataclass(frozen=True)
class _Plan:
    """What follows for one output from the prescription and the device."""

    output: Output
    threshold_ma: float  # the motor threshold, on the device's step
    first_ma: float
    rise_ma_per_s: float
    opponents: tuple[str, ...]


@dataclass
class _History:
    """What one output has been given."""

    pulse: Pulse = OFF
    level_ma: float = 0.0  # the place on the ramp, before rounding
    started_s: float = math.inf  # when the stimulator confirmed that the output was on
    width_changed_s: float = math.inf
    quiet_since_s: float = -math.inf  # when the stimulator confirmed that it was off; infinite until it has
    used_s: float = 0.0  # on-time that rest has not yet repaid
    resting: bool = False


class Shaper:
    """Call `count` at every step, and then `shape` if current is permitted."""

    def __init__(self, prescription: Prescription, device: DeviceRange, inherited: OnTimes) -> None:
        self._device = device
        self._first_confirmed_s = math.inf  # until then an earlier gate's outputs may have been on
        self._history = {output.name: _History() for output in prescription.enabled}
        for output in prescription.enabled:
            if on_time := inherited.get(output.name):
                history = self._history[output.name]
                history.used_s = on_time.used_s
                if on_time.rest_left_s:
                    history.resting = True
                    history.quiet_since_s = on_time.at_s + on_time.rest_left_s - output.rest_time_s
        self.prescribe(prescription)

    @property
    def resting(self) -> tuple[str, ...]:
        """The names of the outputs that are in their enforced rest."""
        return tuple(name for name, history in self._history.items() if history.resting)

    def prescribe(self, prescription: Prescription) -> None:
        """Take new settings for the same outputs. What they have been given so far is kept."""
        step_ma, self._frequency_hz, self._plans = self._device.step_ma, prescription.frequency_hz, {}
        for output in prescription.enabled:
            first_ma = min(output.motor_threshold_ma, prescription.first_pulse_ma)
            self._plans[output.name] = _Plan(
                output,
                threshold_ma=round_down(output.motor_threshold_ma, step_ma),
                first_ma=round_down(first_ma, step_ma),
                rise_ma_per_s=max(output.functional_threshold_ma - first_ma, step_ma) / output.ramp_up_s,
                opponents=tuple(name for name in self._history if prescription.are_opposed(output.name, name)),
            )

    def on_time(self, name: str, now_s: float) -> tuple[float, float]:
        """The seconds of on-time that an output has used, and the seconds of enforced rest that it has left."""
        history, rest_time_s = self._history[name], self._plans[name].output.rest_time_s
        rested_s = max(0.0, now_s - history.quiet_since_s)
        return history.used_s, max(0.0, rest_time_s - rested_s) if history.resting else 0.0

    def silence(self) -> None:
        """Note that the current was cut, with no ramp."""
        for history in self._history.values():
            history.pulse = OFF

    def count(self, flowing: Drive, request: Drive, now_s: float, elapsed_s: float, conditions: Conditions) -> None:
        """Book the time since the last step, in which `flowing` was delivered.

        A short break repays on-time only in proportion, so that a flicker is no rest.
        """
        if conditions.confirmed:
            self._first_confirmed_s = min(self._first_confirmed_s, now_s)
        for name, history in self._history.items():
            plan = self._plans[name]
            if conditions.confirmed and history.pulse.current_ma:
                history.started_s = min(history.started_s, now_s)
            elif conditions.confirmed:
                history.quiet_since_s = min(history.quiet_since_s, now_s)
            asked_at_rest = conditions.at_rest and request.of(name).current_ma > 0
            if name in flowing and _works_muscle(flowing[name], plan, asked_at_rest):
                history.used_s += elapsed_s
                history.quiet_since_s = math.inf  # an earlier gate's pulses put off the start of a rest too
                history.resting |= history.used_s >= plan.output.on_time_s
            elif history.used_s:
                history.used_s = max(0.0, history.used_s - elapsed_s * plan.output.on_time_s / plan.output.rest_time_s)

    def recount(self, name: str, seconds: float) -> None:
        """Book as on-time some seconds that `count` took for rest, and take back what they repaid."""
        output = self._plans[name].output
        self._history[name].used_s += seconds + seconds * output.on_time_s / output.rest_time_s

    def shape(self, request: Drive, now_s: float, elapsed_s: float, conditions: Conditions) -> Drive:
        """As much of the request as the prescription allows now."""
        for name, history in self._history.items():
            if not (name in request or history.pulse.current_ma or history.resting):
                continue
            plan, wanted = self._plans[name], request.of(name)
            if history.resting:
                # The request must have let go too, or a stuck signal would go on stimulating in bouts.
                still_asked = _works_muscle(wanted, plan, conditions.at_rest)
                history.resting = still_asked or now_s - history.quiet_since_s < plan.output.rest_time_s
                history.pulse = OFF
                continue
            if not wanted.current_ma or wanted.width_us < self._device.min_us:
                wanted = Pulse(0.0, history.pulse.width_us)  # a ramp down keeps the width that was in use
            if history.pulse.current_ma:
                self._follow(plan, history, wanted, now_s, elapsed_s, conditions.confirmed)
            elif wanted.current_ma and conditions.confirmed and self._opponents_are_quiet(plan, now_s):
                history.started_s = math.inf
                first = Pulse(min(wanted.current_ma, plan.first_ma), min(wanted.width_us, plan.output.width_us))
                self._give(plan, history, first, now_s)
        return Drive({name: history.pulse for name, history in self._history.items() if history.pulse.current_ma})

    def _opponents_are_quiet(self, plan: _Plan, now_s: float) -> bool:
        quiet_since_s = [self._first_confirmed_s, *(self._history[name].quiet_since_s for name in plan.opponents)]
        return now_s - max(quiet_since_s) >= REVERSAL_S

    def _follow(
        self, plan: _Plan, history: _History, wanted: Pulse, now_s: float, elapsed_s: float, confirmed: bool
    ) -> None:
        """Move an output that is on towards the pulse that is wanted."""
        last, step_ma = history.pulse, self._device.step_ma
        # The first pulse is held for one period, so that a quick update cannot overwrite it in the device.
        first_given = now_s - history.started_s > 1 / self._frequency_hz
        level_ma = _towards(wanted.current_ma, history.level_ma, plan, elapsed_s, may_rise=first_given)
        # Time spent waiting for samples or for a reply is not saved up for a leap.
        level_ma = min(level_ma, last.current_ma + step_ma + plan.rise_ma_per_s * _DECISION_S)
        # A wider pulse may add charge as fast as the ramp of current does, saved up for two pulses at most.
        waited_s = min(now_s - history.width_changed_s, 2 / self._frequency_hz) if confirmed else 0.0
        ramped_us = last.width_us + plan.rise_ma_per_s * waited_s * plan.output.width_us / plan.output.highest_ma
        widest_us = plan.output.widest_us if first_given else plan.output.width_us
        self._give(plan, history, Pulse(level_ma, min(wanted.width_us, widest_us, ramped_us)), now_s)
        # The level can be ahead of the current. The current follows it up only if confirmed, and only if still wanted.
        if history.pulse.current_ma > last.current_ma:
            most_ma = round_down(min(wanted.current_ma, history.level_ma), step_ma) if confirmed else 0.0
            history.pulse = Pulse(max(last.current_ma, most_ma), history.pulse.width_us)

    def _give(self, plan: _Plan, history: _History, exact: Pulse, now_s: float) -> None:
        """Hold a pulse under the ceiling and the pads' limit, and round it down to what the device can give."""
        output, width_us = plan.output, math.floor(exact.width_us)
        pads_ma = pad_limit_ma(output.pad_cm2, width_us, self._frequency_hz)
        history.level_ma = min(exact.current_ma, output.highest_ma, pads_ma)
        current_ma = round_down(history.level_ma, self._device.step_ma)
        if width_us != history.pulse.width_us:
            history.width_changed_s = now_s
        history.pulse = Pulse(current_ma, width_us) if current_ma else OFF
        if current_ma:
            history.quiet_since_s = math.inf


def _towards(wanted_ma: float, level_ma: float, plan: _Plan, elapsed_s: float, may_rise: bool) -> float:
    """The level after `elapsed_s` more of the ramp up, or of the ramp down."""
    if wanted_ma >= level_ma:
        return min(wanted_ma, level_ma + plan.rise_ma_per_s * elapsed_s) if may_rise else level_ma
    if not plan.output.ramp_down_s:
        return wanted_ma
    return max(wanted_ma, level_ma - plan.output.highest_ma / plan.output.ramp_down_s * elapsed_s)


def _works_muscle(pulse: Pulse, plan: _Plan, asked_at_rest: bool) -> bool:
    """Whether a pulse reaches the motor threshold. A narrow pulse is judged by its strength only if asked at rest."""
    strength_ma = equivalent_ma(pulse, plan.output.width_us)
    return (strength_ma if asked_at_rest else max(strength_ma, pulse.current_ma)) >= plan.threshold_ma
