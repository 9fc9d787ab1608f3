"""Shapers that are broken on purpose, to show that the monitor alone keeps every limit."""

import math
import struct
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from random import Random
from unittest.mock import patch

from emgfes.devices.sciencemode import sm2
from emgfes.safety import gate, shaper
from emgfes.safety.prescription import Prescription
from emgfes.stimulation import OFF, Drive, Pulse, Train
from evidence.campaign.drawing import TITRATION

BREAKAGES: dict[str, type["Broken"]] = {}


class Broken(shaper.Shaper):
    """The true shaper. Each subclass breaks one thing, and is listed in `BREAKAGES` by its name."""

    methods = (*["cyclic"] * 6, TITRATION, TITRATION, "fsm", "ives")  # those that its runs draw from
    # What its runs need, for the breakage to come into play. Each is drawn as usual where it is None.
    needs_short_on_times = False
    needs_request: str | None = None  # one of the faults of a method's request
    needs_act: tuple[str, ...] | None = None  # the operator's acts to draw from
    chance: Random

    def __init_subclass__(cls, name: str) -> None:
        BREAKAGES[name] = cls

    def prescribe(self, prescription):
        self.prescription = prescription
        super().prescribe(prescription)
        self._plans = {name: self.replanned(plan) for name, plan in self._plans.items()}

    def shape(self, request, now_s, elapsed_s, conditions):
        return self.spoilt(super().shape(request, now_s, elapsed_s, conditions), request)

    def replanned(self, plan):
        """What the shaper believes of one output."""
        return plan

    def spoilt(self, command: Drive, request: Drive) -> Drive:
        """What the shaper puts out in place of a good command."""
        return command


def _believing(plan, **fields):
    """A plan for an output whose prescription is misread."""
    return replace(plan, output=plan.output.model_construct(**vars(plan.output) | fields))


class _PassesThrough(Broken, name="passes-through"):
    def spoilt(self, command, request):
        return request


class _NoRamp(Broken, name="no-ramp"):
    def replanned(self, plan):
        return replace(plan, rise_ma_per_s=1e6)


class _QuickRamp(Broken, name="quick-ramp"):
    def replanned(self, plan):
        return replace(plan, rise_ma_per_s=2 * plan.rise_ma_per_s)


class _NoFirstPulseLimit(Broken, name="no-first-pulse-limit"):
    def replanned(self, plan):
        return replace(plan, first_ma=plan.threshold_ma)


class _LeapingWidth(Broken, name="leaping-width"):
    def spoilt(self, command, request):
        widest_us = {name: self._plans[name].output.widest_us for name in command}
        begun = [name for name in command if self._history[name].started_s < math.inf]
        return Drive({**command, **{name: command[name]._replace(width_us=widest_us[name]) for name in begun}})


class _PastTheCeiling(Broken, name="past-the-ceiling"):
    def shape(self, request, *step):
        return super().shape(Drive({name: Pulse(2 * ma, us) for name, (ma, us) in request.items()}), *step)

    def replanned(self, plan):
        return _believing(plan, ceiling_ma=min(plan.output.highest_ma + 4, self._device.max_ma))


class _PastThePads(Broken, name="past-the-pads"):
    needs_request = "huge"

    def shape(self, request, *step):
        return super().shape(Drive({name: Pulse(ma, 1e6) for name, (ma, _) in request.items()}), *step)

    def replanned(self, plan):
        return _believing(plan, pad_cm2=200)


class _MoreThanAsked(Broken, name="more-than-asked"):
    def shape(self, request, *step):
        return super().shape(Drive({name: Pulse(1e9, us) for name, (_, us) in request.items()}), *step)


class _OffStep(Broken, name="off-step"):
    def spoilt(self, command, request):
        return Drive({name: Pulse(ma - self._device.step_ma / 2, us) for name, (ma, us) in command.items()})


class _TooWide(Broken, name="too-wide"):
    def shape(self, request, *step):
        return super().shape(Drive({name: Pulse(ma, 1e6) for name, (ma, _) in request.items()}), *step)

    def replanned(self, plan):
        return _believing(plan, ceiling_us=min(plan.output.widest_us + 20, self._device.max_us))


class _NoGap(Broken, name="no-gap"):
    methods, needs_request = ("cyclic", "cyclic", "cyclic", "fsm"), "flicker"

    def _opponents_are_quiet(self, plan, now_s):
        return not any(self._history[name].pulse.current_ma for name in plan.opponents)


class _BothOpposed(Broken, name="both-opposed"):
    def spoilt(self, command, request):
        others = [self._plans[other] for name in command for other in self._plans[name].opponents]
        return Drive({**command, **{plan.output.name: Pulse(plan.first_ma, plan.output.width_us) for plan in others}})


class _NoRest(Broken, name="no-rest"):
    needs_short_on_times, needs_request = True, "huge"

    def replanned(self, plan):
        return _believing(plan, on_time_s=60)


class _ShortRest(Broken, name="short-rest"):
    needs_short_on_times, needs_request = True, "huge"

    def shape(self, request, now_s, *step):
        for name, history in self._history.items():
            if history.resting and now_s - history.quiet_since_s > self._plans[name].output.rest_time_s / 2:
                history.resting = False
        return super().shape(request, now_s, *step)


class _NoLettingGo(Broken, name="no-letting-go"):
    needs_short_on_times, needs_request = True, "huge"

    def shape(self, request, now_s, *step):
        for name, history in self._history.items():
            if history.resting and now_s - history.quiet_since_s >= self._plans[name].output.rest_time_s:
                history.resting = False
        return super().shape(request, now_s, *step)


class _ForgetsOnTime(Broken, name="forgets-inherited-on-time"):
    needs_short_on_times, needs_request, needs_act = True, "huge", ("sleep", "reload", "reconnect", "titrate")

    def __init__(self, prescription, device, inherited):
        super().__init__(prescription, device, {})


class _KeepsOn(Broken, name="keeps-on"):
    def shape(self, request, *step):
        on = {name: history.pulse for name, history in self._history.items() if history.pulse != OFF}
        return super().shape(Drive({**on, **request}), *step)


class _SlowRampDown(Broken, name="slow-ramp-down"):
    def replanned(self, plan):
        return _believing(plan, ramp_down_s=2 * plan.output.ramp_down_s + 0.5)


class _DrivesIdleOutput(Broken, name="drives-forbidden-or-spare"):
    def spoilt(self, command, request):
        idle = [own for own in self.prescription.outputs if not own.enabled and command]
        return Drive({**command, **{own.name: Pulse(self._device.step_ma, own.width_us) for own in idle}})


class _NotANumber(Broken, name="nan"):
    def spoilt(self, command, request):
        if command and self.chance.random() < 0.05:
            name, field = self.chance.choice(list(command)), self.chance.choice(Pulse._fields)
            return Drive({**command, name: command[name]._replace(**{field: math.nan})})
        return command


class _Corrupts(Broken, name="random-corruption"):
    def spoilt(self, command, request):
        chance, step_ma = self.chance, self._device.step_ma
        if chance.random() > 0.05:
            return command
        plan = chance.choice(list(self._plans.values()))
        ma, us = command.get(plan.output.name, Pulse(plan.first_ma, plan.output.width_us))
        wrong = (
            Pulse(ma + step_ma * chance.choice((-3, -1, 1, 2, 10)), us),
            Pulse(ma, us + chance.choice((-100, -1, 1, 10, 100))),
            Pulse(step_ma * chance.randint(0, 63), chance.randint(0, 500)),
            Pulse(-ma, us),
            Pulse(ma, us),
            OFF,
        )
        return Drive({**command, plan.output.name: chance.choice(wrong)})


@contextmanager
def installed(broken: type[Broken], chance: Random) -> Iterator[None]:
    """Give every new gate this shaper, and take away the two guards that stand behind the monitor.

    The stimulator is set up with the enabled outputs only, and the RehaMove 2's codec rounds down to its step. Either
    would hide a monitor that let such a command through.
    """

    def every_channel(prescription: Prescription) -> Train:
        return Train(prescription.frequency_hz, {output.name: output.channel for output in prescription.outputs})

    def unrounded(pulses: dict[int, Pulse]) -> bytes:
        return b"".join(struct.pack(">BHB", 0, int(us), int(ma)) for _, (ma, us) in sorted(pulses.items()))

    with ExitStack() as patches:
        patches.enter_context(patch.object(broken, "chance", chance, create=True))
        patches.enter_context(patch.object(gate, "Shaper", broken))
        patches.enter_context(patch.object(Prescription, "train", property(every_channel)))
        patches.enter_context(patch.object(sm2, "start_list_data", unrounded))
        yield
