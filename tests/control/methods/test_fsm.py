import numpy as np
import pytest

from emgfes.control.calibration.fitting import calibrate
from emgfes.control.methods.fsm.model import FsmModel, Levels
from emgfes.control.player import PatternPlayer
from emgfes.samples import Block, Recording
from emgfes.stimulation import State
from tests.support import CALIBRATION, SESSION, SET, between, decide, perform


def levels(flexor, extensor):
    return Levels(flexor_uv=flexor, extensor_uv=extensor)


@pytest.mark.parametrize(
    ("flexor", "extensor", "state", "close_ma", "open_ma"),
    [
        (19, 5, State.REST, 0, 0),
        (21, 5, State.CLOSE, 8, 0),
        (59, 5, State.CLOSE, 13, 0),  # 8 + 12 × 39 / 80 = 13.85
        (900, 5, State.CLOSE, 20, 0),
        (2, 35, State.REST, 0, 0),  # past the detector, but under the light threshold
        (10, 120, State.OPEN, 0, 14),
        (30, 55, State.CLOSE, 9, 0),  # as published, a missed opening falls through to closing
    ],
)
def test_state_machine_and_line(profile, flexor, extensor, state, close_ma, open_ma):
    model = FsmModel(
        close_light=levels(20, 5),
        close_full=levels(100, 20),
        open_light=levels(10, 40),
        open_full=levels(30, 200),
        detector_uv=30,
    )
    intent = profile.changed(model=model.model_dump()).start_method().decide(flexor, extensor)
    request = PatternPlayer(profile.pattern, profile.grading).step(intent, profile.prescription)
    assert (intent.state, request.of("close").current_ma, request.of("open").current_ma) == (state, close_ma, open_ma)


def fitted(tasks):
    """The model for tones of known RMS, at 40 Hz so that every window holds whole cycles."""
    labels = np.repeat(list(tasks) * 2, 2000)
    tone = 2**0.5 * np.sin(2 * np.pi * 40 * np.arange(len(labels)) / 250)
    uv = np.array([tasks[label] for label in labels]) * tone[:, None]
    return calibrate(Recording.of(250, "ab", Block.of(uv), labels), "fsm", SET).model


def test_eight_thresholds_are_task_means_and_the_light_opening_sets_the_detector():
    tasks = {"close_light": (30, 8), "close_full": (90, 20), "open_light": (10, 40), "open_full": (25, 120)}
    model = fitted({"rest": (4, 4), **tasks})
    for label, expected in tasks.items():
        assert tuple(model[label].values()) == pytest.approx(expected, rel=0.03)
    assert model["detector_uv"] == pytest.approx(30, rel=0.03)


def test_with_one_effort_the_light_values_are_30_percent_of_the_way_from_rest():
    model = fitted({"rest": (10, 10), "close": (110, 20), "open": (20, 210)})
    assert model["close_light"]["flexor_uv"] == pytest.approx(40, rel=0.03)
    assert model["detector_uv"] == pytest.approx(70 - 13, rel=0.03)


@pytest.mark.parametrize("rate_hz", [125, 200, 250, 1000])
@pytest.mark.parametrize("measure", ["rms", "rectified_mean"])
def test_follows_the_hand_at_any_rate_half_a_second_late(rate_hz, measure):
    profile = calibrate(perform(CALIBRATION, rate_hz=rate_hz), "fsm", SET, options={"measure": measure})
    decisions = decide(profile, perform(SESSION, rate_hz=rate_hz))
    for start_s, stop_s, state in [(0.5, 2.35, "rest"), (2.8, 4.3, "close"), (4.9, 5.85, "rest"), (6.3, 7.8, "open")]:
        assert {d.intent.state for d in between(decisions, start_s, stop_s, rate_hz)} == {state}
