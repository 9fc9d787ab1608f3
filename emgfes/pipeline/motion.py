"""Features of three axes of acceleration. None of the features depends on how the sensor is turned."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from emgfes.pipeline.butterworth import high_pass
from emgfes.pipeline.filters import HopFilter
from emgfes.samples import Floats

AXES = 3
WINDOW_S = 2.56
PERIOD_S = 0.1
HIGH_PASS_HZ = 0.5
PEAKS = 3
VIBRATION_BAND_HZ = (3.0, 13.0)
_WINDOW_EDGES_HZ = (0.3, 1.5, 3.0, 5.0, 8.0, 13.0)
_FRAME_EDGES_HZ = (1.0, 4.0, 7.0, 13.0)
_FRAMES_A_WINDOW = 8
_NOISE_G2 = 1e-6  # power below this, (1 milli-g)², is the sensor's own noise and says nothing of the limb
TEXTURES = len(_WINDOW_EDGES_HZ) + len(_FRAME_EDGES_HZ) + 1


def window_samples(rate_hz: float) -> int:
    """Return the number of samples in a window of `WINDOW_S` at this sampling rate."""
    return round(WINDOW_S * rate_hz)


class Windows:
    """Cuts a stream into overlapping windows of `WINDOW_S`, one every `PERIOD_S` once the first is full."""

    def __init__(self, rate_hz: float, columns: int) -> None:
        self._size = window_samples(rate_hz)
        self._period = PERIOD_S * rate_hz  # not a whole number of samples at 25 Hz
        self._recent = np.empty((0, columns))
        self._seen = 0
        self._given = 0

    def step(self, samples: Floats) -> list[Floats]:
        """Take any number of samples, a row each, and return the windows that they complete, oldest first."""
        recent = np.concatenate([self._recent, samples])
        self._seen += len(samples)
        windows = []
        while (ago := self._seen - self._size - round(self._given * self._period)) >= 0:
            windows.append(recent[len(recent) - ago - self._size : len(recent) - ago])
            self._given += 1
        self._recent = recent[-self._size :]
        return windows


class CentredMagnitude:
    """Marzetti's signal: a high-pass removes gravity from each axis, and another centres their magnitude on zero."""

    def __init__(self, rate_hz: float) -> None:
        sections = high_pass(2, HIGH_PASS_HZ, rate_hz)
        self._axes = HopFilter(sections, 1, AXES)
        self._magnitude = HopFilter(sections, 1, 1)
        self._first_g: Floats | None = None

    def step(self, g: Floats) -> Floats:
        """Take any number of samples in g, a column an axis, and return the centred magnitude in g as one column."""
        centred_g = np.empty((len(g), 1))
        for row, sample in enumerate(g):
            # The first sample is subtracted from all, or gravity would enter the filter as a step, and ring.
            if self._first_g is None:
                self._first_g = sample
            moving_g = self._axes.step(sample - self._first_g)
            centred_g[row] = self._magnitude.step(np.sqrt(moving_g @ moving_g.T))
        return centred_g


def largest_peaks(window_g: Floats, rate_hz: float) -> Floats:
    """Return the `PEAKS` largest peaks in the spectrum of a one-dimensional window, largest first.

    The result is flat: a height in g and then a frequency in Hz for each peak. Zeros stand in for a missing peak.
    """
    heights_g = 2 * np.abs(np.fft.rfft(window_g)) / len(window_g)
    bins = 1 + np.flatnonzero((heights_g[1:-1] > heights_g[:-2]) & (heights_g[1:-1] >= heights_g[2:]))
    bins = bins[np.argsort(-heights_g[bins], kind="stable")[:PEAKS]]
    peaks = np.zeros((PEAKS, 2))
    peaks[: len(bins), 0], peaks[: len(bins), 1] = heights_g[bins], bins * rate_hz / len(window_g)
    return peaks.ravel()


class BandMeter:
    """Measures power in the bands between consecutive `edges_hz`, for stretches of `samples` samples."""

    def __init__(self, samples: int, rate_hz: float, edges_hz: tuple[float, ...]) -> None:
        hz = np.fft.rfftfreq(samples, 1 / rate_hz)
        taper = np.hanning(samples + 2)[1:-1]
        band = np.digitize(hz, edges_hz) - 1
        used = (band >= 0) & (band < len(edges_hz) - 1)
        waves = taper[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(samples) / rate_hz, hz[used]))
        waves = np.hstack([waves.real, waves.imag])
        # The waves are made orthogonal to a constant and a slope, so that gravity and a turning limb add no power.
        line = np.linalg.qr(np.vander(np.arange(samples, dtype=float), 2))[0]
        self._waves = waves - line @ (line.T @ waves)
        self._bands = np.eye(len(edges_hz) - 1)[np.tile(band[used], 2)] * 2 / (samples * taper @ taper)

    def power_g2(self, g: Floats) -> Floats:
        """Return the power in g² in each band, summed over the axes.

        The last two dimensions of `g` are axes and samples. In the result, one dimension of bands replaces them.
        """
        power: Floats = ((g @ self._waves) ** 2).sum(axis=-2) @ self._bands
        return power


class Texture:
    """Measures how much a window shakes in each band, and how evenly through the window.

    A knock or a reach can have as much power as vibration, but has it only briefly.
    """

    def __init__(self, rate_hz: float) -> None:
        size = window_samples(rate_hz)
        self._frame = size // _FRAMES_A_WINDOW
        self._whole = BandMeter(size, rate_hz, _WINDOW_EDGES_HZ)
        self._frames = BandMeter(self._frame, rate_hz, _FRAME_EDGES_HZ)

    def of(self, window_g: Floats) -> tuple[Floats, float]:
        """Take one window in g, a column an axis, and return its `TEXTURES` features and its latest strength.

        The strength is the RMS in g from 4 to 13 Hz in the newest three frames, which span about 0.6 s.
        """
        frames_g = sliding_window_view(window_g, self._frame, axis=0)[:: -(self._frame // 2)]  # newest first
        frames_g2 = self._frames.power_g2(frames_g)
        shake_g2 = frames_g2[:, 1:].sum(axis=1)
        shake = _level(shake_g2)
        spread = [shake.std(), shake.min(), shake.max()]
        features = np.concatenate([_level(self._whole.power_g2(window_g.T)), _level(frames_g2).mean(axis=0), spread])
        return features, float(np.sqrt(shake_g2[:3].mean()))


def _level(power_g2: Floats) -> Floats:
    return np.log10(power_g2 + _NOISE_G2)
