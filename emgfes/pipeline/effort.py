"""The level of one muscle's EMG, for signals in which only a few samples of each pulse period are clean."""

import math
from collections import deque
from typing import NamedTuple

from emgfes.pipeline.filters import HopFilter
from emgfes.pipeline.hops import HOP_S, hop_samples
from emgfes.samples import Floats

STEADY_S = 0.44
QUICK_S = 0.18
_BRIEF_HOPS = 4
_FALL, _RISE = 3.5, 3.0  # a level seldom falls or rises by these factors by chance


class Reading(NamedTuple):
    """An EMG level in µV, averaged over a long time, over the last `QUICK_S`, and over the last 80 ms."""

    steady_uv: float
    quick_uv: float
    brief_uv: float


class EffortMeter:
    """Measures the level of the first channel, after filtering it with `sections`.

    The steady level is averaged over `steady_s` seconds. When the quick level rises or falls plainly, the steady level
    drops its older values, so that it does not lag. With `peak`, each level is the largest rectified sample in the
    quick level's window.
    """

    def __init__(self, sections: Floats, rate_hz: float, steady_s: float = STEADY_S, peak: bool = False) -> None:
        self._filter = HopFilter(sections, hop_samples(rate_hz), channels=1)
        self._peak = peak
        self._quick: deque[float] = deque(maxlen=round(min(steady_s, QUICK_S) / HOP_S))
        self._earlier: deque[float] = deque(maxlen=max(0, round((steady_s - QUICK_S) / HOP_S)))

    def step(self, uv: Floats) -> Reading:
        """Take one hop of samples in µV, a column a channel, and return the levels that include it."""
        filtered = self._filter.step(uv[:, :1])[:, 0]
        quick, earlier = self._quick, self._earlier
        if len(quick) == quick.maxlen:
            earlier.append(quick[0])
        # The mean of each hop's RMS is swayed less by one disturbed period than the RMS of them all.
        quick.append(float(abs(filtered).max()) if self._peak else math.sqrt(filtered @ filtered / len(filtered)))
        if self._peak:
            return Reading(max(quick), max(quick), max(quick))
        now_uv = sum(quick) / len(quick)
        if earlier and not now_uv / _RISE < sum(earlier) / len(earlier) < now_uv * _FALL:
            earlier.clear()
        brief = list(quick)[-_BRIEF_HOPS:]
        return Reading((sum(quick) + sum(earlier)) / (len(quick) + len(earlier)), now_uv, sum(brief) / len(brief))
