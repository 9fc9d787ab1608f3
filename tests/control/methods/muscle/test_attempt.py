import itertools

import numpy as np
import pytest

from emgfes.control.methods.muscle.attempt import attempt_threshold_uv
from emgfes.stimulation import SILENT, State
from tests.support import between, decide, perform


def attempts(decisions):
    return sum(on for on, _ in itertools.groupby(d.intent.state is State.ASSIST for d in decisions))


def effort_at(profile, thresholds):
    """The effort that brings the level to so many times the threshold."""
    model = profile.model
    return ((thresholds * model["attempt_uv"]) ** 2 - model["rest_uv"] ** 2) ** 0.5 / model["full_uv"]


@pytest.mark.parametrize(
    ("restless_uv", "full_uv", "light_uv", "threshold_uv"),
    [(1.2, 20, 20, 3.4), (1.2, 100, 100, 6), (5, 8, 8, 4.96), (5, 9, 2, 3), (1.2, 2, 2, 2.2)],
)
def test_the_threshold_clears_the_rest_and_stays_in_reach(restless_uv, full_uv, light_uv, threshold_uv):
    assert attempt_threshold_uv(1, restless_uv, full_uv, light_uv) == pytest.approx(threshold_uv)


@pytest.mark.parametrize("controller", ["mecfes", "ives", "bias"])
def test_tone_that_is_left_at_the_threshold_ends_the_attempt_and_starts_no_other(fitted, controller):
    profile = fitted(controller)
    script = [("rest", 0, 2), ("close", effort_at(profile, 3.5), 3), ("close", effort_at(profile, 1), 4)]
    decisions = decide(profile, perform(script, channels=1))
    assert attempts(decisions) == 1
    assert attempts(between(decisions, 5.8, 9)) == 0


def test_a_faint_attempt_is_held_through_its_dips(fitted):
    profile = fitted("mecfes")
    script = [("rest", 0, 2), *[("close", effort_at(profile, 1.6), 0.9), ("close", effort_at(profile, 0.6), 0.1)] * 4]
    decisions = decide(profile, perform(script, channels=1))
    assert {d.intent.state for d in between(decisions, 2.6, 6)} == {State.ASSIST}


TIME_S = np.arange(200) / 250
KNOCKS = {
    "spike": TIME_S == 0,
    "step": np.exp(-TIME_S / 0.1),
    "bump": np.sin(np.pi * np.minimum(1, TIME_S / 0.3)) ** 2,
    "ringing": np.sin(75 * TIME_S) * np.exp(-TIME_S / 0.1),
    "swinging": np.sin(50 * TIME_S) * np.hanning(200),
}


@pytest.mark.parametrize("controller", ["mecfes", "triggered"])
@pytest.mark.parametrize("knock", KNOCKS)
def test_a_knocked_cable_gives_no_current(fitted, controller, knock):
    recording = perform([("rest", 0, 8)], channels=1)
    for start, size_uv in ((300, 100), (803, 500), (1306, 3000)):
        recording.block.uv[start : start + 200, 0] += size_uv * KNOCKS[knock]
    assert {d.drive for d in decide(fitted(controller), recording)} == {SILENT}
