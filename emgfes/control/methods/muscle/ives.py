"""Integrated volitional-control stimulation (Muraoka et al.): pulses in identical pairs, as wide as the effort."""

from typing import Literal

from pydantic import Field
from typing_extensions import override

from emgfes.control.grading import ByWidth, Grading
from emgfes.control.methods.base import Intent, Layout, Pacing
from emgfes.control.methods.muscle.base import MuscleMethod, MuscleModel, MuscleOptions
from emgfes.control.settings import Signal
from emgfes.pipeline.butterworth import high_pass
from emgfes.pipeline.effort import EffortMeter, Reading
from emgfes.pipeline.hops import hop_samples
from emgfes.samples import Block, Recording
from emgfes.stimulation import State
from emgfes.text import Text

_USUAL_PAIR_HOPS = 6  # at 16.67 Hz


class IvesOptions(MuscleOptions):
    """Whether a second output helps, how strong the resting pulses are, and how EMG is measured."""

    synergist: bool = Field(default=False, title="A second pair of pads helps the same movement")
    rest_percent: float = Field(
        default=90, ge=0, le=95, title="At rest, of the motor threshold", json_schema_extra={"step": 5, "unit": "%"}
    )
    measure: Literal["rms", "peak"] = "rms"  # the peak is as published


class Ives(MuscleMethod[IvesOptions, MuscleModel]):
    """Asks for pulses all the time, with a strength that changes only between pairs of them."""

    title = Text("Own effort sets the pulse width (IVES)")
    suits = Text(
        "For a hand with some movement of its own, in long practice of everyday tasks. Faint pulses go on even at "
        "rest, to make moving easier, and widen with the effort. One EMG can drive two muscles of the same movement."
    )
    options_type = IvesOptions
    model_type = MuscleModel

    @classmethod
    @override
    def layout(cls, options: IvesOptions) -> Layout:
        return super().layout(options)._replace(synergists=options.synergist)

    @classmethod
    @override
    def grading(cls, options: IvesOptions, pacing: Pacing) -> Grading:
        return ByWidth(options.rest_percent / 100, 2 / pacing.frequency_hz, pacing.first_pulse_ma)

    @classmethod
    @override
    def meter(cls, signal: Signal, options: IvesOptions) -> EffortMeter:
        return EffortMeter(high_pass(2, 20, signal.rate_hz), signal.rate_hz, peak=options.measure == "peak")

    @classmethod
    @override
    def fit(cls, recording: Recording, signal: Signal, options: IvesOptions) -> MuscleModel:
        return cls.measure(recording, signal, options)

    @override
    def begin(self) -> None:
        self._intent, self._hops = Intent(), 0
        self._pair_hops = round(2 * self.signal.rate_hz / self.pacing.frequency_hz / hop_samples(self.signal.rate_hz))

    @override
    def respond(self, hop: Block, reading: Reading) -> Intent:
        level_uv, hops_into_pair = reading.steady_uv, self._hops % self._pair_hops
        within_pair = hops_into_pair > 0
        self._hops += 1
        if not within_pair and self.attempting:
            strength = min(1.0, max(0.0, (level_uv - self.model.rest_uv) / (self.full_uv - self.model.rest_uv)))
            self._intent = Intent(State.ASSIST, self.movement, strength, self.effort(level_uv))
        elif not within_pair:
            self._intent = Intent(State.REST, self.movement)  # the narrowest pulses go on at rest
        # The state changes only between pairs. At a low frequency, a rest that is held over that long could pass for
        # the relaxed hand that arming waits for.
        unsure = hops_into_pair >= _USUAL_PAIR_HOPS and self.attempting and self._intent.state is State.REST
        return self._intent._replace(envelope_uv=(level_uv,), repeated=within_pair, unsure=unsure)
