"""In place of an amplifier, for a controller that reads nothing: samples without channels, which mark time."""

import numpy as np

from emgfes.devices.amplifier import Amplifier
from emgfes.samples import TICK_HZ, Block


class Metronome(Amplifier):
    rate_hz = TICK_HZ

    def __init__(self) -> None:
        self._next_s: float | None = None

    def read(self, now_s: float) -> Block:
        if self._next_s is None or abs(now_s - self._next_s) > 1:  # the clock was changed, or the computer slept
            self._next_s = now_s
        count = max(0, int((now_s - self._next_s) * TICK_HZ + 1))
        self._next_s += count / TICK_HZ
        return Block.of(np.empty((count, 0)))

    def close(self) -> None:
        """It holds no device."""
