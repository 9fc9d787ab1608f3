"""Timed stimulation: on and off with ramps, for one movement or for two in turn. It reads no signal."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field
from typing_extensions import override

from emgfes.control.methods.base import Intent, Layout, Method, Pacing
from emgfes.control.methods.cycle import Timing
from emgfes.control.settings import Signal
from emgfes.samples import Block, Recording, Sensor
from emgfes.schema import Schema
from emgfes.stimulation import Movement, State
from emgfes.text import Text

_LEAD_IN_S = 1.0  # between arming and the first pulse, so that the patient is not taken by surprise


class CyclicOptions(Timing):
    """The cycle's times, and which movements it makes."""

    output: Literal["close", "open", "both"] = Field(
        default="close",
        title="Muscles stimulated",
        json_schema_extra={"titles": ["Flexors (closing)", "Extensors (opening)", "Both, in turn"], "wizard": "open"},
    )


class Nothing(Schema):
    """The model of a method that needs no calibration."""


class Cyclic(Method[CyclicOptions, Nothing]):
    """Repeats a timed contraction for as long as current is permitted."""

    title = Text("Timed cycles")
    suits = Text(
        "For a hand with no usable activity on either side, or a patient who cannot follow cues: the muscle is "
        "exercised by the clock. It needs no amplifier. Ask the patient to try along with each cycle."
    )
    protocol = "cyclic"
    channel_counts = range(1)
    sensor = Sensor.NONE
    options_type = CyclicOptions
    model_type = Nothing

    @classmethod
    @override
    def layout(cls, options: CyclicOptions) -> Layout:
        movements = (Movement.OPEN, Movement.CLOSE) if options.output == "both" else (Movement(options.output),)
        states = {movement.value: State(movement) if len(movements) > 1 else State.ASSIST for movement in movements}
        return Layout((), (), movements, {"rest": State.REST, **states})

    @classmethod
    @override
    def check(cls, options: CyclicOptions, signal: Signal, pacing: Pacing) -> None:
        options.check(pacing, 1 if pacing.shared else len(cls.layout(options).movements))

    @classmethod
    @override
    def fit(cls, recording: Recording, signal: Signal, options: CyclicOptions) -> Nothing:
        return Nothing()

    @override
    def learnt(self) -> dict[str, Any]:
        return {"cycles": self._cycles, "elapsed": self._elapsed}

    @override
    def recall(self, learnt: Mapping[str, Any]) -> None:
        self._cycles, self._elapsed = learnt["cycles"], learnt["elapsed"]

    @override
    def restart(self) -> None:
        self._states = self.layout(self.options).targets
        self._cycles = 0
        self._elapsed = -self._samples(_LEAD_IN_S)  # samples since this cycle began; negative in the rest before it

    @override
    def step(self, hop: Block) -> Intent:
        timing, movements = self.options, self.pacing.driven
        self._elapsed += len(hop)
        # A pause ends the cycle that it interrupts. The rest after it, and the other movement's turn, still follow.
        if self._elapsed >= (self._samples(timing.stimulating_s) if self.permitted else 0):
            self._cycles, self._elapsed = self._cycles + 1, -self._samples(timing.off_s)
        if not self.permitted:
            self._elapsed = min(self._elapsed, -self._samples(_LEAD_IN_S))
        if self._elapsed < 0 or not movements:
            return Intent()
        movement = movements[self._cycles % len(movements)]
        strength = timing.strength_at(self._elapsed / self.signal.rate_hz)
        return Intent(self._states[movement], movement, strength, effort=strength)

    def _samples(self, seconds: float) -> int:
        return round(seconds * self.signal.rate_hz)
