"""Causal filters that carry their state from hop to hop."""

import numpy as np

from emgfes.pipeline.butterworth import band_stop, high_pass, low_pass
from emgfes.pipeline.mains import folded_hz
from emgfes.samples import Floats

HIGH_PASS_HZ = 15.0
LOW_PASS_HZ = 100.0
STOP_HALF_WIDTH_HZ = 2.0


def emg_band(rate_hz: float, mains_hz: float, high_hz: float = HIGH_PASS_HZ, low_hz: float = LOW_PASS_HZ) -> Floats:
    """Return the second-order sections that keep the EMG band and stop the mains, for samples at `rate_hz`.

    `high_hz` is the corner of the high-pass, and `low_hz` is the corner of the low-pass.
    """
    parts = [high_pass(4, high_hz, rate_hz)]
    if low_hz < rate_hz / 2:  # a slower board has nothing above the corner to remove
        parts.append(low_pass(4, low_hz, rate_hz))
    seen_hz = folded_hz(mains_hz, rate_hz)
    below_hz = seen_hz - STOP_HALF_WIDTH_HZ
    parts.append(band_stop(below_hz, seen_hz, rate_hz) if rate_hz / 2 - seen_hz > 1 else low_pass(4, below_hz, rate_hz))
    return np.vstack(parts)


class HopFilter:
    """Applies a cascade of second-order sections to a stream that comes in hops of `hop` samples.

    A filter is linear in its input and its state, so one hop is one matrix product. The matrix is found by running the
    cascade once on unit vectors.
    """

    def __init__(self, sections: Floats, hop: int, channels: int) -> None:
        size = hop + 2 * len(sections)
        self._matrix = np.eye(size)
        states = self._matrix[hop:].reshape(len(sections), 2, size)
        for value in self._matrix[:hop]:
            for (b0, b1, b2, _, a1, a2), state in zip(sections, states, strict=True):
                out = b0 * value + state[0]
                state[0], state[1] = b1 * value - a1 * out + state[1], b2 * value - a2 * out
                value[:] = out
        self._hop = hop
        self._input_and_state = np.zeros((size, channels))

    def step(self, uv: Floats) -> Floats:
        """Take exactly one hop of samples, a column a channel, and return it filtered, in the same shape and unit."""
        self._input_and_state[: self._hop] = uv
        result: Floats = self._matrix.dot(self._input_and_state)
        self._input_and_state[self._hop :] = result[self._hop :]
        return result[: self._hop]
