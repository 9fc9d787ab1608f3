"""Timed stimulation: on and off with ramps, on one output or on two in turn. It reads no signal."""

from typing import Literal

from pydantic import Field

from emgfes.control.methods.base import Intent, Layout, Method
from emgfes.control.methods.cycle import Timing
from emgfes.control.settings import Signal, Stimulation
from emgfes.samples import Block, Recording, Sensor
from emgfes.schema import Schema
from emgfes.stimulation import Drive, Output, State
from emgfes.text import Text

_LEAD_IN_S = 1.0  # between arming and the first pulse, so that the patient is not taken by surprise


class CyclicOptions(Timing):
    output: Literal["close", "open", "both"] = Field(
        default="close",
        title="Muscles stimulated",
        json_schema_extra={"titles": ["Flexors (closing)", "Extensors (opening)", "Both, in turn"], "wizard": "open"},
    )


class Nothing(Schema):
    pass


class Cyclic(Method[CyclicOptions, Nothing]):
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
    def layout(cls, options: CyclicOptions) -> Layout:
        outputs = (Output.OPEN, Output.CLOSE) if options.output == "both" else (Output(options.output),)
        states = {output.value: State(output) if len(outputs) > 1 else State.ASSIST for output in outputs}
        return Layout((), (), outputs, {"rest": State.REST, **states})

    @classmethod
    def check(cls, options: CyclicOptions, signal: Signal, stimulation: Stimulation) -> None:
        options.check(stimulation, len(cls.layout(options).outputs))

    @classmethod
    def fit(cls, recording: Recording, signal: Signal, options: CyclicOptions) -> Nothing:
        return Nothing()

    def restart(self) -> None:
        self._layout = self.layout(self.options)
        self._cycles = 0
        self._elapsed = -self._samples(_LEAD_IN_S)  # since this cycle began, so negative during the rest before it

    def step(self, hop: Block) -> Intent:
        timing = self.options
        self._elapsed += len(hop)
        # A pause ends a cycle, and spares neither its rest nor the other output's turn.
        if self._elapsed >= (self._samples(timing.stimulating_s) if self.permitted else 0):
            self._cycles, self._elapsed = self._cycles + 1, -self._samples(timing.off_s)
        if not self.permitted:
            self._elapsed = min(self._elapsed, -self._samples(_LEAD_IN_S))
        outputs = [output for output in self._layout.outputs if self.stimulation.of(output).enabled]
        if self._elapsed < 0 or not outputs:
            return Intent()
        output, elapsed_s = outputs[self._cycles % len(outputs)], self._elapsed / self.signal.rate_hz
        pulse = timing.pulse_at(elapsed_s, self.stimulation.of(output))
        return Intent(self._layout.targets[output], Drive.only(output, pulse), timing.share_at(elapsed_s))

    def _samples(self, seconds: float) -> int:
        return round(seconds * self.signal.rate_hz)
