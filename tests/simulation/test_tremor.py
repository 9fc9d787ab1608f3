import numpy as np
import pytest

from emgfes.simulation.tremor import Activity, VirtualLimb
from emgfes.stimulation import Pulse

TIMES_S = np.arange(250) / 25


def strongest_hz(g):
    return np.abs(np.fft.rfft(g - g.mean(axis=0), axis=0)).sum(axis=1).argmax() / 10


def cued(activity):
    limb = VirtualLimb(3)
    limb.cue(activity)
    return limb


def test_a_still_limb_feels_gravity_in_steps_of_two_milli_g():
    g = cued(Activity.STILL).take(TIMES_S)
    assert np.linalg.norm(g, axis=1) == pytest.approx(1, abs=0.01)
    assert np.diff(np.unique(g[:, 0])) == pytest.approx(0.002)


def test_vibration_is_near_5_hz_and_movement_is_slow():
    assert 4 < strongest_hz(cued(Activity.VIBRATING).take(TIMES_S)) < 6.5
    assert strongest_hz(cued(Activity.MOVING).take(TIMES_S)) < 2


def test_pulses_at_30_hz_look_like_5_hz():
    limb = VirtualLimb()
    for time_s in np.arange(300) / 30:
        limb.stimulate(Pulse(20, 300), time_s)
    assert strongest_hz(limb.take(TIMES_S)) == 5


def test_the_readings_do_not_depend_on_how_they_are_taken():
    limb = cued(Activity.VIBRATING)
    parts = [limb.take(part) for part in np.split(TIMES_S, [1, 1, 100])]
    assert np.array_equal(np.concatenate(parts), cued(Activity.VIBRATING).take(TIMES_S))
