"""Assistance by the deficit (ICIRA 2018): current for what the affected hand's EMG lacks against the sound hand's."""

from collections import deque
from typing import Literal

import numpy as np
from pydantic import Field
from typing_extensions import override

from emgfes.control.grading import FromZero, Grading
from emgfes.control.methods.base import Intent, Layout, Pacing
from emgfes.control.methods.muscle.base import LEAST_SNR_DB, MuscleMethod, MuscleModel, MuscleOptions, snr_db
from emgfes.control.settings import Signal
from emgfes.errors import UserError
from emgfes.pipeline.butterworth import high_pass
from emgfes.pipeline.comb import MainsComb
from emgfes.pipeline.effort import Reading
from emgfes.pipeline.envelopes import Windows, amplitude_uv
from emgfes.pipeline.filters import HopFilter
from emgfes.pipeline.hops import HOP_S, Hopper, hop_samples
from emgfes.samples import Block, Floats, Recording, spans
from emgfes.stimulation import State
from emgfes.text import Text

WINDOW_S = 0.3
_MIDDLE_SHARE = 3 / 5  # of each grip
_LETTING_GO = 0.6  # the quick level, as a share of the last window's
_COLLAPSE, _HELD_S = 0.5, 1.0  # the effort has collapsed under this share of its mean over about that long
_SMOOTHING_HOPS = 9  # so that a dip is no collapse; each one costs two windows


class BiasOptions(MuscleOptions):
    """The paper's `Qmin` and `Qmax`, and where the sound hand's reference is recorded."""

    least_deficit_percent: float = Field(
        default=20, ge=0, le=80, title="No help below a deficit of", json_schema_extra={"step": 5, "unit": "%"}
    )
    most_deficit_percent: float = Field(
        default=100, ge=30, le=100, title="Full help from a deficit of", json_schema_extra={"step": 5, "unit": "%"}
    )
    # With `same`, the recording is of the sound hand, and the one channel is then worn on the affected arm.
    reference: Literal["same", "second"] = Field(default="same", json_schema_extra={"wizard": "second"})


class BiasModel(MuscleModel):
    """The affected muscle's levels, with the sound hand's RMS in a grip and at rest."""

    sound_uv: float = Field(gt=0)
    sound_rest_uv: float = Field(gt=0)


def deficit(sound_uv: float, affected_uv: float) -> float:
    """The paper's `Q`: the share of the sound hand's RMS that the affected hand's lacks."""
    return (sound_uv - affected_uv) / sound_uv


def strength(q: float, least_q: float, most_q: float) -> float:
    """The paper's `I = Imax (Q − Qmin)/(Qmax − Qmin)` as a share of `Imax`. It is 0 below `Qmin`."""
    return min(1.0, max(0.0, (q - least_q) / (most_q - least_q)))


def reference_uv(grips: list[Floats]) -> float:
    """The mean of each grip's RMS over its middle."""
    edges = [round(len(grip) * (1 - _MIDDLE_SHARE) / 2) for grip in grips]
    return float(
        np.mean([amplitude_uv(grip[edge : len(grip) - edge]) for grip, edge in zip(grips, edges, strict=True)])
    )


class _Filters:
    def __init__(self, signal: Signal) -> None:
        channels = len(signal.channels)
        self._comb = MainsComb(signal.rate_hz, signal.mains_hz, channels)
        self._high_pass = HopFilter(high_pass(6, 20, signal.rate_hz), hop_samples(signal.rate_hz), channels)

    def step(self, hop: Block) -> Floats:
        return self._high_pass.step(self._comb.step(hop.uv))


class Bias(MuscleMethod[BiasOptions, BiasModel]):
    """During an attempt, asks for a strength that grows with the deficit."""

    title = Text("Help with what is missing (bias)")
    suits = Text(
        "For a hand that is recovering its strength: during each attempt, the current makes up for what it lacks "
        "against the sound hand, and so fades as the patient improves. That deficit is kept as an index of recovery."
    )
    protocol = "bias"
    channel_counts = range(1, 3)
    options_type = BiasOptions
    model_type = BiasModel
    _q: float | None
    _window_uv: float  # the steady level when the last window ended
    _held_uv: float
    _doubted_windows: int

    @classmethod
    @override
    def layout(cls, options: BiasOptions) -> Layout:
        own = super().layout(options)
        if options.reference == "same":
            return own
        return own._replace(
            sites=(*own.sites, *own.columns), columns=(f"affected_{own.columns[0]}", f"sound_{own.columns[0]}")
        )

    @classmethod
    @override
    def grading(cls, options: BiasOptions, pacing: Pacing) -> Grading:
        return FromZero()

    @classmethod
    @override
    def check(cls, options: BiasOptions, signal: Signal, pacing: Pacing) -> None:
        if options.least_deficit_percent >= options.most_deficit_percent:
            raise UserError(
                "The deficit for no help is not below that for full help; lower the first, or raise the second."
            )
        if options.reference == "second" and len(signal.channels) < 2:
            raise UserError(
                "The sound hand's reference needs a second channel; name the affected and then the sound one."
            )

    @classmethod
    @override
    def fit(cls, recording: Recording, signal: Signal, options: BiasOptions) -> BiasModel:
        affected, filters = cls.measure(recording, signal, options), _Filters(signal)
        hops = Hopper(hop_samples(signal.rate_hz)).cut(recording.block)
        sound = np.concatenate([filters.step(hop)[:, -1] for hop in hops])
        parts: dict[str, list[Floats]] = {}
        for span in spans(recording.labels):
            parts.setdefault(span.label, []).append(sound[span.start : span.stop])
        grips = parts.get("assist_full") or parts.get("assist") or parts["assist_light"]
        return BiasModel(
            **affected.model_dump(),
            sound_uv=max(0.1, reference_uv(grips)),
            sound_rest_uv=max(0.1, reference_uv(parts["rest"])),
        )

    @property
    @override
    def concerns(self) -> tuple[Text, ...]:
        if self.options.reference == "same" or snr_db(self.model.sound_uv, self.model.sound_rest_uv) >= LEAST_SNR_DB:
            return super().concerns
        weak = Text("The sound hand's grips hardly stand out from its rest; check its electrodes, and calibrate again.")
        return *super().concerns, weak

    @property
    @override
    def levels_uv(self) -> dict[str, Floats]:
        own = self.model
        both = {"rest": np.array([own.rest_uv, own.sound_rest_uv]), "assist": np.array([own.full_uv, own.sound_uv])}
        return both if self.options.reference == "second" else {}

    @override
    def begin(self) -> None:
        self._filters = _Filters(self.signal)
        self._quick_uv: deque[float] = deque(maxlen=_SMOOTHING_HOPS)
        self._let_go()

    @override
    def respond(self, hop: Block, reading: Reading) -> Intent:
        filtered = self._filters.step(hop)
        envelope = (reading.steady_uv, *amplitude_uv(filtered[:, 1:]).tolist())
        self._held_uv += (reading.steady_uv - self._held_uv) * HOP_S / _HELD_S
        self._quick_uv.append(reading.quick_uv)
        if sum(self._quick_uv) / len(self._quick_uv) < _COLLAPSE * self._held_uv:
            self._let_go()
            self._doubted_windows = 1  # what is left may be a stale artefact template, which fades within two
        if not self.attempting:  # a resting arm has the greatest deficit of all, and must get nothing
            self._let_go()
            return Intent(envelope_uv=envelope)
        for level_uv in self._windows.step(filtered[:, :1]):
            relaxing = self._q is not None and reading.quick_uv <= _LETTING_GO * self._window_uv
            if self._doubted_windows:
                self._doubted_windows -= 1
            elif not relaxing:  # a hand that is letting go shows a greater deficit, but needs no more help
                self._q = deficit(self.model.sound_uv, float(level_uv[0]))
            self._window_uv = reading.steady_uv
        if self._q is None:
            return Intent(State.ASSIST, envelope_uv=envelope)
        least_q, most_q = self.options.least_deficit_percent / 100, self.options.most_deficit_percent / 100
        share, effort = strength(self._q, least_q, most_q), self.effort(reading.steady_uv)
        movement = self.movement if share else None
        return Intent(State.ASSIST, movement, share, effort, envelope, deficit=max(0.0, self._q))

    def _let_go(self) -> None:
        self._windows = Windows(round(WINDOW_S * self.signal.rate_hz), "rms")
        self._q, self._window_uv, self._held_uv, self._doubted_windows = None, 0.0, 0.0, 0
