import numpy as np
import pytest

from emgfes.pipeline.hops import hop_samples
from emgfes.pipeline.hum import HumCanceller

REST_UV = 4.0


def emg(rate_hz):
    """Four seconds of rest, two of effort, and four of rest."""
    time_s = np.arange(10 * rate_hz)[:, None] / rate_hz
    level_uv = np.where((time_s >= 4) & (time_s < 6), 200, REST_UV)
    return time_s, level_uv * np.random.default_rng(1).standard_normal((len(time_s), 2))


def hum(time_s, hz, rms_uv, waver=0.0, harmonics=0.0):
    phase = 2 * np.pi * hz * time_s + 1
    wave = np.sin(phase) + harmonics * (np.sin(2 * phase + 1) + np.sin(3 * phase + 2))
    return 2**0.5 * rms_uv * wave * (1 + waver * np.sin(2 * np.pi * 1.5 * time_s))


def cancelled(uv, rate_hz, canceller=None):
    canceller, hop = canceller or HumCanceller(rate_hz, uv.shape[1]), hop_samples(rate_hz)
    return np.concatenate([canceller.step(uv[start : start + hop]) for start in range(0, len(uv), hop)])


def level_uv(uv, rate_hz, start_s, stop_s):
    return uv[round(start_s * rate_hz) : round(stop_s * rate_hz)].std()


@pytest.mark.parametrize("rate_hz", [100, 125, 200, 250, 1000, 4000])
def test_a_signal_without_hum_is_untouched(rate_hz):
    uv = emg(rate_hz)[1]
    assert np.array_equal(cancelled(uv, rate_hz), uv)


@pytest.mark.parametrize("rate_hz", [200, 250, 1000])
@pytest.mark.parametrize("hz", [49.7, 50, 60, 60.3])
@pytest.mark.parametrize(("rms_uv", "waver", "harmonics"), [(10, 0, 0), (30, 0.3, 0.2), (300, 0.1, 0.1)])
def test_hum_that_comes_suddenly_leaves_rest_and_effort_as_they_were(rate_hz, hz, rms_uv, waver, harmonics):
    time_s, uv = emg(rate_hz)
    left = cancelled(uv + hum(time_s, hz, rms_uv, waver, harmonics) * (time_s > 1), rate_hz)
    for start_s, stop_s in ((1.5, 4), (6.2, 6.6), (6.6, 10)):
        assert 0.6 < level_uv(left, rate_hz, start_s, stop_s) / REST_UV < 1.35, start_s
    assert level_uv(left, rate_hz, 4, 6) == pytest.approx(200, rel=0.12)


@pytest.mark.parametrize("rate_hz", [100, 125, 250, 4000])
@pytest.mark.parametrize("hz", [50, 60, 100, 180])
def test_weak_hum_or_a_lone_harmonic_is_found_on_a_drifting_offset(rate_hz, hz):
    time_s, uv = emg(rate_hz)
    drift_uv = 5000 + 3 * time_s
    added_uv = hum(time_s, hz + 0.05, 2 * REST_UV) * (hz % rate_hz != 0)
    assert level_uv(cancelled(uv + added_uv + drift_uv, rate_hz) - drift_uv, rate_hz, 2, 4) < 1.2 * REST_UV


def test_hum_that_stops_is_not_put_back_and_is_let_go():
    time_s, uv = emg(250)
    canceller = HumCanceller(250, 2)
    left = cancelled(uv + hum(time_s, 50, 100) * (time_s < 2), 250, canceller)
    assert level_uv(left, 250, 2.25, 4) < 1.2 * REST_UV
    assert canceller.followed_hz == []
