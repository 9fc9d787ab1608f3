"""Causal Butterworth filters that carry their state from hop to hop."""

import numpy as np
from scipy import signal

from emgfes.samples import Floats

HIGH_PASS_HZ = 15.0
LOW_PASS_HZ = 100.0
STOP_HALF_WIDTH_HZ = 2.0


def emg_band(rate_hz: float, mains_hz: float, high_hz: float = HIGH_PASS_HZ, low_hz: float = LOW_PASS_HZ) -> Floats:
    """Second-order sections of the high-pass, the low-pass and the mains stop."""
    parts = [signal.butter(4, high_hz, "highpass", fs=rate_hz, output="sos")]
    if low_hz < rate_hz / 2:  # a slower board has nothing above the corner to remove
        parts.append(signal.butter(4, low_hz, "lowpass", fs=rate_hz, output="sos"))
    seen_hz = abs(mains_hz - rate_hz * round(mains_hz / rate_hz))  # folded, if above the Nyquist frequency
    below_hz = seen_hz - STOP_HALF_WIDTH_HZ
    if rate_hz / 2 - seen_hz > 1:
        # The bilinear transform warps frequency; this upper edge keeps the null on the mains.
        warped = np.tan(np.pi * seen_hz / rate_hz) ** 2 / np.tan(np.pi * below_hz / rate_hz)
        edges_hz = [below_hz, np.arctan(warped) * rate_hz / np.pi]
        parts.append(signal.butter(2, edges_hz, "bandstop", fs=rate_hz, output="sos"))
    else:
        parts.append(signal.butter(4, below_hz, "lowpass", fs=rate_hz, output="sos"))
    return np.vstack(parts)


class HopFilter:
    """`scipy.signal.sosfilt` for hops of one size.

    A filter is linear in its input and its state, so one hop is one matrix product. That is some twenty times quicker
    than a call to `sosfilt`, which is used once, on unit vectors, to find the matrix.
    """

    def __init__(self, sections: Floats, hop: int, channels: int) -> None:
        size = hop + 2 * len(sections)
        unit = np.eye(size)
        out, state = signal.sosfilt(sections, unit[:hop], axis=0, zi=unit[hop:].reshape(-1, 2, size))
        self._matrix: Floats = np.vstack([out, state.reshape(-1, size)])
        self._hop = hop
        self._input_and_state = np.zeros((size, channels))

    def step(self, uv: Floats) -> Floats:
        self._input_and_state[: self._hop] = uv
        result = self._matrix @ self._input_and_state
        self._input_and_state[self._hop :] = result[self._hop :]
        return result[: self._hop]
