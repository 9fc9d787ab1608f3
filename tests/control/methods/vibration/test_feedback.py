import numpy as np
import pytest

from emgfes.control.methods.vibration.feedback import Bursts, alias_in_band_hz


@pytest.mark.parametrize(
    ("pulse_hz", "rate_hz", "seen_hz"),
    [
        (30, 25, 5),
        (20, 25, 5),
        (27, 25, 4),
        (25, 25, None),
        (50, 25, None),
        (30, 100, None),
        (45, 100, 10),
        (8, 100, 8),
    ],
)
def test_aliases(pulse_hz, rate_hz, seen_hz):
    assert alias_in_band_hz(pulse_hz, rate_hz) == seen_hz


def switches_s(vibrating, ramp_down_s):
    bursts, times_s = Bursts(), np.arange(1200) / 100
    on = [bursts.step(vibrating(now_s), now_s, 4, ramp_down_s) for now_s in times_s]
    return times_s[np.flatnonzero(np.diff(on, prepend=False))]


def test_endless_vibration_gets_bursts_with_a_whole_window_between_them():
    assert switches_s(lambda _: True, 0) == pytest.approx([0, 4, 7.06, 11.06], abs=0.03)


def test_a_burst_cut_short_is_followed_by_the_same_pause_after_its_ramp():
    assert switches_s(lambda now_s: not 1 <= now_s < 1.1, 2) == pytest.approx([0, 1, 6.06, 10.06], abs=0.03)
