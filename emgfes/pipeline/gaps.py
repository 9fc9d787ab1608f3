"""Filling in lost samples in a way that does not disturb the filters."""

from collections import deque

import numpy as np

from emgfes.pipeline.hops import hop_samples
from emgfes.pipeline.mains import WINDOW_S
from emgfes.samples import Block, Floats


class GapFiller:
    """Replaces each bridged sample with the sample a whole number of mains cycles earlier.

    A straight bridge interrupts the hum. That interruption passes through the mains stop, and looks like a twitch.
    """

    def __init__(self, rate_hz: float) -> None:
        windows = min((1, 2), key=lambda n: round(abs(n * WINDOW_S * rate_hz - round(n * WINDOW_S * rate_hz)), 6))
        self._lag = round(windows * WINDOW_S * rate_hz)
        self._recent: deque[Floats] = deque(maxlen=self._lag // hop_samples(rate_hz) + 1)

    def step(self, hop: Block) -> Block:
        """Take one hop, and return it with its bridged samples replaced. They stay marked as bridged.

        The first 100 to 200 ms of a stream pass unchanged, because there is nothing earlier to copy.
        """
        if np.count_nonzero(hop.bridged) and len(self._recent) == self._recent.maxlen:
            earlier = np.concatenate(self._recent)[-self._lag :][: len(hop)]
            hop = Block(np.where(hop.bridged[:, None], earlier, hop.uv), hop.bridged)
        self._recent.append(hop.uv)
        return hop
