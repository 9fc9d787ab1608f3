"""Extra training windows, made from a short calibration's own, for cases that the calibration leaves out.

Without them, a network takes any movement brisker than its examples for vibration. It also misses vibration that is
weaker than its examples, or that comes while the limb turns. Arrays here are in g, indexed by window, sample and axis.
"""

import numpy as np

from emgfes.pipeline.motion import VIBRATION_BAND_HZ, BandMeter
from emgfes.samples import Floats

_SEED = 1
_SLOWEST_HZ = 0.3
_BRISKEST = 3.5
# Only a window with this much more slow power than fast holds a movement. The others are not magnified, because the
# tremble of a steady hand, magnified, would be vibration.
_SLOW_OVER_FAST_POWER = 3.0
_WEAKEST = 0.2
_WEAKEST_G = 0.03  # RMS; well above the 0.01 g by which a steady hand trembles
_WIDEST_TILT_G = 0.2
_TILT_HZ = (0.1, 0.7)


def brisker(others_g: Floats, rate_hz: float) -> Floats:
    """Return the windows of other activity, with each that holds a movement magnified by a random 1 to 3.5 times."""
    slow_g2, fast_g2 = _powers_g2(others_g, rate_hz)
    gains = _BRISKEST ** np.random.default_rng(_SEED).random(len(others_g))
    return _scaled(others_g, np.where(slow_g2 > _SLOW_OVER_FAST_POWER * fast_g2, gains, 1))


def weaker_and_tilting(vibrations_g: Floats, rate_hz: float) -> Floats:
    """Return the windows of vibration, each weakened at random to as little as a fifth, and with a slow tilt added."""
    count, samples, _ = vibrations_g.shape
    random = np.random.default_rng(_SEED)
    shake_g = np.sqrt(_powers_g2(vibrations_g, rate_hz)[1])
    gains = np.maximum(_WEAKEST ** random.random(count), _WEAKEST_G / np.maximum(shake_g, _WEAKEST_G))
    sideways = np.cross(vibrations_g.mean(axis=1), random.standard_normal((count, 3)))  # at right angles to gravity
    turns = random.uniform(*_TILT_HZ, (count, 1)) * np.arange(samples) / rate_hz + random.random((count, 1))
    tilts_g = _WIDEST_TILT_G * random.random((count, 1)) ** 2 * np.sin(2 * np.pi * turns)
    varied: Floats = _scaled(vibrations_g, gains) + tilts_g[:, :, None] * sideways[:, None]
    return varied


def _powers_g2(windows_g: Floats, rate_hz: float) -> Floats:
    """Return two rows, with a column a window: the power in g² below the vibration band, and the power in it."""
    meter = BandMeter(windows_g.shape[1], rate_hz, (_SLOWEST_HZ, *VIBRATION_BAND_HZ))
    return meter.power_g2(windows_g.swapaxes(1, 2)).T


def _scaled(windows_g: Floats, gains: Floats) -> Floats:
    gravity_g = windows_g.mean(axis=1, keepdims=True)
    scaled: Floats = gravity_g + gains[:, None, None] * (windows_g - gravity_g)
    return scaled
