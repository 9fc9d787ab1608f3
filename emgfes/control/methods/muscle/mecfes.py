"""Myoelectrically controlled stimulation (Crepaldi et al. 2021): current in proportion to a muscle's EMG."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from emgfes.control.methods.base import Intent, Layout
from emgfes.control.methods.muscle.base import MuscleMethod, MuscleModel, MuscleOptions
from emgfes.control.settings import Signal
from emgfes.pipeline.effort import STEADY_S, EffortMeter
from emgfes.samples import Block, Floats, Recording
from emgfes.stimulation import Drive, Pulse, State
from emgfes.text import Text

CORNER_HZ = 70.0
_HIGHEST_CORNER_SHARE = 1 / 8  # of the rate: a Cyton's band ends below 70 Hz


class MecfesOptions(MuscleOptions):
    source: Literal["own", "partner"] = Field(
        default="own", title="EMG is read from", json_schema_extra={"titles": ["The same muscles", "A partner muscle"]}
    )
    full_at_percent: float = Field(
        default=90, ge=30, le=150, title="Effort for the full current", json_schema_extra={"step": 10, "unit": "%"}
    )
    smoothing_s: float = Field(default=STEADY_S, ge=0.06, le=1)  # one period, 0.06, is as published


def high_pass_section(rate_hz: float) -> Floats:
    """`y[n] = α (y[n−1] + x[n] − x[n−1])`. The paper's α of 0.8 is this corner at 2 kHz."""
    alpha = math.exp(-2 * math.pi * min(CORNER_HZ / rate_hz, _HIGHEST_CORNER_SHARE))
    return np.array([[alpha, -alpha, 0, 1, -alpha, 0]])


def current_ma(rms_uv: float, gain_ma_per_uv: float, offset_ma: float, saturation_ma: float) -> float:
    """`I = G·RMS − Ioff`, between 0 and `Isat`."""
    return min(saturation_ma, max(0.0, gain_ma_per_uv * rms_uv - offset_ma))


class Mecfes(MuscleMethod[MecfesOptions, MuscleModel]):
    title = Text("Own effort sets the current (MeCFES)")
    suits = Text(
        "For a hand that has begun to move but is too weak to be useful: the harder the patient tries, the more "
        "current helps, so it can be used in real tasks. If the muscle gives too little EMG, a partner in the same "
        "reach can drive it."
    )
    options_type = MecfesOptions
    model_type = MuscleModel

    @classmethod
    def layout(cls, options: MecfesOptions) -> Layout:
        own = super().layout(options)
        return own._replace(sites=("affected_partner",), columns=("partner",)) if options.source == "partner" else own

    @classmethod
    def meter(cls, signal: Signal, options: MecfesOptions) -> EffortMeter:
        return EffortMeter(high_pass_section(signal.rate_hz), signal.rate_hz, steady_s=options.smoothing_s)

    @classmethod
    def fit(cls, recording: Recording, signal: Signal, options: MecfesOptions) -> MuscleModel:
        return cls.measure(recording, signal, options)

    def step(self, hop: Block) -> Intent:
        level_uv = self.read(hop).steady_uv
        if not self.attempting:
            return Intent(envelope_uv=(level_uv,))
        # The line rises from the resting level, and reaches the functional current at the chosen effort.
        least_uv, saturation_ma = self.model.rest_uv, self.pads.functional_threshold_ma
        gain = saturation_ma / max(least_uv / 2, self.options.full_at_percent / 100 * self.full_uv - least_uv)
        pulse = Pulse(current_ma(level_uv, gain, gain * least_uv, saturation_ma), self.pads.width_us)
        return Intent(State.ASSIST, Drive.only(self.output, pulse), self.effort(level_uv), (level_uv,))
