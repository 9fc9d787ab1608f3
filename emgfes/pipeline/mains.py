"""Finding and measuring mains hum."""

from itertools import product
from typing import Literal

import numpy as np

from emgfes.samples import Floats

MainsHz = Literal[50, 60]
MAINS_HZ: tuple[MainsHz, MainsHz] = (50, 60)
WINDOW_S = 0.1  # whole cycles of both frequencies
_PEAK_OVER_NEIGHBOURS = 4.0
_HARMONICS = (1, 2, 3, 5, 7, 4)
_LOWEST_LINE_HZ = 10.0  # every method filters out what is slower
_SAME_LINE_HZ = 1.0
_SAMPLES_A_HARMONIC = 6  # with fewer samples for each harmonic, the harmonics would fit EMG as well as hum


def folded_hz(hz: float, rate_hz: float) -> float:
    """Return the frequency at which a wave of `hz` shows in samples at `rate_hz`: itself, or else its alias."""
    return abs(hz - rate_hz * round(hz / rate_hz))


def lines_hz(rate_hz: float) -> list[float]:
    """Return each frequency at which hum can show among the EMG, once. 50 and 60 Hz, or their aliases, come first."""
    lines = [folded_hz(hz, rate_hz) for hz in MAINS_HZ]
    for order, hz in product(_HARMONICS, MAINS_HZ):
        seen_hz = folded_hz(order * hz, rate_hz)
        if seen_hz >= _LOWEST_LINE_HZ and all(abs(seen_hz - line) >= _SAME_LINE_HZ for line in lines):
            lines.append(seen_hz)
    return lines


def detect_mains_hz(uv: Floats, rate_hz: float) -> MainsHz:
    """Return 50 if the spectrum of the raw samples has a clear line at 50 Hz, clearer than at 60 Hz, and else 60."""
    return find_mains_hz(uv, rate_hz) or 60


def find_mains_hz(uv: Floats, rate_hz: float) -> MainsHz | None:
    """Return the frequency with the clearer line in the spectrum of the raw samples, or None if neither has one."""
    size = min(len(uv), round(rate_hz))
    seconds = uv[: len(uv) - len(uv) % size].reshape(-1, size, uv.shape[1])
    tapered = (seconds - seconds.mean(axis=1, keepdims=True)) * np.hanning(size)[:, None]
    hz, power = np.fft.rfftfreq(size, 1 / rate_hz), np.median(np.abs(np.fft.rfft(tapered, axis=1)) ** 2, axis=0)

    def prominence(mains_hz: int) -> float:
        distance = np.abs(hz - mains_hz)
        around = np.median(power[distance <= 8], axis=0) if distance.min() < 1 else np.inf
        return float(np.max(power[distance.argmin()] / (around + 1e-12)))

    clearer: MainsHz = 50 if prominence(50) > prominence(60) else 60
    return clearer if prominence(clearer) > _PEAK_OVER_NEIGHBOURS else None


class HumMeter:
    """Measures the power at 50 Hz, at 60 Hz and at their harmonics, in a window of 100 ms (`samples` samples)."""

    def __init__(self, rate_hz: float) -> None:
        self.samples = round(WINDOW_S * rate_hz)
        orders = _HARMONICS[: max(1, (self.samples - 1) // _SAMPLES_A_HARMONIC)]
        turns = 2 * np.pi * np.arange(self.samples) / rate_hz
        shapes, rows = [], []
        for index, hz in enumerate(MAINS_HZ):
            # The shapes are made orthonormal and orthogonal to a constant, so that an offset never counts as hum, even
            # where the window does not hold whole cycles.
            basis = np.full((1, self.samples), self.samples**-0.5)
            for order, wave in product(orders, (np.cos, np.sin)):
                shape = wave(order * hz * turns)
                shape -= basis.T @ (basis @ shape)
                if (length := np.linalg.norm(shape)) > 1e-6:  # else it aliases onto an earlier shape
                    basis = np.vstack([basis, shape / length])
                    rows.append(index + len(MAINS_HZ) * (order > 1))
            shapes.append(basis[1:])
        self._shapes: Floats = np.vstack(shapes)
        self._sums: Floats = np.eye(2 * len(MAINS_HZ))[:, rows] / self.samples

    def power_uv2(self, window_uv: Floats) -> Floats:
        """Take one window of raw samples in µV, and return four rows of power in µV², with a column a channel.

        The rows are 50 Hz, 60 Hz, the harmonics of 50 Hz together, and the harmonics of 60 Hz together.
        """
        parts = self._shapes.dot(window_uv)
        parts *= parts
        power: Floats = self._sums.dot(parts)
        return power

    def typical_uv(self, uv: Floats) -> Floats:
        """Return each channel's RMS hum in µV in the median window of `uv`, at the stronger of 50 and 60 Hz."""
        starts = range(0, len(uv) - self.samples + 1, self.samples)
        powers = [self.power_uv2(uv[start : start + self.samples])[: len(MAINS_HZ)] for start in starts]
        typical: Floats = np.sqrt(np.median(powers, axis=0).max(axis=0))
        return typical
