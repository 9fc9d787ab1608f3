"""Playing a pattern: a method's movement and strength in, a request for each output out."""

import math

from emgfes.control.grading import Grading
from emgfes.control.methods.base import Intent
from emgfes.control.pattern import Pattern
from emgfes.pipeline.hops import HOP_S
from emgfes.safety.prescription import Output, Prescription
from emgfes.stimulation import SILENT, Drive, Movement, Pulse, State

LONGEST_RELEASE_S = 2.0  # for a release delay and the ramp down after it together, as for a ramp down alone
_FLICKER_S = 0.2  # a movement that is back this soon carries on, so that a late muscle does not drop the object
_EFFORT_HYSTERESIS = 0.05  # or an effort that hovers where an output joins would switch it on and off
_ROUNDING_S = 1e-9


class PatternPlayer:
    """It only asks. The gate decides what is given.

    A delay holds only a pulse that the gate is giving. So whatever makes the gate end a pulse, be it a stop, a bad
    signal or the on-time, ends its delay too.
    """

    def __init__(self, pattern: Pattern, grading: Grading, hop_s: float = HOP_S) -> None:
        """Time is counted in steps of `hop_s`, so that a replay gives the same delays."""
        self._pattern, self._grading, self._hop_s = pattern, grading, hop_s
        self.restart()

    def restart(self) -> None:
        """Forget the last request."""
        self._request = SILENT
        self._movement: Movement | None = None  # the one being made, or else the last
        self._made_s = 0.0
        self._released_s = math.inf

    def step(self, intent: Intent, prescription: Prescription, given: Drive = SILENT) -> Drive:
        """The request for one intent. `given` is the gate's last command.

        It raises for a strength or a boost that is NaN, negative or infinite.
        """
        if not (0 <= intent.strength < math.inf and 0 <= intent.boost < math.inf):
            raise ValueError(f"impossible strength {intent.strength} or boost {intent.boost}")
        # `ives` names its movement at rest too, for its faint pulses.
        making = intent.movement is not None and (intent.state is not State.REST or intent.strength > 0)
        self._keep_time(intent.movement if making else None, prescription, given)
        if not intent.repeated:
            pulses = {own.name: self._pulse(own, intent, making, given) for own in prescription.enabled}
            self._request = Drive({name: pulse for name, pulse in pulses.items() if pulse is not None})
        return self._request

    def _keep_time(self, movement: Movement | None, prescription: Prescription, given: Drive) -> None:
        if movement is None:
            self._released_s += self._hop_s
            return
        names = self._pattern.of(movement)
        begins = movement is not self._movement or self._released_s > _FLICKER_S
        # The gate holds every muscle back while an opponent ramps down. If that wait counted, the order would be lost.
        held_back = any(
            prescription.are_opposed(name, other) for other in given if other not in names for name in names
        )
        self._made_s = 0.0 if begins or held_back else self._made_s + self._hop_s
        self._movement, self._released_s = movement, 0.0

    def _pulse(self, output: Output, intent: Intent, making: bool, given: Drive) -> Pulse | None:
        name, was_asked = output.name, output.name in self._request
        most = Pulse(intent.boost * output.functional_threshold_ma, math.inf)  # so that a trim lowers a held pulse too
        held = Pulse(*map(min, self._request[name], given[name], most)) if was_asked and name in given else None
        if held and not making and not intent.unsure and intent.state is State.REST:
            delay_s = self._pattern.part(self._movement, name).release_delay_s
            if self._released_s <= min(delay_s, LONGEST_RELEASE_S - output.ramp_down_s) + _ROUNDING_S:
                return held
        if name not in self._pattern.of(intent.movement):
            return None
        part, strength = self._pattern.part(intent.movement, name), min(intent.strength, 1.0)
        if strength < part.from_effort - _EFFORT_HYSTERESIS * was_asked:
            return None
        if making and self._made_s + _ROUNDING_S < part.delay_s:
            return held  # an output that the last movement left on waits for its turn without a gap
        ma, us = self._grading.pulse(output, part.strength(strength), self._request.of(name))
        return Pulse(min(intent.boost * ma, output.highest_ma), us)
