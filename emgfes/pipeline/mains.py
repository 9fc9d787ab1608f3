"""Finding and measuring mains hum."""

from typing import Literal

import numpy as np

from emgfes.samples import Floats

MainsHz = Literal[50, 60]
MAINS_HZ: tuple[MainsHz, MainsHz] = (50, 60)
WINDOW_S = 0.1  # whole cycles of both frequencies
_PEAK_OVER_NEIGHBOURS = 4.0


def detect_mains_hz(uv: Floats, rate_hz: float) -> MainsHz:
    """The frequency whose line stands out of the spectrum, and 60 where neither does."""
    size = min(len(uv), round(rate_hz))
    seconds = uv[: len(uv) - len(uv) % size].reshape(-1, size, uv.shape[1])
    tapered = (seconds - seconds.mean(axis=1, keepdims=True)) * np.hanning(size)[:, None]
    hz, power = np.fft.rfftfreq(size, 1 / rate_hz), np.median(np.abs(np.fft.rfft(tapered, axis=1)) ** 2, axis=0)

    def prominence(mains_hz: int) -> float:
        distance = np.abs(hz - mains_hz)
        around = np.median(power[distance <= 8], axis=0) if distance.min() < 1 else np.inf
        return float(np.max(power[distance.argmin()] / (around + 1e-12)))

    return 50 if prominence(50) > max(_PEAK_OVER_NEIGHBOURS, prominence(60)) else 60


class HumMeter:
    """The power at 50 and at 60 Hz in a window of `samples`."""

    def __init__(self, rate_hz: float) -> None:
        self.samples = round(WINDOW_S * rate_hz)
        phases = [2 * np.pi * hz * np.arange(self.samples) / rate_hz for hz in MAINS_HZ]
        # Orthonormal, and blind to the offset, even where the window does not hold whole cycles.
        bases = [np.linalg.qr(np.column_stack([np.ones_like(p), np.cos(p), np.sin(p)]))[0][:, 1:] for p in phases]
        self._basis: Floats = np.hstack(bases).T / np.sqrt(self.samples)

    def power_uv2(self, window_uv: Floats) -> Floats:
        """A row for 50 Hz and one for 60 Hz, with a column a channel."""
        parts: Floats = self._basis.dot(window_uv)
        parts *= parts
        return parts[0::2] + parts[1::2]

    def typical_uv(self, uv: Floats) -> Floats:
        """Each channel's usual RMS hum over a longer signal, at whichever frequency is the stronger."""
        starts = range(0, len(uv) - self.samples + 1, self.samples)
        powers = [self.power_uv2(uv[start : start + self.samples]) for start in starts]
        typical: Floats = np.sqrt(np.median(powers, axis=0).max(axis=0))
        return typical
