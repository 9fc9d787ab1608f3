"""A comb filter that removes the mains frequency and its harmonics."""

import numpy as np

from emgfes.pipeline.mains import WINDOW_S
from emgfes.samples import Floats


class MainsComb:
    """Subtracts from each sample the mean of the samples at the same phase of the mains in the last 100 ms."""

    def __init__(self, rate_hz: float, mains_hz: float, channels: int) -> None:
        # A period of 60 Hz is seldom a whole number of samples, but a few periods are.
        lengths = [cycles * rate_hz / mains_hz for cycles in range(1, round(WINDOW_S * mains_hz) + 1)]
        lag = round(min(lengths, key=lambda length: round(abs(length - round(length)), 6)))
        self._lags = lag * np.arange(1, max(1, round(WINDOW_S * rate_hz / lag)) + 1)
        self._earlier = np.zeros((self._lags[-1], channels))

    def step(self, uv: Floats) -> Floats:
        """Take the next samples in µV, a column a channel, and return them without hum or offset."""
        both = np.concatenate([self._earlier, uv])
        rows = len(self._earlier) + np.arange(len(uv))
        self._earlier = both[len(uv) :]
        combed: Floats = uv - both[rows[:, None] - self._lags].mean(axis=1)
        return combed
