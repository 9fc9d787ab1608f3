"""The level of one muscle's EMG, where only a few samples of each period are there to measure it by."""

import math
from collections import deque
from typing import NamedTuple

from emgfes.pipeline.filters import HopFilter
from emgfes.pipeline.hops import HOP_S, hop_samples
from emgfes.samples import Floats

STEADY_S = 0.4
QUICK_S = 0.12
_FALL, _RISE = 5.0, 4.0  # changes of power that chance seldom makes


class Reading(NamedTuple):
    steady_uv: float
    quick_uv: float


class EffortMeter:
    """Of the first channel. The steady level averages for longer, but starts afresh at a plain change."""

    def __init__(self, sections: Floats, rate_hz: float, steady_s: float = STEADY_S, peak: bool = False) -> None:
        self._filter = HopFilter(sections, hop_samples(rate_hz), channels=1)
        self._peak = peak
        self._quick: deque[float] = deque(maxlen=round(min(steady_s, QUICK_S) / HOP_S))
        self._earlier: deque[float] = deque(maxlen=max(0, round((steady_s - QUICK_S) / HOP_S)))

    def step(self, uv: Floats) -> Reading:
        power = self._filter.step(uv[:, :1]) ** 2
        quick, earlier = self._quick, self._earlier
        if len(quick) == quick.maxlen:
            earlier.append(quick[0])
        quick.append(float(power.max() if self._peak else power.mean()))
        if self._peak:
            return Reading(math.sqrt(max(quick)), math.sqrt(max(quick)))
        now = sum(quick) / len(quick)
        if earlier and not now / _RISE < sum(earlier) / len(earlier) < now * _FALL:
            earlier.clear()
        return Reading(math.sqrt((sum(quick) + sum(earlier)) / (len(quick) + len(earlier))), math.sqrt(now))
