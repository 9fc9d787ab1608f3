"""The `adaptive` method: mirror control that follows the sound hand at once, and in proportion."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field, field_validator
from typing_extensions import override

from emgfes.control.methods.adaptive.drift import Drift
from emgfes.control.methods.adaptive.model import AdaptiveModel, fit_model, odd_one_out
from emgfes.control.methods.adaptive.recogniser import REST, Recogniser, Tuning
from emgfes.control.methods.base import MIRROR, Intent, Layout, Method, Pacing, mirroring
from emgfes.control.settings import Signal
from emgfes.pipeline.fatigue import FatigueMeter
from emgfes.pipeline.features import WINDOW_HOPS, Features, FeatureWindow, feature_count
from emgfes.pipeline.hops import HOP_S
from emgfes.samples import Block, Floats, Recording, Span
from emgfes.schema import Schema
from emgfes.stimulation import Movement, State
from emgfes.text import Text

_USUAL = Tuning()
TUNINGS = {
    1: replace(_USUAL, confirming_hops=10, start_doubt=_USUAL.start_doubt / 100, end_doubt=_USUAL.end_doubt / 30),
    2: replace(_USUAL, confirming_hops=5, start_doubt=_USUAL.start_doubt / 10, end_doubt=_USUAL.end_doubt / 5),
    3: _USUAL,
    4: replace(_USUAL, confirming_hops=1),
    5: replace(_USUAL, confirming_hops=1, start_doubt=0.3, first_margin=0.0),
}
_EFFORT_HOPS = 10
_LEAST_EFFORT, _FULL_EFFORT = 0.2, 0.9  # for the motor and the functional threshold
_DEAD_BAND = 0.08  # of that range, so that the current does not hunt between two steps
_FULL_RISE_S = 600.0  # the time in movement after which the rise for fatigue is complete
_RINGING_HOPS = 20  # for this long after a knock, the mains filter rings
_LEAST_RISE = 0.4  # in log power: how far above rest a movement must have calibrated to count
_SURELY = 0.99
_SHIFT_EVERY_HOPS = 25


class AdaptiveOptions(Schema):
    """The movements to copy, the trade between delay and steadiness, and the optional rise against fatigue."""

    movements: tuple[Movement, ...] = MIRROR.movements
    quickness: int = Field(default=3, ge=1, le=5, title="Steadier (1) to quicker (5)", json_schema_extra={"step": 1})
    fatigue_rise_percent: float = Field(
        default=0, ge=0, le=25, title="Rise as the muscle tires", json_schema_extra={"step": 5, "unit": "%"}
    )

    @field_validator("movements", mode="before")
    @classmethod
    def _ordered(cls, given: object) -> tuple[Movement, ...]:
        """Take a list, or text such as `close+open`. The model follows this order, so it is always `Movement`'s."""
        names = [name.strip() for name in given.split("+")] if isinstance(given, str) else given
        if not (isinstance(names, list | tuple) and names and all(name in list(Movement) for name in names)):
            raise ValueError(f"join some of {', '.join(Movement)} with +")
        return tuple(movement for movement in Movement if movement in names)


class Adaptive(Method[AdaptiveOptions, AdaptiveModel]):
    """Recognises the movements of the sound hand, and grades them by its effort."""

    title = Text("Mirror")
    suits = Text(
        "For a hand with no activity of its own: the sound hand opens and closes it, at once and in proportion. "
        "It rests when the movement is unclear. Choose steadier if the patient fidgets or drops things."
    )
    protocol = "mirror"
    channel_counts = range(2, 9)
    options_type = AdaptiveOptions
    model_type = AdaptiveModel

    def __init__(self, options: AdaptiveOptions, model: AdaptiveModel, signal: Signal, pacing: Pacing) -> None:
        self._channels = channels = len(signal.channels)
        _check_shapes(model, channels, len(options.movements))
        self._log_uv2 = np.array([pattern.mean[:channels] for pattern in model.patterns])
        self._rest_uv2 = np.exp(self._log_uv2[REST])
        # A movement that calibrated like rest would turn resting noise into full effort.
        self._above_rest = ((self._log_uv2 - self._log_uv2[REST]).max(axis=1) > _LEAST_RISE).tolist()
        self._maps = [tuple(map(np.array, (own.weights, own.amplitudes, own.efforts))) for own in model.maps]
        self._recogniser = Recogniser(model, channels, TUNINGS[options.quickness], options.movements)
        # What changes over minutes outlives a restart.
        self.drift = Drift(self._log_uv2[REST], self._log_uv2[1:])
        self._fatigue = [FatigueMeter(signal.rate_hz) for _ in model.maps]
        self._moved_s = 0.0
        super().__init__(options, model, signal, pacing)

    @classmethod
    @override
    def layout(cls, options: AdaptiveOptions) -> Layout:
        return mirroring(options.movements)

    @classmethod
    @override
    def fit(cls, recording: Recording, signal: Signal, options: AdaptiveOptions) -> AdaptiveModel:
        return fit_model(recording, signal, options.movements)

    @classmethod
    @override
    def bad_repetition(cls, recording: Recording, signal: Signal) -> Span | None:
        return odd_one_out(recording, signal)

    @property
    @override
    def thresholds_uv(self) -> tuple[float, ...]:
        strongest = self._log_uv2[1:].max(axis=0)
        return tuple(math.exp((self._log_uv2[REST, n] + strongest[n]) / 4) for n in range(2))

    @property
    @override
    def levels_uv(self) -> dict[str, Floats]:
        return dict(zip(self.options.movements, np.exp(self._log_uv2[1:] / 2), strict=True))

    @override
    def learnt(self) -> dict[str, Any]:
        return {
            "rest_shift": self.drift.rest_shift.tolist(),
            "gain_shift": self.drift.gain_shift,
            "moved_s": self._moved_s,
            "fatigue": [meter.memory for meter in self._fatigue],
        }

    @override
    def recall(self, learnt: Mapping[str, Any]) -> None:
        self.drift.rest_shift, self.drift.gain_shift = np.array(learnt["rest_shift"]), learnt["gain_shift"]
        self._moved_s = learnt["moved_s"]
        for meter, memory in zip(self._fatigue, learnt["fatigue"], strict=True):
            meter.memory = memory
        self._follow_drift()

    @override
    def restart(self) -> None:
        self._window = FeatureWindow(self.signal.rate_hz, self.signal.mains_hz, self._channels)
        self._recogniser.restart()
        self._hops = self._held_hops = self._ringing_until = 0
        self._knocked, self._state = False, REST
        self._power_uv2 = self._rest_uv2
        self._strength = 0.0

    @override
    def step(self, hop: Block) -> Intent:
        features, recogniser = self._window.step(hop.uv), self._recogniser
        self._hops += 1
        if self._hops < WINDOW_HOPS:
            return Intent()
        before, was_moving = self._state, recogniser.moving
        recogniser.follow(features.vector)
        # Only what looks like a movement needs the costly test for a knock.
        knocked = before == REST and (was_moving or recogniser.moving) and self._window.looks_like_a_knock()
        # A true onset can look like a knock on the cable for one hop, but not for two.
        if knocked and self._knocked and was_moving:
            self._ringing_until = self._hops + _RINGING_HOPS
        self._knocked = knocked
        state = recogniser.decide(may_start=not knocked and self._hops > self._ringing_until)
        state = state if self._above_rest[state] else REST
        self._held_hops = self._held_hops + 1 if state == before else 1
        self._power_uv2 = self._power_uv2 + (features.power_uv2 - self._power_uv2) / min(self._held_hops, _EFFORT_HOPS)
        self._state = state
        if self._hops % _SHIFT_EVERY_HOPS == 0:
            self._follow_drift()
        effort = 0.0 if state == REST else self._measure_effort(state, features)
        if recogniser.chances[REST] > _SURELY and self._held_hops > _EFFORT_HOPS:
            self.drift.at_rest(features.vector[: self._channels])
        envelope = tuple(np.sqrt(self._power_uv2).tolist())
        fatigue = max(meter.index for meter in self._fatigue)
        if state == REST:
            return Intent(envelope_uv=envelope, fatigue=fatigue, unsure=recogniser.moving)
        boost = 1 + self.options.fatigue_rise_percent / 100 * min(1.0, self._moved_s / _FULL_RISE_S)
        movement = self.options.movements[state - 1]
        return Intent(State(movement), movement, self._strength, effort, envelope, boost, fatigue=fatigue)

    def _measure_effort(self, state: int, features: Features) -> float:
        """The effort of a movement that is under way. It also updates the strength, the drift and the fatigue."""
        weights, amplitudes, efforts = self._maps[state - 1]
        amplitude = math.sqrt(max(0.0, weights @ (self._power_uv2 - self._rest_uv2)) * math.exp(-self.drift.gain_shift))
        effort = float(np.interp(amplitude, amplitudes, efforts))
        if self._held_hops > _EFFORT_HOPS:
            self.drift.in_hold(amplitude)
            self._fatigue[state - 1].step(features.filtered_uv)
        strength = min(1.0, max(0.0, (effort - _LEAST_EFFORT) / (_FULL_EFFORT - _LEAST_EFFORT)))
        if self._held_hops == 1 or strength in (0.0, 1.0) or abs(strength - self._strength) > _DEAD_BAND:
            self._strength = strength
        self._moved_s += HOP_S
        return effort

    def _follow_drift(self) -> None:
        self._recogniser.shift(self.drift.rest_shift, self.drift.gain_shift)
        self._rest_uv2 = np.exp(self._log_uv2[REST] + self.drift.rest_shift)


def _check_shapes(model: AdaptiveModel, channels: int, movements: int) -> None:
    if len(model.patterns) != 1 + movements or len(model.maps) != movements:
        raise ValueError("the model does not match the movements")
    size = feature_count(channels)
    matrices = [model.noise, *(pattern.covariance for pattern in model.patterns)]
    lengths = {len(pattern.mean) for pattern in model.patterns} | {len(part) for m in matrices for part in (m, *m)}
    if lengths != {size} or {len(own.weights) for own in model.maps} != {channels}:
        raise ValueError("the model does not match the channels")
