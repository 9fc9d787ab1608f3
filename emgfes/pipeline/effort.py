"""The level of one muscle's EMG, where only a few samples of each period are there to measure it by."""

import math
from collections import deque
from typing import NamedTuple

from emgfes.pipeline.filters import HopFilter
from emgfes.pipeline.hops import HOP_S, hop_samples
from emgfes.samples import Floats

STEADY_S = 0.44
QUICK_S = 0.18
_FALL, _RISE = 3.5, 3.0  # changes that chance seldom makes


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
        filtered = self._filter.step(uv[:, :1])[:, 0]
        quick, earlier = self._quick, self._earlier
        if len(quick) == quick.maxlen:
            earlier.append(quick[0])
        # The mean of each hop's RMS is swayed less by one disturbed period than the RMS of them all.
        quick.append(float(abs(filtered).max()) if self._peak else math.sqrt(filtered @ filtered / len(filtered)))
        if self._peak:
            return Reading(max(quick), max(quick))
        now_uv = sum(quick) / len(quick)
        if earlier and not now_uv / _RISE < sum(earlier) / len(earlier) < now_uv * _FALL:
            earlier.clear()
        return Reading((sum(quick) + sum(earlier)) / (len(quick) + len(earlier)), now_uv)
