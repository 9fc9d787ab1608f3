from contextlib import closing

import numpy as np
import pytest

from emgfes.clinic.cues import Cue, rest
from emgfes.clinic.simulated_run import SimulatedRun
from emgfes.control.methods.vibration.method import Vibration
from emgfes.control.profile import Profile, Verdict
from emgfes.engine.device_choice import DeviceChoice
from emgfes.engine.messages import Arm, Load
from emgfes.errors import UserError
from emgfes.safety.permit import Phase
from emgfes.stimulation import State
from emgfes.text import Text
from tests.support import adjusted

WIRING = DeviceChoice().for_method("vibration", {})


@pytest.fixture(scope="module")
def profile():
    simulated_run = SimulatedRun(WIRING)
    with closing(simulated_run.engine):
        return simulated_run.calibrate("vibration")


def shake(seconds):
    return Cue("vibration", Text(""), 1.0, seconds)


def armed(profile):
    simulated_run = SimulatedRun(WIRING)
    simulated_run.engine.obey(Load(profile))
    simulated_run.wait(1)
    simulated_run.engine.obey(Arm())
    assert simulated_run.wait(2).status.phase is Phase.ACTIVE
    return simulated_run


def bursts_s(simulated_run, start_s):
    times_s = np.array([pulse.time_s for pulse in simulated_run.pulses]) - start_s
    return np.array([part[[0, -1]] for part in np.split(times_s, 1 + np.flatnonzero(np.diff(times_s) > 0.2))])


def test_the_protocol_gives_a_good_calibration(profile):
    assert profile.separation.verdict is Verdict.GOOD
    assert (profile.signal.rate_hz, profile.prescription.frequency_hz) == (25, 25)


def test_current_comes_in_bursts_that_the_state_does_not_show_and_ends_with_the_vibration(profile):
    simulated_run = armed(profile)
    start_s = simulated_run.clock.now()
    session = simulated_run.perform([shake(12), rest(5)])
    (first_s, pause_s), (again_s, last_s) = bursts_s(simulated_run, start_s)
    assert first_s < 3.6
    assert pause_s - first_s == pytest.approx(4.3, abs=0.1)
    assert again_s - pause_s == pytest.approx(3.1, abs=0.1)
    assert 12 < last_s < 13
    assert {d.intent.state for d in session.decisions if 4 < d.sample / 25 < 12} == {State.ASSIST}
    assert (
        max(pulse.current_ma for pulse in simulated_run.pulses)
        == profile.prescription.of("close").functional_threshold_ma
    )


def test_pulses_that_would_alias_are_refused(profile):
    stimulation = adjusted(profile.stimulation, frequency_hz=30)
    with pytest.raises(UserError, match="vibration of 5 Hz"):
        profile.with_stimulation(stimulation).start_method()
    with pytest.raises(UserError, match="vibration of 5 Hz"):
        profile.for_rate(100).with_stimulation(stimulation).for_rate(25)


def test_even_pulses_that_pass_for_vibration_cannot_outlast_their_burst(profile, monkeypatch):
    monkeypatch.setattr(Vibration, "check", lambda *_: None)
    simulated_run = armed(profile.with_stimulation(adjusted(profile.stimulation, frequency_hz=30)))
    simulated_run.bench.limb.twitch_g = 0.3
    start_s = simulated_run.clock.now()
    simulated_run.perform([shake(4), rest(12)])
    ((first_s, last_s),) = bursts_s(simulated_run, start_s)
    assert last_s - first_s == pytest.approx(4.3, abs=0.1)  # it was fooled to the end


@pytest.mark.parametrize("motion", [None, lambda _: np.array([[0.3, 0.2, 0.9]])], ids=["dead", "frozen"])
def test_a_failed_accelerometer_ends_the_current_within_200_ms_and_latches(profile, motion):
    simulated_run = armed(profile)
    simulated_run.perform([shake(4.5)])
    simulated_run.bench.amplifier.motion, failed_s = motion, simulated_run.clock.now()
    assert simulated_run.wait(1.3).status.phase is Phase.FAULT
    assert abs(simulated_run.pulses[-1].time_s - failed_s) <= 0.2


def test_a_network_of_the_other_detector_is_refused(profile):
    with pytest.raises(UserError, match="other detector"):
        Profile.model_validate(profile.model_dump() | {"options": {"detector": "published"}})
