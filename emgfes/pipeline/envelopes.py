"""The amplitude of filtered EMG."""

from collections import deque
from typing import Literal

import numpy as np

from emgfes.pipeline.hops import Hopper
from emgfes.samples import Block, Floats

Measure = Literal["rms", "rectified_mean"]


def amplitude_uv(uv: Floats, measure: Measure = "rms") -> Floats:
    """Return each column's RMS or rectified mean in µV, given filtered samples with a column a channel."""
    value: Floats = np.sqrt(np.mean(uv * uv, axis=0)) if measure == "rms" else np.mean(np.abs(uv), axis=0)
    return value


class Windows:
    """Measures the amplitude of consecutive windows of `samples` samples, which do not overlap."""

    def __init__(self, samples: int, measure: Measure) -> None:
        self._hopper = Hopper(samples)
        self._measure: Measure = measure

    def step(self, uv: Floats) -> list[Floats]:
        """Take any number of samples in µV, and return each channel's amplitude for each window that they complete."""
        return [amplitude_uv(window.uv, self._measure) for window in self._hopper.cut(Block.of(uv))]


class RunningMedian:
    """The median of the latest `length` values, or of all the values while there are fewer."""

    def __init__(self, length: int) -> None:
        self._values: deque[Floats] = deque(maxlen=length)

    def step(self, value: Floats) -> Floats:
        """Take one new value for each channel, and return each channel's median in the same unit."""
        self._values.append(value)
        ordered = np.sort(np.array(self._values), axis=0)
        middle: Floats = (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
        return middle
