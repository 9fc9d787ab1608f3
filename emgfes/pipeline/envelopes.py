"""The amplitude of filtered EMG."""

from collections import deque
from typing import Literal

import numpy as np

from emgfes.pipeline.hops import Hopper
from emgfes.samples import Block, Floats

Measure = Literal["rms", "rectified_mean"]


def amplitude_uv(uv: Floats, measure: Measure = "rms") -> Floats:
    """One value a channel."""
    value: Floats = np.sqrt(np.mean(uv * uv, axis=0)) if measure == "rms" else np.mean(np.abs(uv), axis=0)
    return value


class Windows:
    """The amplitude of consecutive windows that do not overlap."""

    def __init__(self, samples: int, measure: Measure) -> None:
        self._hopper = Hopper(samples)
        self._measure: Measure = measure

    def step(self, uv: Floats) -> list[Floats]:
        return [amplitude_uv(window.uv, self._measure) for window in self._hopper.cut(Block.of(uv))]


class RunningMedian:
    """The median of the latest values; of all of them, until there are enough."""

    def __init__(self, length: int) -> None:
        self._values: deque[Floats] = deque(maxlen=length)

    def step(self, value: Floats) -> Floats:
        self._values.append(value)
        ordered = np.sort(np.array(self._values), axis=0)
        middle: Floats = (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
        return middle
