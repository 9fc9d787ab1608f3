"""Following slow change in the electrodes, within bounds. All shifts are in log power."""

import math

import numpy as np

from emgfes.pipeline.hops import HOP_S
from emgfes.samples import Floats

_REST_MEMORY_S = 30.0
_MOST_REST_SHIFT = 2 * math.log(2)  # twice or half the amplitude
_MOST_GAIN_SHIFT = 2 * math.log(1.5)
_GAIN_UP_S, _GAIN_DOWN_S = 30.0, 240.0


class Drift:
    def __init__(self, rest: Floats, movements: Floats) -> None:
        """Each channel's mean at rest, and in each movement."""
        self._rest = rest
        # However it creeps up, rest stays nearer to where it was than to either movement.
        self._highest = min(_MOST_REST_SHIFT, max(0.0, float((movements - rest).max(axis=1).min()) / 3))
        self.rest_shift = np.zeros(len(rest))
        self.gain_shift = 0.0

    def at_rest(self, log_power: Floats) -> None:
        """Only for hops that are surely rest, so that a hold, however long, teaches nothing."""
        moved = self.rest_shift + (log_power - self._rest - self.rest_shift) * (HOP_S / _REST_MEMORY_S)
        self.rest_shift = np.minimum(np.maximum(moved, -_MOST_REST_SHIFT), self._highest)

    def in_hold(self, amplitude: float) -> None:
        """The strongest recent holds come to count as full effort. Gentle work lowers the gain only slowly."""
        error = 2 * math.log(max(amplitude, 0.5))
        moved = self.gain_shift + error * HOP_S / (_GAIN_UP_S if error > 0 else _GAIN_DOWN_S)
        self.gain_shift = min(_MOST_GAIN_SHIFT, max(-_MOST_GAIN_SHIFT, moved))
