"""The features of the last 60 ms of EMG, computed at every hop.

A channel's power is its mean square. Its colour is its correlation with itself 4 ms earlier. Colour helps to tell
muscles apart, because a distant muscle's signal has less of the high frequencies than a near one's.
"""

import operator
from typing import NamedTuple

import numpy as np

from emgfes.pipeline.filters import HopFilter, emg_band
from emgfes.pipeline.hops import hop_samples
from emgfes.samples import Floats

WINDOW_HOPS = 3
_LOW_PASS_HZ = 200.0
_LAG_S = 0.004
_MOST_CHANNELS_WITH_COLOUR = 4  # with more, the pattern of powers is enough, and colour adds only noise
_FLOOR_UV2 = 1e-3
_KNOCK_CORRELATION = 0.75  # a wave slower than 30 Hz correlates more than this with itself 4 ms earlier
_LEAST_SPIKE_SHARE = 0.7
_SPIKE_BY_CHANCE = 0.002


class Features(NamedTuple):
    """The features of one window, with the power in µV² and the filtered samples in µV that they come from."""

    vector: Floats  # each channel's log power and then, with up to four channels, each channel's colour
    power_uv2: Floats
    filtered_uv: Floats  # the newest hop


class FeatureWindow:
    """Filters raw EMG, and measures the features of its last `WINDOW_HOPS` hops."""

    def __init__(self, rate_hz: float, mains_hz: int, channels: int) -> None:
        hop = hop_samples(rate_hz)
        self._filter = HopFilter(emg_band(rate_hz, mains_hz, low_hz=_LOW_PASS_HZ), hop, channels)
        self._lag = max(1, round(_LAG_S * rate_hz))
        self._uv = np.zeros((WINDOW_HOPS * hop + self._lag, channels))
        self._mean = np.full(WINDOW_HOPS * hop, 1 / (WINDOW_HOPS * hop))
        samples = len(self._mean)
        self._spike_share = max(_LEAST_SPIKE_SHARE, 1 - (_SPIKE_BY_CHANCE / samples) ** (2 / (samples - 2)))
        self._ones = np.ones(channels)
        self._coloured = channels <= _MOST_CHANNELS_WITH_COLOUR

    def step(self, uv: Floats) -> Features:
        """Take one hop of raw samples in µV, a column a channel, and return the features of the window that it ends."""
        filtered = self._filter.step(uv)
        self._uv = np.concatenate([self._uv[len(uv) :], filtered])
        now, earlier = self._uv[self._lag :], self._uv[: -self._lag]
        power = self._mean.dot(now * now) + _FLOOR_UV2
        if not self._coloured:
            return Features(np.log(power), power, filtered)
        colour = 2 * self._mean.dot(now * earlier) / (power + self._mean.dot(earlier * earlier))
        return Features(np.concatenate([np.log(power), colour]), power, filtered)

    def looks_like_a_knock(self) -> bool:
        """Return whether the window is mostly a slow wave or one spike, as a moved cable gives and no muscle does."""
        now, earlier = self._uv[self._lag :], self._uv[: -self._lag]
        energy = (now * now).dot(self._ones).tolist()
        total = sum(energy)
        slow = 2 * np.vdot(now, earlier) > _KNOCK_CORRELATION * (total + np.vdot(earlier, earlier))
        spike = max(map(operator.add, energy, energy[1:]))  # the high-pass spreads a spike over two samples
        return bool(slow or spike > self._spike_share * total)


def feature_count(channels: int) -> int:
    """Return the length of `Features.vector` for this many channels."""
    return 2 * channels if channels <= _MOST_CHANNELS_WITH_COLOUR else channels
