"""Muscle fatigue, from the fall of the EMG's median frequency."""

import numpy as np

from emgfes.pipeline.hops import Hopper
from emgfes.samples import Block, Floats

TIRED = 0.15  # the `FatigueMeter.index` at which a break is suggested
_WINDOW_S = 0.5
_BASELINE_WINDOWS = 30
_MEMORY_WINDOWS = 30


def median_frequency_hz(uv: Floats, rate_hz: float) -> float:
    """Return the frequency that halves the power of the samples' spectrum, summed over their channels (columns)."""
    power = (np.abs(np.fft.rfft(uv, axis=0)) ** 2).sum(axis=1)
    return float(np.interp(power.sum() / 2, np.cumsum(power), np.fft.rfftfreq(len(uv), 1 / rate_hz)))


class FatigueMeter:
    """Measures how far the median frequency of one muscle has fallen. Feed it only while that muscle contracts.

    The first 15 s that it is fed are the baseline, because the electrodes sit differently each day.
    """

    def __init__(self, rate_hz: float) -> None:
        self.index = 0.0  # the share by which the median frequency has fallen
        self._rate_hz = rate_hz
        self._hopper = Hopper(round(_WINDOW_S * rate_hz))
        self._windows = 0
        self._baseline_hz = self._recent_hz = 0.0

    @property
    def memory(self) -> tuple[int, float, float, float]:
        """What it has measured so far: the windows, the baseline and the recent median in Hz, and the index."""
        return self._windows, self._baseline_hz, self._recent_hz, self.index

    @memory.setter
    def memory(self, values: tuple[int, float, float, float]) -> None:
        self._windows, self._baseline_hz, self._recent_hz, self.index = values

    def step(self, filtered_uv: Floats) -> None:
        """Take any number of filtered samples in µV, and update `index` for each half second that they complete."""
        for window in self._hopper.cut(Block.of(filtered_uv)):
            self._windows += 1
            hz = median_frequency_hz(window.uv, self._rate_hz)
            self._recent_hz += (hz - self._recent_hz) / min(self._windows, _MEMORY_WINDOWS)
            if self._windows <= _BASELINE_WINDOWS:
                self._baseline_hz = self._recent_hz
            self.index = max(0.0, 1 - self._recent_hz / self._baseline_hz) if self._baseline_hz else 0.0
