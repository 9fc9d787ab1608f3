import numpy as np
import pytest
from scipy import signal
from scipy.spatial.transform import Rotation

from emgfes.pipeline.motion import BandMeter, CentredMagnitude, Texture, Windows, largest_peaks


def sine(hz, samples=256, rate_hz=100):
    return np.sin(2 * np.pi * hz * np.arange(samples) / rate_hz)


@pytest.mark.parametrize(("rate_hz", "size"), [(100, 256), (25, 64)])
def test_windows_last_2_56_s_and_come_ten_times_a_second_however_the_stream_is_cut(rate_hz, size):
    stream = np.arange(size + 4 * rate_hz, dtype=float)[:, None]
    whole, windows = Windows(rate_hz, 1).step(stream), Windows(rate_hz, 1)
    assert np.shape(whole) == (41, size, 1)
    assert np.array_equal(whole[-1], stream[-size:])
    assert np.array_equal([w for part in np.array_split(stream, 57) for w in windows.step(part)], whole)


def test_the_papers_chain_is_high_pass_magnitude_high_pass():
    g = np.random.default_rng(0).normal([0, 0.6, 0.8], 0.1, (400, 3))
    sections = signal.butter(2, 0.5, "highpass", fs=100, output="sos")
    expected = signal.sosfilt(sections, np.linalg.norm(signal.sosfilt(sections, g - g[0], axis=0), axis=1))
    assert CentredMagnitude(100).step(g)[:, 0] == pytest.approx(expected)


def test_the_three_largest_peaks_come_largest_first_on_bins_of_100_over_256_hz():
    window = sum(g * sine(k * 100 / 256) for g, k in [(0.1, 4), (0.4, 13), (0.05, 20), (0.2, 26)])
    assert largest_peaks(window, 100) == pytest.approx([0.4, 5.078125, 0.2, 10.15625, 0.1, 1.5625])
    assert not largest_peaks(np.zeros(256), 100).any()


def test_the_skirt_of_a_peak_is_not_a_second_peak():
    assert largest_peaks(sine(5.2) + 0.1 * sine(12.5), 100)[[1, 3]] == pytest.approx([5.078125, 12.5])


def test_band_power_is_the_mean_square_and_ignores_a_slope():
    g = np.array([0.2 * sine(6), np.linspace(0, 1, 256), np.ones(256)])
    assert BandMeter(256, 100, (0.3, 3, 8, 13)).power_g2(g) == pytest.approx([0, 0.02, 0], abs=1e-4)


def test_texture_does_not_depend_on_how_the_sensor_is_turned():
    g = np.random.default_rng(0).normal([0, 0, 1], [0.2, 0.01, 0.05], (64, 3))
    turned = Rotation.from_rotvec([0.3, -1.1, 2.0]).apply(g)
    assert Texture(25).of(turned)[0] == pytest.approx(Texture(25).of(g)[0])
