import numpy as np
import pytest
from scipy.signal import sosfilt

from emgfes.pipeline.artefact.blend import Blend, EchoCanceller
from emgfes.pipeline.artefact.periods import Rhythm
from emgfes.pipeline.filters import emg_band

SAMPLES = np.arange(5000)


def leak_uv(size_uv, period=250 / 30):
    return size_uv * np.maximum(0, 1 - np.abs(SAMPLES % period - 2) / 1.5)


def through(stage, *channels):
    return np.concatenate([stage.step(hop) for hop in np.column_stack(channels).reshape(-1, 5, len(channels))]).T


def blended(*channels):
    return through(Blend(Rhythm(250, 60, 30, False), len(channels)), *channels)


def emg_uv(level_uv):
    return np.random.default_rng(1).normal(0, level_uv, len(SAMPLES))


@pytest.mark.parametrize("period", [250 / 30, 8.39])
def test_an_echo_is_taken_off_without_knowing_the_exact_period(period):
    truth, leak = emg_uv(20), leak_uv(100, period)
    (left,) = through(EchoCanceller(250 / 30, 1), truth + leak)
    assert (left - truth)[1000:].std() < 0.5 * leak.std()


def test_each_channel_keeps_its_samples_under_a_small_leak_and_only_its_level_under_a_large_one():
    truth = emg_uv(50)
    small, large = blended(30_000 + truth + leak_uv(40), truth + leak_uv(2000))[:, 500:]
    assert np.corrcoef(small, sosfilt(emg_band(250, 60, 5, 250), truth)[500:])[0, 1] > 0.85
    assert large.std() == pytest.approx(50, rel=0.25)


@pytest.mark.parametrize("size_uv", [60, 120, 250])
def test_a_leak_that_an_effort_hid_is_gone_within_200_ms_of_relaxing(size_uv):
    (left,) = blended(emg_uv(np.where(SAMPLES % 1000 < 500, 100, 4)) + leak_uv(size_uv))
    assert left.reshape(5, 1000)[1:, 550:].std(axis=1).max() < 10
