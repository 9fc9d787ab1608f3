"""Telling vibration from other movement: the published detector, and one that asks for the shaking to be sustained."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar

import numpy as np
from pydantic import Field
from typing_extensions import override

from emgfes.control.methods.vibration.network import Network, Weights, train
from emgfes.control.methods.vibration.variations import brisker, weaker_and_tilting
from emgfes.errors import UserError
from emgfes.pipeline.motion import (
    AXES,
    PEAKS,
    PERIOD_S,
    TEXTURES,
    WINDOW_S,
    CentredMagnitude,
    Texture,
    Windows,
    largest_peaks,
)
from emgfes.samples import Floats
from emgfes.schema import Schema

REACTION_S = 0.5  # the limb follows a cue late, so the start of each repetition is left out of the fit
_MOST_EXAMPLES = 1500  # for each class; more would add little, because neighbouring windows are nearly the same


class Model(Schema):
    """What calibration learns for either detector: a network, and the weakest RMS in g that can be vibration."""

    network: Weights
    least_g: float = Field(default=0, ge=0)  # shaking weaker than this is not vibration, whatever its pattern


class Detector(ABC):
    """Decides every `PERIOD_S` whether the limb vibrates, from readings at `rate_hz`.

    After each `step`, `vibrating` is the answer and `probability` is the network's output. `unsure` is true while a no
    cannot be relied on yet. A model that was fitted for the other detector raises `UserError`.
    """

    inputs: ClassVar[int]

    def __init__(self, model: Model, rate_hz: float) -> None:
        if model.network.inputs != self.inputs:
            raise UserError("The profile's network was fitted for the other detector; calibrate again.")
        self.probability = 0.0
        self.vibrating = False
        self.unsure = True
        self._model = model
        self._network = Network(model.network)
        self._rate_hz = rate_hz

    @abstractmethod
    def step(self, g: Floats) -> None:
        """Take any number of readings in g, a column an axis, and update `probability`, `vibrating` and `unsure`."""


class Published(Detector):
    """Marzetti's detector: a network judges the three largest peaks in each window's spectrum."""

    inputs = 2 * PEAKS
    THRESHOLD = 0.7
    _DECAY = 1e-4

    def __init__(self, model: Model, rate_hz: float) -> None:
        super().__init__(model, rate_hz)
        self._magnitude = CentredMagnitude(rate_hz)
        self._windows = Windows(rate_hz, 1)

    @classmethod
    def fit(cls, vibration: Iterable[Floats], other: Iterable[Floats], rate_hz: float, units: int) -> Model:
        """Return a model with `units` hidden units, trained on repetitions of vibration and of other activity.

        Each repetition is in g, with a column an axis. Repetitions too short for one window raise `UserError`.
        """

        def peaks(repetitions: Iterable[Floats]) -> Floats:
            windows = _examples((CentredMagnitude(rate_hz).step(g) for g in repetitions), rate_hz)
            return np.array([largest_peaks(window[:, 0], rate_hz) for window in windows])

        return Model(network=_train(peaks(vibration), peaks(other), units, cls._DECAY))

    @override
    def step(self, g: Floats) -> None:
        for window in self._windows.step(self._magnitude.step(g)):
            self.probability = self._network.probability(largest_peaks(window[:, 0], self._rate_hz))
            self.vibrating, self.unsure = self.probability > self.THRESHOLD, False


class Sustained(Detector):
    """Our own detector: a network judges each window's `Texture`, and must agree for `CONFIRM_S` in a row.

    It is slow to start, because a false start would stimulate. It is quick to end, because weak shaking in the newest
    frames is enough to end it.
    """

    inputs = TEXTURES
    START, KEEP = 0.8, 0.3
    CONFIRM_S = 0.9
    _UNITS = 10
    _DECAY = 1e-3
    _WEAKEST_PERCENTILE = 5
    _LEAST_SHARE_OF_WEAKEST = 0.4

    def __init__(self, model: Model, rate_hz: float) -> None:
        super().__init__(model, rate_hz)
        self._texture = Texture(rate_hz)
        self._windows = Windows(rate_hz, AXES)
        self._in_a_row = 0

    @classmethod
    def fit(cls, vibration: Iterable[Floats], other: Iterable[Floats], rate_hz: float) -> Model:
        """Return a model trained on repetitions of vibration and of other activity, and on variations of both.

        Each repetition is in g, with a column an axis. Repetitions too short for one window raise `UserError`.
        """
        texture = Texture(rate_hz)
        shaking_g, others_g = _examples(vibration, rate_hz), _examples(other, rate_hz)
        shakes_g = [texture.of(window)[1] for window in shaking_g]
        shaking = [texture.of(window)[0] for window in (*shaking_g, *weaker_and_tilting(shaking_g, rate_hz))]
        others = [texture.of(window)[0] for window in (*others_g, *brisker(others_g, rate_hz))]
        return Model(
            network=_train(np.array(shaking), np.array(others), cls._UNITS, cls._DECAY),
            least_g=cls._LEAST_SHARE_OF_WEAKEST * float(np.percentile(shakes_g, cls._WEAKEST_PERCENTILE)),
        )

    @override
    def step(self, g: Floats) -> None:
        for window in self._windows.step(g):
            features, shake_g = self._texture.of(window)
            self.probability = self._network.probability(features) if shake_g > self._model.least_g else 0.0
            likely = self.probability > (self.KEEP if self.vibrating else self.START)
            self._in_a_row = self._in_a_row + 1 if likely else 0
            self.vibrating = self._in_a_row >= round(self.CONFIRM_S / PERIOD_S)
            self.unsure = self.probability > self.KEEP and not self.vibrating


def _examples(repetitions: Iterable[Floats], rate_hz: float) -> Floats:
    """Windows that lie wholly within one repetition."""
    skipped = round(REACTION_S * rate_hz)
    windows = [window for g in repetitions for window in Windows(rate_hz, g.shape[1]).step(g[skipped:])]
    if not windows:
        raise UserError(
            "The repetitions are too short to learn vibration from; make each last at least {s:.0f} s.",
            s=math.ceil(WINDOW_S + REACTION_S),
        )
    return np.array(windows[:: math.ceil(len(windows) / _MOST_EXAMPLES)])


def _train(vibration: Floats, other: Floats, units: int, decay: float) -> Weights:
    inputs = np.concatenate([vibration, other])
    return train(inputs, np.arange(len(inputs)) < len(vibration), units, decay)
