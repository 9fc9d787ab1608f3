import numpy as np
import pytest

from emgfes.pipeline.mains import HumMeter, detect_mains_hz


def hummed(hz, uv, rate_hz):
    time_s = np.arange(10 * rate_hz)[:, None] / rate_hz
    return np.random.default_rng(0).normal(9000, 10, (len(time_s), 2)) + uv * np.sin(2 * np.pi * hz * time_s)


@pytest.mark.parametrize("rate_hz", [125, 250, 1000])
@pytest.mark.parametrize(("hz", "uv", "found"), [(50, 10, 50), (60, 10, 60), (50, 0, 60)])
def test_mains_is_detected_and_is_60_where_none_shows(rate_hz, hz, uv, found):
    assert detect_mains_hz(hummed(hz, uv, rate_hz), rate_hz) == found


def test_hum_is_measured_as_rms():
    assert HumMeter(250).typical_uv(hummed(50, 200, 250)) == pytest.approx([141, 141], rel=0.03)


@pytest.mark.parametrize("rate_hz", [200, 250, 1000])
@pytest.mark.parametrize(("mains_hz", "row"), [(50, 0), (60, 1)])
def test_harmonics_are_measured_apart_from_the_fundamental_even_when_folded(rate_hz, mains_hz, row):
    meter = HumMeter(rate_hz)
    turns = 2 * np.pi * mains_hz * np.arange(meter.samples)[:, None] / rate_hz
    harmonic_uv = 40 * np.cos(2 * turns)
    power_uv2 = meter.power_uv2(5000 + 100 * np.sin(turns) + harmonic_uv)[:, 0]
    assert power_uv2[[row, row + 2]] == pytest.approx([5000, harmonic_uv.var()])
