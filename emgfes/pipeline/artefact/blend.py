"""Our own removal on the sound arm, where a leak is often small beside the EMG and few samples need be lost."""

from collections import deque

import numpy as np

from emgfes.pipeline.artefact.periods import Rhythm
from emgfes.pipeline.artefact.quiet import QuietStretch
from emgfes.pipeline.artefact.template import FLOOR_UV2
from emgfes.pipeline.filters import HopFilter, emg_band
from emgfes.pipeline.hops import hop_samples
from emgfes.samples import Floats

_DRIFT_HZ = 5.0
_PERIODS = 8
_MEMORY_HOPS = 50
_CAUTION = 0.2  # shrinks the weights, so that chance likenesses in the EMG are not taken off
# The whole signal's power over the quiet stretches': the most that it may be now, and lately.
_MOST_NOW, _MOST_LATELY = 20.0, 2.5
_MOST_ADDED = 1.5  # by taking off the echo, as a ratio of powers
_RELAXING = 0.25  # the quiet stretches' power over its usual
_LATELY_HOPS, _QUIET_HOPS = 20, 6


class EchoCanceller:
    """Takes off what the last periods predict. Three samples of each are weighed, so a period need not be whole."""

    def __init__(self, period: float, channels: int) -> None:
        self._lags = np.add.outer(np.round(period * np.arange(1, _PERIODS + 1)).astype(int), [-1, 0, 1]).ravel()
        self._past_uv = np.zeros((channels, self._lags[-1]))
        self._unit = np.eye(len(self._lags))
        self._products = np.tile(self._unit, (channels, 1, 1))
        self._likeness = np.zeros((channels, len(self._lags), 1))

    def step(self, uv: Floats) -> Floats:
        all_uv, now_uv = np.hstack([self._past_uv, uv.T]), uv.T[:, :, None]
        echoes_uv = all_uv[:, self._lags[-1] + np.arange(len(uv))[:, None] - self._lags]
        self._past_uv = all_uv[:, len(uv) :]
        ridge = _CAUTION * self._products.diagonal(0, 1, 2).mean(axis=1)[:, None, None] + FLOOR_UV2
        weights = np.linalg.solve(self._products + ridge * self._unit, self._likeness)
        # Scaled, so that a strong effort does not outweigh the rest that follows it.
        scaled = echoes_uv.transpose(0, 2, 1) / ((all_uv * all_uv).mean(axis=1)[:, None, None] + FLOOR_UV2)
        self._products += scaled @ echoes_uv - self._products / _MEMORY_HOPS
        self._likeness += scaled @ now_uv - self._likeness / _MEMORY_HOPS
        return np.asarray((now_uv - echoes_uv @ weights)[:, :, 0].T)


class Blend(QuietStretch):
    """Every sample, less its echo, while the pulses add little to the signal; otherwise the quiet stretches alone.

    The signal is judged before the echo is taken off, so nothing rests on how well that works.
    """

    def __init__(self, rhythm: Rhythm, channels: int) -> None:
        super().__init__(rhythm, channels)
        sections = emg_band(rhythm.rate_hz, rhythm.mains_hz, _DRIFT_HZ, rhythm.rate_hz)
        self._filter = HopFilter(sections, hop_samples(rhythm.rate_hz), channels)
        self._offset_uv: Floats | None = None
        self._echoes = EchoCanceller(rhythm.period, channels)
        self._quiet_uv2: deque[Floats] = deque(maxlen=_QUIET_HOPS)
        self._usual_uv2 = np.zeros(channels)
        self._lately = np.full(channels, _MOST_NOW)

    def step(self, uv: Floats) -> Floats:
        if self._offset_uv is None:
            self._offset_uv = uv[0]
        quiet_uv, whole_uv = super().step(uv), self._filter.step(uv - self._offset_uv)
        self._quiet_uv2.append((quiet_uv * quiet_uv).mean(axis=0))
        whole_uv2 = (whole_uv * whole_uv).mean(axis=0)
        quiet_uv2 = np.mean(self._quiet_uv2, axis=0) + FLOOR_UV2
        now = whole_uv2 / quiet_uv2
        self._usual_uv2 += (quiet_uv2 - self._usual_uv2) / _LATELY_HOPS
        relaxing = quiet_uv2 < _RELAXING * self._usual_uv2  # what the effort hid will show before `lately` knows
        self._lately += (np.minimum(now, _MOST_NOW) - self._lately) / _LATELY_HOPS
        # Just after an effort or a train, taking off the echo would put back what has ended.
        left_uv = self._echoes.step(whole_uv)
        left_uv = np.where((left_uv * left_uv).mean(axis=0) < _MOST_ADDED * whole_uv2, left_uv, whole_uv)
        return np.where((now < _MOST_NOW) & (self._lately < _MOST_LATELY) & ~relaxing, left_uv, quiet_uv)
