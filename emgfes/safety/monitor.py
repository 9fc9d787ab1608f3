"""The last check of every command, against the prescription and the recent past.

The monitor shares no code and no state with the shaper, and writes each limit out again, so that one mistake cannot be
in both. It changes nothing: a command passes, or it is a fault.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from emgfes.safety.conditions import Conditions, OnTimes
from emgfes.safety.prescription import Output, Prescription
from emgfes.stimulation import OFF, SILENT, DeviceRange, Drive, Pulse
from emgfes.text import Text

_ROUNDING = 1e-6  # forgives the last bits of a float, in any unit


@dataclass
class _Past:
    """What the monitor has seen of one output."""

    pulse: Pulse = OFF
    ramp_ma: float = 0.0  # the highest current that the ramp could have reached
    on_since_s: float = math.inf  # both of these count from the stimulator's confirmation
    off_since_s: float = -math.inf
    width_since_s: float = -math.inf
    asked_ma: float = 0.0  # the request, or what the ramp down has left of an earlier one
    used_s: float = 0.0
    rest_until_s: float = -math.inf
    must_let_go: bool = False  # the request that used up the on-time has yet to end


class Monitor:
    """Call `count` and then `check` at every step."""

    def __init__(self, prescription: Prescription, device: DeviceRange, inherited: OnTimes) -> None:
        self._device = device
        self._alone_since_s = math.inf  # when the stimulator confirmed that an earlier gate's pulses had ended
        self._past = {output.name: _Past() for output in prescription.enabled}
        for name in self._past.keys() & inherited.keys():
            self._past[name].used_s = inherited[name].used_s
            self._past[name].rest_until_s = inherited[name].at_s + inherited[name].rest_left_s
        self.prescribe(prescription)

    def prescribe(self, prescription: Prescription) -> None:
        """Take new settings for the same outputs."""
        self._prescription, self._outputs = prescription, {output.name: output for output in prescription.enabled}

    def on_time(self, name: str, now_s: float) -> tuple[float, float]:
        """The seconds of on-time that an output has used, and the seconds of enforced rest that it has left."""
        return self._past[name].used_s, max(0.0, self._past[name].rest_until_s - now_s)

    def count(self, flowing: Drive, request: Drive, now_s: float, elapsed_s: float, conditions: Conditions) -> None:
        """Book the time since the last step, in which `flowing` was delivered."""
        if conditions.confirmed:
            self._alone_since_s = min(self._alone_since_s, now_s)
        for name, own in self._outputs.items():
            past = self._past[name]
            if name in request or past.asked_ma:
                left_ma = past.asked_ma - own.highest_ma * elapsed_s / own.ramp_down_s if own.ramp_down_s else 0.0
                past.asked_ma = min(own.highest_ma, max(left_ma, request.of(name).current_ma))
            if conditions.confirmed and past.pulse.current_ma:
                past.on_since_s = min(past.on_since_s, now_s)
            elif conditions.confirmed:
                past.off_since_s = min(past.off_since_s, now_s)
            if name in flowing and self._reaches_motor_threshold(own, flowing[name], conditions.at_rest):
                past.used_s += elapsed_s
                if past.used_s >= own.on_time_s:
                    past.rest_until_s, past.must_let_go = now_s + own.rest_time_s, True
            elif past.used_s:
                past.used_s = max(0.0, past.used_s - elapsed_s * own.on_time_s / own.rest_time_s)
            if past.must_let_go:
                past.must_let_go = self._reaches_motor_threshold(own, request.of(name), conditions.at_rest)

    def recount(self, name: str, seconds: float) -> None:
        """Book as on-time some seconds that `count` took for rest, and take back what they repaid."""
        own = self._outputs[name]
        self._past[name].used_s += seconds + seconds * own.on_time_s / own.rest_time_s

    def check(self, command: Drive, now_s: float, elapsed_s: float, confirmed: bool) -> Text | None:
        """Returns the fault if the command breaks a rule. The caller must then send silence in its place."""
        for name in command:
            for rule, kept in self._rules(name, command, now_s, elapsed_s, confirmed):
                if not kept:
                    self._remember(SILENT, now_s, elapsed_s)
                    return Text(
                        "The safety monitor refused a pulse for {output} ({rule}); report this before you go on.",
                        output=name,
                        rule=rule,
                    )
        self._remember(command, now_s, elapsed_s)
        return None

    def _rules(
        self, name: str, command: Drive, now_s: float, elapsed_s: float, confirmed: bool
    ) -> Iterator[tuple[str, bool]]:
        """Each rule's name, and whether one output's pulse keeps it. A NaN fails every comparison."""
        yield "not-prescribed", name in self._outputs
        own, past, (ma, us) = self._outputs[name], self._past[name], command[name]
        prescription, period_s = self._prescription, 1 / self._prescription.frequency_hz

        yield "current", 0 < ma <= own.highest_ma + _ROUNDING and ma % self._device.step_ma == 0
        yield "width", self._device.min_us <= us <= own.widest_us
        rms_ma = ma * math.sqrt(2 * us / 1e6 / period_s)
        yield "pad-current", rms_ma / own.pad_cm2 <= 2 + _ROUNDING  # mA/cm²
        yield "pad-power", rms_ma**2 / 1000 / own.pad_cm2 <= 0.1 + _ROUNDING  # W/cm², into 1 kΩ
        yield "not-asked-for", ma <= past.asked_ma + _ROUNDING
        yield "on-time", now_s >= past.rest_until_s - _ROUNDING
        yield "not-let-go", not past.must_let_go

        last_ma, last_us = past.pulse
        yield "unconfirmed", confirmed or (ma <= last_ma and us <= last_us)
        if last_ma:
            first_given = now_s - past.on_since_s >= period_s - _ROUNDING
            yield "first-pulse-held", first_given or ma <= last_ma
            yield "first-width-held", first_given or us <= own.width_us
            yield "ramp", ma <= self._ramp_ma(own, past, elapsed_s) + _ROUNDING
            saved_s = min(now_s - past.width_since_s, 2 * period_s)
            yield "widening", (us - last_us) * own.highest_ma <= self._slope(own) * saved_s * own.width_us + _ROUNDING
        else:
            yield "first-pulse", ma <= self._first_ma(own) + _ROUNDING
            yield "first-width", us <= own.width_us
            yield "after-the-last-gate", now_s - self._alone_since_s >= 0.1 - _ROUNDING
            for other, theirs in self._past.items():
                if prescription.are_opposed(name, other):
                    yield "opposed", other not in command and now_s - theirs.off_since_s >= 0.1 - _ROUNDING

    def _remember(self, command: Drive, now_s: float, elapsed_s: float) -> None:
        for name, past in self._past.items():
            if not (name in command or past.pulse.current_ma):
                continue
            pulse = command.of(name)
            if past.pulse.current_ma:
                past.ramp_ma = self._ramp_ma(self._outputs[name], past, elapsed_s)
            else:
                # The first pulse was rounded down, so the ramp may start up to a step above it.
                past.ramp_ma = min(pulse.current_ma + self._device.step_ma, self._first_ma(self._outputs[name]))
                past.on_since_s = math.inf
            past.off_since_s = math.inf
            if pulse.width_us != past.pulse.width_us:
                past.width_since_s = now_s
            past.pulse = pulse

    def _first_ma(self, own: Output) -> float:
        return min(own.motor_threshold_ma, self._prescription.first_pulse_ma)

    def _slope(self, own: Output) -> float:
        """The fastest rise, in mA a second."""
        return max(own.functional_threshold_ma - self._first_ma(own), self._device.step_ma) / own.ramp_up_s

    def _ramp_ma(self, own: Output, past: _Past, elapsed_s: float) -> float:
        """The ramp goes on at its slope, but never gets more than one step and 20 ms ahead of the last pulse."""
        slope = self._slope(own)
        return min(past.ramp_ma + slope * elapsed_s, past.pulse.current_ma + self._device.step_ma + slope * 0.02)

    def _reaches_motor_threshold(self, own: Output, pulse: Pulse, at_rest: bool) -> bool:
        """By its current, or by its strength at another width. At rest, only its strength counts."""
        ma, us = pulse
        threshold_ma = own.motor_threshold_ma - own.motor_threshold_ma % self._device.step_ma
        # A nerve with a chronaxie of 200 µs is excited in proportion to I·w / (w + 200).
        strong = ma * us * (own.width_us + 200) >= threshold_ma * own.width_us * (us + 200)
        return strong or (ma >= threshold_ma and not at_rest)
