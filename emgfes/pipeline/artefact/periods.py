"""What every way of removing artefact shares: finding the pulses' rhythm in the signal, and playing what is clean."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from emgfes.samples import Floats

SMEAR_SAMPLES = 3  # a sigma-delta converter spreads a pulse over this many
M_WAVE_S = 0.030
PULSE_S = 0.002
_FINEST_S = 0.001
# What it costs to move the place by 4 ms or by one sample, whichever is longer, and to move it anywhere.
# A cost is a log likelihood.
_SLIP_COST, _LEAP_COST = 3.0, 9.0


class Rhythm(NamedTuple):
    """What is known beforehand. The devices share no clock, so the pulses' period is only nearly right."""

    rate_hz: float
    mains_hz: float
    pulse_hz: float
    same_arm: bool  # whether an M-wave follows each pulse

    @property
    def period(self) -> float:
        return self.rate_hz / self.pulse_hz

    @property
    def clean_samples(self) -> int:
        """How many of each period neither pulse nor M-wave can have reached, give or take an M-wave's faint end."""
        spoilt = M_WAVE_S * self.rate_hz - 1 if self.same_arm else PULSE_S * self.rate_hz
        return math.floor(self.period - SMEAR_SAMPLES - spoilt + 0.01)


class PeriodStage(ABC):
    """Takes one clean stretch from each period, and plays it to and fro until the next is ready.

    So the output has the voluntary EMG's strength and colour throughout, and neither offset nor hum.
    """

    def __init__(self, rhythm: Rhythm, channels: int) -> None:
        self.rhythm = rhythm
        self._notch = max(1, int(_FINEST_S * rhythm.rate_hz))
        self._slip_cost = _SLIP_COST * min(1.0, self._notch / rhythm.rate_hz / 0.004)
        count = round(rhythm.period / self._notch)
        self._shifts = self._notch * (
            np.arange(count) - count + count // 4 + 1
        )  # looking further ahead is waiting longer
        self._unmoved = int(np.flatnonzero(self._shifts == 0)[0])
        self._costs = np.zeros(count)
        self._kept = math.ceil(3 * rhythm.period)
        self._uv = np.empty((0, channels))
        self._taken = self._stretches = 0
        self._expected = 2.5 * rhythm.period  # the place in the next period, as a sample's index
        self._stretch = self._playing = np.zeros((1, channels))
        self._signs = np.random.default_rng(0)

    @property
    def ready(self) -> bool:
        """Until then the output is silent, whatever the muscle does."""
        return self._stretches > 1

    def step(self, uv: Floats) -> Floats:
        self._uv = np.concatenate([self._uv[-self._kept :], uv])
        self._taken += len(uv)
        while round(self._expected) + self._shifts[-1] <= self._taken:
            self._stretch = self._playing = self._next_stretch()
            self._stretches += 1
        while len(self._playing) < len(uv):
            # Without the changes of sign, the repeats would make lines that a later filter could null.
            self._stretch = self._stretch[::-1] * (1 if self._signs.random() < 0.5 else -1)
            self._playing = np.concatenate([self._playing, self._stretch])
        played, self._playing = self._playing[: len(uv)], self._playing[len(uv) :]
        return played

    def _next_stretch(self) -> Floats:
        """Follow the cheapest path through the periods: it keeps its place, drifts, or leaps to a new train."""
        first = self._taken - len(self._uv)
        places = round(self._expected) - first + self._shifts
        slipped = np.minimum(np.roll(self._costs, 1), np.roll(self._costs, -1)) + self._slip_cost
        costs = np.minimum(np.minimum(self._costs, slipped), _LEAP_COST) + self._cost(self._uv, first, places)
        best = int(costs.argmin())
        self._costs = np.roll(costs - costs[best], self._unmoved - best)
        self._expected += self._shifts[best] + self.rhythm.period
        return self._clean(self._uv, first, int(places[best]), int(self._shifts[best]))

    @abstractmethod
    def _cost(self, uv: Floats, first: int, places: np.typing.NDArray[np.int64]) -> Floats:
        """How unlikely each place in `uv` is. `first` is the index of its first sample in the whole signal."""

    @abstractmethod
    def _clean(self, uv: Floats, first: int, place: int, shift: int) -> Floats:
        """The voluntary EMG of the period that ends near `place`, which is `shift` samples later than expected."""
