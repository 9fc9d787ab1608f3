"""What a short calibration leaves out, made up from what it holds. Windows are stacked: window, sample, axis.

Without these, a network takes any movement brisker than those it was shown for vibration, and misses vibration that
is weaker than it was shown, or that comes while the limb turns.
"""

import numpy as np

from emgfes.pipeline.motion import VIBRATION_BAND_HZ, BandMeter
from emgfes.samples import Floats

_SEED = 1
_SLOWEST_HZ = 0.3
_BRISKEST = 3.5
_SLOW_OVER_FAST_POWER = 3.0  # marks a movement; a steady hand, magnified, would be vibration
_WEAKEST = 0.2
_WEAKEST_G = 0.03  # RMS; well above the 0.01 g by which a steady hand trembles
_WIDEST_TILT_G = 0.2
_TILT_HZ = (0.1, 0.7)


def brisker(others_g: Floats, rate_hz: float) -> Floats:
    """The same windows, with those that hold a movement magnified."""
    slow_g2, fast_g2 = _powers_g2(others_g, rate_hz)
    gains = _BRISKEST ** np.random.default_rng(_SEED).random(len(others_g))
    return _scaled(others_g, np.where(slow_g2 > _SLOW_OVER_FAST_POWER * fast_g2, gains, 1))


def weaker_and_tilting(vibrations_g: Floats, rate_hz: float) -> Floats:
    count, samples, _ = vibrations_g.shape
    random = np.random.default_rng(_SEED)
    shake_g = np.sqrt(_powers_g2(vibrations_g, rate_hz)[1])
    gains = np.maximum(_WEAKEST ** random.random(count), _WEAKEST_G / np.maximum(shake_g, _WEAKEST_G))
    sideways = np.cross(vibrations_g.mean(axis=1), random.standard_normal((count, 3)))  # square to gravity
    turns = random.uniform(*_TILT_HZ, (count, 1)) * np.arange(samples) / rate_hz + random.random((count, 1))
    tilts_g = _WIDEST_TILT_G * random.random((count, 1)) ** 2 * np.sin(2 * np.pi * turns)
    varied: Floats = _scaled(vibrations_g, gains) + tilts_g[:, :, None] * sideways[:, None]
    return varied


def _powers_g2(windows_g: Floats, rate_hz: float) -> Floats:
    """Below the vibration band, and in it."""
    meter = BandMeter(windows_g.shape[1], rate_hz, (_SLOWEST_HZ, *VIBRATION_BAND_HZ))
    return meter.power_g2(windows_g.swapaxes(1, 2)).T


def _scaled(windows_g: Floats, gains: Floats) -> Floats:
    gravity_g = windows_g.mean(axis=1, keepdims=True)
    scaled: Floats = gravity_g + gains[:, None, None] * (windows_g - gravity_g)
    return scaled
