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
