from dataclasses import replace

import numpy as np
import pytest

from emgfes.control.calibration.fitting import advice, calibrate
from emgfes.control.profile import Verdict
from emgfes.errors import UserError
from tests.support import CALIBRATION, SET, perform


def test_two_repetitions_are_enough(profile):
    assert profile.separation.verdict is Verdict.GOOD


@pytest.mark.parametrize(("seed", "given", "mains_hz"), [(1, None, 60), (2, None, 50), (2, 60, 60)])
def test_mains_is_detected_unless_given(seed, given, mains_hz):
    assert calibrate(perform(CALIBRATION, seed), "fsm", SET, given).signal.mains_hz == mains_hz


def test_movements_that_look_alike_are_poor_with_advice():
    same = perform([(label.replace("open", "close"), effort, s) for label, effort, s in CALIBRATION])
    separation = calibrate(replace(same, labels=perform(CALIBRATION).labels), "fsm", SET).separation
    assert separation.verdict is Verdict.POOR
    assert "look alike" in str(advice(separation))


@pytest.mark.parametrize("missing", ["rest", "close", "open"])
def test_a_missing_label_is_named(missing):
    recording = perform(CALIBRATION)
    with pytest.raises(UserError, match=f"labelled {missing}"):
        calibrate(replace(recording, labels=np.where(recording.labels == missing, "", recording.labels)), "fsm", SET)


def test_a_dead_channel_is_refused():
    recording = perform(CALIBRATION)
    recording.block.uv[:, 1] = 0
    with pytest.raises(UserError, match="channel 2 is flat"):
        calibrate(recording, "fsm", SET)
