"""The features of the last 60 ms of EMG, computed at every hop.

A channel's power is its mean square. Its colour is its correlation with itself 4 ms earlier. Colour helps to tell
muscles apart, because a distant muscle's signal has less of the high frequencies than a near one's.
"""

from functools import cache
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
        self._lag = lag_samples(rate_hz)
        self.recent_uv = np.zeros((WINDOW_HOPS * hop + self._lag, channels))  # the window, after the samples of one lag
        self._mean = np.full(WINDOW_HOPS * hop, 1 / (WINDOW_HOPS * hop))
        self._coloured = channels <= _MOST_CHANNELS_WITH_COLOUR

    def step(self, uv: Floats) -> Features:
        """Take one hop of raw samples in µV, a column a channel, and return the features of the window that it ends."""
        filtered = self._filter.step(uv)
        self.recent_uv = np.concatenate([self.recent_uv[len(uv) :], filtered])
        now, earlier = self.recent_uv[self._lag :], self.recent_uv[: -self._lag]
        power = self._mean.dot(now * now) + _FLOOR_UV2
        if not self._coloured:
            return Features(np.log(power), power, filtered)
        colour = 2 * self._mean.dot(now * earlier) / (power + self._mean.dot(earlier * earlier))
        return Features(np.concatenate([np.log(power), colour]), power, filtered)


def lag_samples(rate_hz: float) -> int:
    """Return the number of samples in the 4 ms over which colour is measured."""
    return max(1, round(_LAG_S * rate_hz))


@cache
def white_colour(rate_hz: float, mains_hz: int) -> float:
    """Return the colour that white noise has after the filters."""
    delays = np.exp(-1j * np.outer(np.arange(3), turns := np.linspace(0, np.pi, 4096)))
    sections = emg_band(rate_hz, mains_hz, low_hz=_LOW_PASS_HZ)
    power = np.abs(np.prod((sections[:, :3] @ delays) / (sections[:, 3:] @ delays), axis=0)) ** 2
    return float(power @ np.cos(turns * lag_samples(rate_hz)) / power.sum())


def feature_count(channels: int) -> int:
    """Return the length of `Features.vector` for this many channels."""
    return 2 * channels if channels <= _MOST_CHANNELS_WITH_COLOUR else channels
