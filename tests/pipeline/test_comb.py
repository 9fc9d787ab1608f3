import numpy as np
import pytest

from emgfes.pipeline.comb import MainsComb


def test_each_sample_loses_the_mean_of_five_earlier_periods_of_50_hz():
    response = MainsComb(1000, 50, 1).step(np.eye(120, 1))[:, 0]
    assert {int(n): response[n] for n in np.flatnonzero(response)} == {
        0: 1,
        20: -0.2,
        40: -0.2,
        60: -0.2,
        80: -0.2,
        100: -0.2,
    }


@pytest.mark.parametrize("rate_hz", [250, 1000])
@pytest.mark.parametrize("mains_hz", [50, 60])
def test_mains_and_its_harmonics_are_nulled(rate_hz, mains_hz):
    turns = 2 * np.pi * mains_hz * np.arange(rate_hz)[:, None] / rate_hz
    comb = MainsComb(rate_hz, mains_hz, 1)
    left = np.concatenate([comb.step(hop) for hop in np.split(np.sin(turns) + np.cos(3 * turns), 50)])
    assert np.abs(left[rate_hz // 10 :]).max() < 1e-9
