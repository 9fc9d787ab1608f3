"""Myoelectrically controlled stimulation (Crepaldi et al. 2021): current in proportion to a muscle's EMG."""

import math
from typing import Literal

import numpy as np
from pydantic import Field
from typing_extensions import override

from emgfes.control.grading import FromZero, Grading
from emgfes.control.methods.base import Intent, Layout, Pacing
from emgfes.control.methods.muscle.base import MuscleMethod, MuscleModel, MuscleOptions
from emgfes.control.settings import Signal
from emgfes.pipeline.effort import STEADY_S, EffortMeter, Reading
from emgfes.samples import Block, Floats, Recording
from emgfes.stimulation import State
from emgfes.text import Text

CORNER_HZ = 70.0
_HIGHEST_CORNER_SHARE = 1 / 8  # of the rate: a Cyton's band ends below 70 Hz


class MecfesOptions(MuscleOptions):
    """Which muscle is read, the effort that gives the full current, and the smoothing."""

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


def strength(rms_uv: float, rest_uv: float, full_uv: float) -> float:
    """The paper's `I = G·RMS − Ioff` as a share of `Isat`: a line from 0 at the resting level to 1 at the full one."""
    return min(1.0, max(0.0, (rms_uv - rest_uv) / max(rest_uv / 2, full_uv - rest_uv)))


class Mecfes(MuscleMethod[MecfesOptions, MuscleModel]):
    """During an attempt, asks for a strength in proportion to the EMG."""

    title = Text("Own effort sets the current (MeCFES)")
    suits = Text(
        "For a hand that has begun to move but is too weak to be useful: the harder the patient tries, the more "
        "current helps, so it can be used in real tasks. If the muscle gives too little EMG, a partner in the same "
        "reach can drive it."
    )
    options_type = MecfesOptions
    model_type = MuscleModel

    @classmethod
    @override
    def layout(cls, options: MecfesOptions) -> Layout:
        own = super().layout(options)
        return own._replace(sites=("affected_partner",), columns=("partner",)) if options.source == "partner" else own

    @classmethod
    @override
    def grading(cls, options: MecfesOptions, pacing: Pacing) -> Grading:
        return FromZero()

    @classmethod
    @override
    def meter(cls, signal: Signal, options: MecfesOptions) -> EffortMeter:
        return EffortMeter(high_pass_section(signal.rate_hz), signal.rate_hz, steady_s=options.smoothing_s)

    @classmethod
    @override
    def fit(cls, recording: Recording, signal: Signal, options: MecfesOptions) -> MuscleModel:
        return cls.measure(recording, signal, options)

    @override
    def respond(self, hop: Block, reading: Reading) -> Intent:
        level_uv = reading.steady_uv
        if not self.attempting:
            return Intent(envelope_uv=(level_uv,))
        share = strength(level_uv, self.model.rest_uv, self.options.full_at_percent / 100 * self.full_uv)
        return Intent(State.ASSIST, self.movement if share else None, share, self.effort(level_uv), (level_uv,))
