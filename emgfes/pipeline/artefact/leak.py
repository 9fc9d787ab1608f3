"""Noticing pulses on an arm that is not stimulated."""

import math
from collections import deque

import numpy as np

from emgfes.pipeline.artefact.periods import Rhythm
from emgfes.pipeline.artefact.template import FLOOR_UV2
from emgfes.pipeline.hops import hop_samples
from emgfes.samples import Floats

_PLACES = 8
_QUICK_CONTRAST, _SLOW_CONTRAST = 70.0, 9.0  # an hour of real EMG, on eight channels, reached 25 and 6


class SpikeTrain:
    """Tests whether one place in each of the last periods towers over all the others."""

    def __init__(self, rhythm: Rhythm, periods: int, misses: int) -> None:
        period, self._misses = rhythm.period, misses
        self.samples = math.ceil((periods + 1) * period)
        width = max(round(period) - rhythm.clean_samples - 1, round(period / 3))
        starts = period * (np.arange(periods) + np.arange(_PLACES)[:, None] / _PLACES)
        rows = np.minimum(self.samples - 1, np.round(starts).astype(int)[:, :, None] + np.arange(width))
        self._spikes = rows + self.samples * np.arange(_PLACES)[:, None, None]
        every = np.arange(self.samples)
        calm = (every >= rows[:, :1, 0]) & (every < rows[:, -1:, 0] + int(period))
        calm.flat[self._spikes.ravel()] = False
        # Offset, drift and hum are fitted to the calm samples alone, or the spikes would leak into them.
        along, turns = (
            np.linspace(-1, 1, self.samples),
            2 * np.pi * rhythm.mains_hz / rhythm.rate_hz * np.arange(self.samples),
        )
        self._shapes = np.column_stack([along**0, along, along**2, np.cos(turns), np.sin(turns)])
        self._fits = np.linalg.pinv(calm[:, :, None] * self._shapes, 1e-3)
        self._mean = (calm / (calm.sum(axis=1, keepdims=True) - 5))[:, None, :]
        # What is not fitted is predicted less well, which must not pass for a spike.
        doubt = np.einsum("ni,pij,nj->pn", self._shapes, self._fits @ self._fits.transpose(0, 2, 1), self._shapes)
        self._weights = 1 / (1 + doubt.ravel()[self._spikes, None])

    def contrast(self, uv: Floats) -> float:
        """The power of the weakest spike that counts, over that between the spikes."""
        uv = uv[-self.samples :] - uv[-1]
        left = uv - self._shapes @ (self._fits @ uv)
        left *= left
        peaks = np.sort((self._weights * left.reshape(-1, uv.shape[1])[self._spikes]).max(axis=2), axis=1)[:, self._misses]
        return float((peaks / ((self._mean @ left)[:, 0] + FLOOR_UV2)).max())


class LeakDetector:
    """A quick test for a plain leak, and a slower one for a leak that hides in the EMG."""

    def __init__(self, rhythm: Rhythm) -> None:
        self._quick, self._slow = SpikeTrain(rhythm, 5, 0), SpikeTrain(rhythm, 14, 3)
        self.recent: deque[Floats] = deque(maxlen=math.ceil(self._slow.samples / hop_samples(rhythm.rate_hz)))
        self._hops = 0

    def step(self, uv: Floats) -> bool:
        self.recent.append(uv)
        self._hops += 1
        if self._hops % 3 or len(self.recent) != self.recent.maxlen:
            return False
        uv = np.concatenate(self.recent)
        return self._quick.contrast(uv) > _QUICK_CONTRAST or (self._hops % 12 == 0 and self._slow.contrast(uv) > _SLOW_CONTRAST)
