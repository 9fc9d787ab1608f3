import numpy as np
import pytest

from emgfes.control.calibration.fitting import calibrate
from emgfes.control.methods.muscle.base import PULSE_HZ, snr_db
from emgfes.control.profile import Verdict
from emgfes.control.settings import Stimulation
from emgfes.errors import UserError
from emgfes.safety.permit import Phase
from emgfes.stimulation import SILENT
from tests.support import CALIBRATION, adjusted, between, decide, perform

SLOW = adjusted(Stimulation(), frequency_hz=PULSE_HZ)


def test_the_papers_signal_to_noise_ratio():
    assert (snr_db(100, 10), snr_db(20, 10)) == pytest.approx((20, 6.0206))


def test_a_file_gives_its_first_channel_its_closing_labels_and_the_closing_output(fitted):
    profile = fitted("mecfes")
    decisions = decide(profile, perform([("rest", 0, 2), ("close", 1, 2), ("rest", 0, 1)], channels=1))
    assert (profile.signal.names, profile.separation.verdict) == (("flexor",), Verdict.GOOD)
    assert {d.intent.state for d in between(decisions, 2.5, 4)} == {"assist"}
    assert max(d.drive.of("close").current_ma for d in decisions) == 20
    assert not any(d.drive.of("open").current_ma for d in decisions)


def test_a_faint_effort_is_a_poor_calibration_and_noise_gets_no_current():
    faint = [(label, effort / 60, seconds) for label, effort, seconds in CALIBRATION]
    profile = calibrate(perform(faint), "mecfes", SLOW)
    assert profile.separation.verdict is Verdict.POOR
    assert "dB above rest" in str(profile.start_method().concerns[0])
    assert {d.drive for d in decide(profile, perform([("rest", 0, 10)], channels=1))} == {SILENT}


@pytest.mark.parametrize(
    ("rate_hz", "pulse_hz", "most_hz"), [(250, 30, "18.53"), (1000, 50, "21.28"), (125, PULSE_HZ, "12.83")]
)
def test_pulses_that_leave_no_clean_samples_are_refused(rate_hz, pulse_hz, most_hz):
    with pytest.raises(UserError, match=f"could sustain itself; use {most_hz} pulses"):
        calibrate(perform(CALIBRATION, rate_hz=rate_hz), "bias", adjusted(Stimulation(), frequency_hz=pulse_hz))


def test_the_artefact_stage_starting_up_does_not_pass_for_rest(fitted):
    recording = perform([("rest", 0, 2), ("close", 1, 5)], channels=1)
    recording.block.uv[750:850] = np.nan
    decisions = decide(fitted("mecfes"), recording)
    assert between(decisions, 2.8, 3)[0].drive != SILENT
    assert {(d.drive, d.phase) for d in between(decisions, 3.1, 7)} == {(SILENT, Phase.WAITING)}
