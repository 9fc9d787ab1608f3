"""Stimulation shakes the limb too. Two guards keep the loop from feeding itself."""

import math

from emgfes.pipeline.motion import VIBRATION_BAND_HZ, WINDOW_S

SAFE_FREQUENCY_HZ = 25.0  # sampled at 25 or 100 Hz, none of its harmonics folds into the band
SETTLE_S = 0.5  # for the last pulse to be delivered and its twitch to die away
_STRONG_HARMONICS = (1, 2)


def alias_in_band_hz(pulse_hz: float, rate_hz: float) -> float | None:
    """Where in the vibration band the accelerometer would see these pulses, if anywhere."""
    seen_hz = (abs(math.remainder(harmonic * pulse_hz, rate_hz)) for harmonic in _STRONG_HARMONICS)
    return next((hz for hz in seen_hz if VIBRATION_BAND_HZ[0] <= hz <= VIBRATION_BAND_HZ[1]), None)


def safe_frequency_hz(rate_hz: float) -> float:
    """The whole frequency nearest the usual one that leaves the band alone."""
    nearest_first = sorted(range(15, 51), key=lambda hz: abs(hz - SAFE_FREQUENCY_HZ))
    return next((hz for hz in nearest_first if alias_in_band_hz(hz, rate_hz) is None), SAFE_FREQUENCY_HZ)


class Bursts:
    """Current lasts a bounded time, and starts again only on a window that holds no pulse."""

    def __init__(self) -> None:
        self._started_s: float | None = None
        self._clear_s = -math.inf

    def step(self, vibrating: bool, now_s: float, longest_s: float, ramp_down_s: float) -> bool:
        """Whether to ask for current now."""
        if self._started_s is None:
            if vibrating and now_s >= self._clear_s:
                self._started_s = now_s
        elif not vibrating or now_s - self._started_s >= longest_s:
            self._started_s, self._clear_s = None, now_s + ramp_down_s + SETTLE_S + WINDOW_S
        return self._started_s is not None
