from functools import cache

import numpy as np
import pytest

from emgfes.control.methods.vibration.detectors import Model, Published, Sustained
from emgfes.control.methods.vibration.network import Weights
from emgfes.errors import UserError
from emgfes.simulation.tremor import Activity, VirtualLimb

STILL, MOVING, VIBRATING = Activity


def perform(activities, rate_hz, seconds=8, start_s=0):
    limb, parts = VirtualLimb(2), []
    for index, activity in enumerate(activities):
        limb.cue(activity)
        parts.append(limb.take(start_s + index * seconds + np.arange(seconds * rate_hz) / rate_hz))
    return parts


@cache
def fitted(kind, rate_hz):
    parts = perform([STILL, VIBRATING, MOVING, VIBRATING, MOVING, VIBRATING, STILL], rate_hz)
    return kind.fit(parts[1::2], parts[::2], rate_hz, *([40] if kind is Published else []))


def answers(detector, g):
    return np.array([detector.step(sample[None]) or detector.vibrating for sample in g])


@pytest.mark.parametrize("rate_hz", [25, 100])
@pytest.mark.parametrize(("kind", "release_s"), [(Published, 3.0), (Sustained, 1.0)])
def test_a_minutes_calibration_finds_later_vibration_and_nothing_else(kind, release_s, rate_hz):
    g = np.concatenate(perform([MOVING, STILL, VIBRATING, STILL], rate_hz, start_s=500))
    found, time_s = answers(kind(fitted(kind, rate_hz), rate_hz), g), np.arange(len(g)) / rate_hz
    assert found[(time_s > 19.5) & (time_s < 24)].all()
    assert not found[(time_s < 16) | (time_s > 24 + release_s)].any()


def test_vibration_weaker_than_was_calibrated_is_found_while_the_limb_moves():
    moving, vibrating = perform([MOVING, VIBRATING], 25, start_s=500)
    g = moving.mean(axis=0) + 0.3 * (moving - moving.mean(axis=0)) + 0.55 * (vibrating - vibrating.mean(axis=0))
    assert answers(Sustained(fitted(Sustained, 25), 25), g)[110:].all()


def test_a_knock_is_not_vibration():
    (g,) = perform([STILL], 25)
    g[100:108, 0] += [1, -1, 0.8, -0.6, 0.4, -0.3, 0.2, -0.1]
    assert not answers(Sustained(fitted(Sustained, 25), 25), g).any()


@pytest.mark.parametrize("kind", [Published, Sustained])
def test_the_answer_does_not_depend_on_the_chunks_and_is_unsure_until_a_window_is_full(kind):
    g = np.concatenate(perform([STILL, VIBRATING], 25))[:270]
    whole, cut = kind(fitted(kind, 25), 25), kind(fitted(kind, 25), 25)
    whole.step(g)
    cut.step(g[:63])
    assert cut.unsure
    cut.step(g[63:64])
    assert not cut.unsure
    answers(cut, g[64:])
    assert (cut.probability, cut.vibrating) == (whole.probability, whole.vibrating)


@pytest.mark.parametrize(("probability", "vibrating"), [(0.69, False), (0.71, True)])
def test_the_published_threshold_is_0_7(probability, vibrating):
    bias = np.log(probability / (1 - probability))
    detector = Published(Model(network=Weights(hidden=[[0] * 6], hidden_bias=[0], output=[0], output_bias=bias)), 100)
    detector.step(np.zeros((256, 3)))
    assert detector.vibrating is vibrating


def test_repetitions_shorter_than_a_window_are_refused():
    with pytest.raises(UserError, match="at least 4 s"):
        Sustained.fit(perform([VIBRATING], 25, 3), perform([STILL], 25), 25)
