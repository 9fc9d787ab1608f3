"""Whether an accelerometer can be trusted. Unlike EMG, a healthy one may repeat a reading while it lies still."""

from collections import deque

import numpy as np

from emgfes.pipeline.quality import RAILED_SHARE_OF_RANGE, Defect, SignalProblem
from emgfes.samples import Block

_LOST_WINDOW_S = 0.28
_STUCK_S = 0.12  # three readings at 25 Hz
_LEAST_GRAVITY_G = 0.1
_SHAKING_STEP_G = 0.02  # more than one step of a coarse sensor, which may be 0.016 g


class MotionMonitor:
    """Watches an accelerometer for lost samples and for stuck readings.

    A repeated reading counts as stuck only where stillness cannot explain it: the reading shows no gravity, or the
    repeats began abruptly during a shaking. Readings that stay at the end of the range count as stuck too.
    """

    def __init__(self, rate_hz: float, range_g: float) -> None:
        self._rail_g = RAILED_SHARE_OF_RANGE * range_g
        self._enough = round(_STUCK_S * rate_hz)
        self._bridged: deque[bool] = deque(maxlen=(size := round(_LOST_WINDOW_S * rate_hz)))
        self._most_bridged = size // 2
        self._steps_g: deque[float] = deque([0.0], maxlen=size)  # the changes between readings, up to the last
        self._last_g: list[float] | None = None
        self._repeats = self._railed = 0

    def step(self, hop: Block) -> SignalProblem | None:
        """Take one hop of readings in g, a column an axis, and return what is wrong with the sensor now, or None."""
        self._bridged.extend(hop.bridged.tolist())
        if not np.isfinite(hop.uv).all():
            return SignalProblem(Defect.STUCK)
        for g in hop.uv.tolist():
            self._note(g)
        if self._bridged.count(True) > self._most_bridged:
            return SignalProblem(Defect.LOST)
        if self._railed > self._enough or (self._repeats >= self._enough and not self._could_be_still()):
            return SignalProblem(Defect.STUCK, age_s=_STUCK_S)
        return None

    def _note(self, g: list[float]) -> None:
        self._railed = self._railed + 1 if max(map(abs, g)) >= self._rail_g else 0
        if g == self._last_g:
            self._repeats += 1
        elif self._last_g is not None:
            self._steps_g.extend([0.0] * min(self._repeats, self._most_bridged + 1))
            self._steps_g.append(max(abs(new - old) for new, old in zip(g, self._last_g, strict=True)))
            self._repeats = 0
        self._last_g = g

    def _could_be_still(self) -> bool:
        shaking = 2 * sum(step_g > _SHAKING_STEP_G for step_g in self._steps_g) > len(self._steps_g)
        return not shaking and max(map(abs, self._last_g or [0])) > _LEAST_GRAVITY_G
