import numpy as np
import pytest
from scipy import signal

from emgfes.pipeline.filters import HopFilter, emg_band


def gain(sections, hz, rate_hz):
    return abs(signal.sosfreqz(sections, [hz], fs=rate_hz)[1][0])


@pytest.mark.parametrize("rate_hz", [100, 125, 200, 250, 500, 1000, 1600, 4000])
@pytest.mark.parametrize("mains_hz", [50, 60])
def test_band_passes_emg_and_stops_drift_and_mains_at_any_rate(rate_hz, mains_hz):
    sections = emg_band(rate_hz, mains_hz)
    assert gain(sections, 30, rate_hz) > 0.95
    assert gain(sections, 15, rate_hz) == pytest.approx(2**-0.5, abs=0.01)
    assert gain(sections, 2, rate_hz) < 0.001
    assert gain(sections, mains_hz, rate_hz) < 0.01


def test_low_pass_corner_is_100_hz():
    assert gain(emg_band(1000, 60), 100, 1000) == pytest.approx(2**-0.5, abs=0.01)


def test_the_design_equals_scipys():
    upper_hz = np.arctan(np.tan(np.pi * 60 / 250) ** 2 / np.tan(np.pi * 58 / 250)) * 250 / np.pi
    parts = [(4, 15, "highpass"), (4, 100, "lowpass"), (2, [58, upper_hz], "bandstop")]
    theirs = np.vstack([signal.butter(*part, fs=250, output="sos") for part in parts])
    np.testing.assert_allclose(signal.sosfreqz(emg_band(250, 60))[1], signal.sosfreqz(theirs)[1], atol=1e-9)


def test_hop_filter_equals_scipy():
    uv, sections = np.random.default_rng(0).normal(size=(500, 3)), emg_band(250, 60)
    own = HopFilter(sections, hop=5, channels=3)
    filtered = np.concatenate([own.step(hop) for hop in np.split(uv, 100)])
    np.testing.assert_allclose(filtered, signal.sosfilt(sections, uv, axis=0), atol=1e-10)
