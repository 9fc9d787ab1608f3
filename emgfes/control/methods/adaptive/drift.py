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
    """How far the resting level of each channel, and the level of the movements, have moved since calibration."""

    def __init__(self, rest: Floats, movements: Floats) -> None:
        """`rest` is each channel's mean log power at rest, and `movements` has a row like it for each movement."""
        self._rest = rest
        # However it creeps up, rest stays nearer to where it was than to either movement.
        self._highest = min(_MOST_REST_SHIFT, max(0.0, float((movements - rest).max(axis=1).min()) / 3))
        self.rest_shift = np.zeros(len(rest))
        self.gain_shift = 0.0

    def at_rest(self, log_power: Floats) -> None:
        """Learn from one hop that is surely rest. A hold must never be passed, or it would come to count as rest."""
        moved = self.rest_shift + (log_power - self._rest - self.rest_shift) * (HOP_S / _REST_MEMORY_S)
        self.rest_shift = np.minimum(np.maximum(moved, -_MOST_REST_SHIFT), self._highest)

    def in_hold(self, amplitude: float) -> None:
        """Learn from one hop of a hold, whose amplitude is 1 at full effort.

        The strongest recent holds come to count as full effort. Gentle work changes the gain only slowly.
        """
        error = 2 * math.log(max(amplitude, 0.5))
        moved = self.gain_shift + error * HOP_S / (_GAIN_UP_S if error > 0 else _GAIN_DOWN_S)
        self.gain_shift = min(_MOST_GAIN_SHIFT, max(-_MOST_GAIN_SHIFT, moved))
