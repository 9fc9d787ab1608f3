"""Integrated volitional-control stimulation (Muraoka et al.): pulses in identical pairs, as wide as the effort."""

import math
from typing import Literal

from pydantic import Field

from emgfes.control.limits import CHRONAXIE_US, round_down
from emgfes.control.methods.base import Intent, Layout
from emgfes.control.methods.muscle.base import MuscleMethod, MuscleModel, MuscleOptions
from emgfes.control.settings import OutputSettings, Signal
from emgfes.pipeline.butterworth import high_pass
from emgfes.pipeline.effort import EffortMeter
from emgfes.pipeline.hops import hop_samples
from emgfes.samples import Block, Recording
from emgfes.stimulation import OFF, Drive, Output, Pulse, State
from emgfes.text import Text

_COARSEST_STEP_MA = 2.0  # the gate takes the motor threshold down to the stimulator's step
_RAMP_SHARE = 0.8  # of what the gate allows, so that it never has to split a pair


class IvesOptions(MuscleOptions):
    synergist: bool = Field(default=False, title="A second pair of pads helps the same movement")
    rest_percent: float = Field(
        default=90, ge=0, le=95, title="At rest, of the motor threshold", json_schema_extra={"step": 5, "unit": "%"}
    )
    measure: Literal["rms", "peak"] = "rms"  # the peak is as published


def tuned_range_us(own: OutputSettings, rest_share: float) -> tuple[float, float]:
    """`Dmin` and `Dmax` at the functional current, from the two currents that were found on the patient.

    `Dmin` is the width that excites as much as a share of the motor threshold, by the strength-duration curve.
    """
    resting_ma = rest_share * (round_down(own.motor_threshold_ma, _COARSEST_STEP_MA) or own.motor_threshold_ma / 2)
    rheobase_ma = resting_ma / (1 + CHRONAXIE_US / own.width_us)
    return CHRONAXIE_US * rheobase_ma / (own.functional_threshold_ma - rheobase_ma), own.widest_us


def width_us(share: float, least_us: float, most_us: float) -> int:
    """The paper's figure 2: a straight line from `Dmin` at rest to `Dmax` at full effort."""
    return math.floor(least_us + min(1.0, max(0.0, share)) * (most_us - least_us))


class Ives(MuscleMethod[IvesOptions, MuscleModel]):
    title = Text("Own effort sets the pulse width (IVES)")
    suits = Text(
        "For a hand with some movement of its own, in long practice of everyday tasks. Faint pulses go on even at "
        "rest, to make moving easier, and widen with the effort. One EMG can drive two muscles of the same movement."
    )
    options_type = IvesOptions
    model_type = MuscleModel

    @classmethod
    def layout(cls, options: IvesOptions) -> Layout:
        own, first = super().layout(options), Output(options.output)
        return own._replace(outputs=(first, first.antagonist), synergists=True) if options.synergist else own

    @classmethod
    def meter(cls, signal: Signal, options: IvesOptions) -> EffortMeter:
        return EffortMeter(high_pass(2, 20, signal.rate_hz), signal.rate_hz, peak=options.measure == "peak")

    @classmethod
    def fit(cls, recording: Recording, signal: Signal, options: IvesOptions) -> MuscleModel:
        return cls.measure(recording, signal, options)

    def begin(self) -> None:
        self._outputs = self.layout(self.options).outputs
        self._intent, self._hops = Intent(), 0
        self._pair_hops = round(
            2 * self.signal.rate_hz / self.stimulation.frequency_hz / hop_samples(self.signal.rate_hz)
        )

    def step(self, hop: Block) -> Intent:
        level_uv = self.read(hop).steady_uv
        if self._hops % self._pair_hops == 0:
            share = (level_uv - self.model.rest_uv) / (self.full_uv - self.model.rest_uv) if self.attempting else 0.0
            drive = Drive(*(self._pulse(output, share) if output in self._outputs else OFF for output in Output))
            state, effort = (State.ASSIST, self.effort(level_uv)) if self.attempting else (State.REST, 0.0)
            self._intent = Intent(state, drive, effort)
        self._hops += 1
        return self._intent._replace(envelope_uv=(level_uv,))

    def _pulse(self, output: Output, share: float) -> Pulse:
        own, settings = self.stimulation.of(output), self.stimulation
        least_us, most_us = tuned_range_us(own, self.options.rest_percent / 100)
        span_ma = max(own.functional_threshold_ma - own.motor_threshold_ma, _COARSEST_STEP_MA)
        rise_ma = span_ma / settings.ramp_up_s * 2 / settings.frequency_hz
        reach_us = (
            max(least_us, self._intent.drive.of(output).width_us)
            + _RAMP_SHARE * rise_ma * own.width_us / own.highest_ma
        )
        wanted_us = min(width_us(share, least_us, most_us), math.ceil(reach_us))
        return Pulse(own.functional_threshold_ma, wanted_us) if wanted_us else OFF
