"""A stand-in for the amplifier, for a method that reads no signal."""

import numpy as np
from typing_extensions import override

from emgfes.devices.amplifier import Amplifier
from emgfes.samples import TICK_HZ, Block


class Metronome(Amplifier):
    """Gives `TICK_HZ` samples a second that have no channels, so that the loop still has hops to step by."""

    rate_hz = TICK_HZ

    def __init__(self) -> None:
        self._next_s: float | None = None

    @override
    def read(self, now_s: float) -> Block:
        if self._next_s is None or abs(now_s - self._next_s) > 1:  # the clock was changed, or the computer slept
            self._next_s = now_s
        count = max(0, int((now_s - self._next_s) * TICK_HZ + 1))
        self._next_s += count / TICK_HZ
        return Block.of(np.empty((count, 0)))

    def close(self) -> None:
        """Do nothing, because there is no device to release."""
