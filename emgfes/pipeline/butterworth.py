"""Butterworth filters as second-order sections, in SciPy's layout: a row of b0, b1, b2, a0, a1, a2 for each section.

Importing `scipy.signal` costs 75 MB and a second, in the window's process and again in the engine's. This module stands
in for it, and the tests compare its results with SciPy's.
"""

import numpy as np

from emgfes.samples import Floats


def low_pass(order: int, corner_hz: float, rate_hz: float) -> Floats:
    """Return the sections of a low-pass of even `order`, 3 dB down at `corner_hz`, for samples at `rate_hz`."""
    return _sections([pole * warp(corner_hz, rate_hz) for pole in _poles(order)], (1, 2, 1), unity_at=1)


def high_pass(order: int, corner_hz: float, rate_hz: float) -> Floats:
    """Return the sections of a high-pass of even `order`, 3 dB down at `corner_hz`, for samples at `rate_hz`."""
    return _sections([warp(corner_hz, rate_hz) / pole for pole in _poles(order)], (1, -2, 1), unity_at=-1)


def band_stop(lower_hz: float, null_hz: float, rate_hz: float) -> Floats:
    """Return the two sections of a band-stop with its null at `null_hz` and its lower corner at `lower_hz`.

    The prototype is of second order. The upper corner is placed so that the null falls exactly on `null_hz`.
    """
    lower, null = warp(lower_hz, rate_hz), warp(null_hz, rate_hz)
    poles = np.roots([1, -(null**2 / lower - lower) / _poles(2)[0], null**2])
    return _sections(list(poles), (1, -2 * np.cos(2 * np.pi * null_hz / rate_hz), 1), unity_at=1)


def warp(hz: float, rate_hz: float) -> float:
    """The analogue frequency that the bilinear transform maps to `hz`."""
    return float(np.tan(np.pi * hz / rate_hz))


def _poles(order: int) -> list[complex]:
    """One of each conjugate pair of the analogue prototype. The order must be even."""
    return [np.exp(1j * np.pi * (2 * k + order + 1) / (2 * order)) for k in range(order // 2)]


def _sections(poles: list[complex], zeros: tuple[float, float, float], unity_at: int) -> Floats:
    rows = []
    for pole in poles:
        z = (1 + pole) / (1 - pole)
        feedback = np.array([1, -2 * z.real, abs(z) ** 2])
        rows.append([*np.array(zeros) * np.polyval(feedback, unity_at) / np.polyval(zeros, unity_at), *feedback])
    return np.array(rows)
