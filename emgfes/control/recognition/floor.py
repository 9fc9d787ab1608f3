"""The noise floor: the features of a resting arm as they are now, which may not be as they were at calibration."""

import numpy as np

from emgfes.pipeline.hops import HOP_S
from emgfes.samples import Floats

_MOST_FALL = 1.4  # in log power, below the calibration: half the amplitude
_RECENT_HOPS = 10
_RESTING_S = 1.0  # noise that is too weak to look like activity shows in the resting signal, averaged for this long
_MOST_OVER_RECENT = 0.8  # the signal cannot be quieter than its noise, except by about this much by chance
_FALLING_S = 1.0  # once it is, the floor was wrong, and follows the signal down for this long
_NOISY_RISE = 1.4  # twice the amplitude, on top of how the calibration's own rest varied
_NOISY_AFTER_S = 3.0
_NOISY_UNTIL_SHARE = 0.7  # of that rise


class Floor:
    """`features` is the floor. It rises only on a resting arm, and falls whenever the signal is below it."""

    def __init__(self, rest: Floats, rest_covariance: Floats, channels: int, memory_s: float) -> None:
        """`rest` and `rest_covariance` are the calibration's. At rest the floor follows the signal over `memory_s`."""
        self.leap(rest)
        self._channels, self._memory_s = channels, memory_s
        self._rest, self._recent = rest[:channels], rest.copy()
        self._falling_s = np.zeros(channels)
        self._noisy_rise = _NOISY_RISE + np.sqrt(np.abs(rest_covariance.diagonal()[:channels]))
        self._noisy_s = 0.0
        self.noisy_channel: int | None = None  # the one whose floor has risen most, once that is worth telling

    def hear(self, vector: Floats) -> None:
        """Take every hop's features, whatever the hand is doing."""
        self._recent += (vector - self._recent) / _RECENT_HOPS

    def at_rest(self, vector: Floats) -> None:
        """Take the features of a hop that is surely rest. A hold must never be passed, or it would become the floor."""
        self.features += (vector - self.features) * (HOP_S / self._memory_s)
        self._resting += (vector - self._resting) * (HOP_S / _RESTING_S)

    def leap(self, vector: Floats) -> None:
        """Take the mean features of a stretch that only noise explains."""
        self.features, self._resting = vector.copy(), vector.copy()

    @property
    def memory(self) -> tuple[list[float], float]:
        """The floor, and for how long it has been noisy."""
        return self.features.tolist(), self._noisy_s

    @memory.setter
    def memory(self, values: tuple[list[float], float]) -> None:
        self._recent, self._noisy_s = np.array(values[0]), values[1]
        self.leap(self._recent)
        self.settle(0.0)

    def rise(self, vector: Floats | None = None) -> float:
        """How far the loudest channel of these features, or else of the recent signal, is above the floor."""
        rises: list[float] = ((self._recent if vector is None else vector) - self.features).tolist()
        return max(rises[: self._channels])

    def settle(self, elapsed_s: float) -> None:
        """Hold the floor within its bounds, and update `noisy_channel`. Call it several times a second."""
        channels, lowest = self._channels, np.maximum(self._recent[: self._channels], self._rest)
        wrong = np.maximum(self.features, self._resting)[:channels] > lowest + _MOST_OVER_RECENT
        self._falling_s = np.where(wrong, _FALLING_S, self._falling_s - elapsed_s)
        for floor in (self.features, self._resting):
            for channel in np.flatnonzero((self._falling_s > 0) & (floor[:channels] > lowest)):
                # The colour goes with the power. The colour of noise that has ended would make true rest look strange.
                floor[channel::channels], floor[channel] = self._recent[channel::channels], lowest[channel]
            np.maximum(floor[:channels], self._rest - _MOST_FALL, out=floor[:channels])
        risen = (self._resting[:channels] - self._rest) / self._noisy_rise
        least = 1.0 if self.noisy_channel is None else _NOISY_UNTIL_SHARE
        self._noisy_s = self._noisy_s + elapsed_s if risen.max() > least else 0.0
        if self._noisy_s < _NOISY_AFTER_S:
            self.noisy_channel = None
        elif self.noisy_channel is None or risen[self.noisy_channel] < least:
            self.noisy_channel, self.features = int(risen.argmax()), self._resting.copy()
