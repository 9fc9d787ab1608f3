"""Filling lost samples so that the filters do not notice."""

from collections import deque

import numpy as np

from emgfes.pipeline.hops import hop_samples
from emgfes.pipeline.mains import WINDOW_S
from emgfes.samples import Block, Floats


class GapFiller:
    """Replaces each bridged sample with the one a whole number of mains cycles earlier.

    A straight line would cut the hum, and the cut passes the mains stop and looks like a twitch.
    """

    def __init__(self, rate_hz: float) -> None:
        windows = min((1, 2), key=lambda n: round(abs(n * WINDOW_S * rate_hz - round(n * WINDOW_S * rate_hz)), 6))
        self._lag = round(windows * WINDOW_S * rate_hz)
        self._recent: deque[Floats] = deque(maxlen=self._lag // hop_samples(rate_hz) + 1)

    def step(self, hop: Block) -> Block:
        if np.count_nonzero(hop.bridged) and len(self._recent) == self._recent.maxlen:
            earlier = np.concatenate(self._recent)[-self._lag :][: len(hop)]
            hop = Block(np.where(hop.bridged[:, None], earlier, hop.uv), hop.bridged)
        self._recent.append(hop.uv)
        return hop
