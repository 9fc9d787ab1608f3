import pytest

from emgfes.clinic.calibration import fit
from emgfes.clinic.method_choice import after_devices
from emgfes.clinic.recheck import calibration_to_recheck, judge_recheck, keep_recheck, recheck_cues
from emgfes.clinic.session_replay import refitted
from emgfes.clinic.visit import Step
from emgfes.control.calibration.fitting import calibrate
from emgfes.records.sessions import load_data
from emgfes.stimulation import Movement, State
from tests.clinic.attendance import Attendance
from tests.control.calibration.test_refitting import RECHECK, worn
from tests.support import CALIBRATION, SET, perform


def returning(store, profile):
    room = Attendance(store, profile)
    after_devices(room.clinic)
    return room, calibration_to_recheck(room.clinic).profile


def test_a_refit_is_a_new_calibration_whose_currents_must_be_confirmed_as_before(store, profile):
    room, old = returning(store, profile)
    finding, new = judge_recheck(old, worn(perform(RECHECK), gains=0.5))
    assert (finding.ok, len(store.calibrations(1))) == (True, 1)
    assert keep_recheck(room.clinic, new) is Step.CONFIRM_CURRENTS
    kept = store.calibration_in_use(1)
    assert (kept.id, kept.profile, room.visit.outputs_left) == (2, room.visit.profile, ["open", "close"])
    assert (kept.profile.stimulation, kept.profile.model == old.model) == (old.stimulation, False)


def test_swapped_leads_drive_the_right_muscle_and_are_read_that_way_at_the_next_visit(store, profile):
    room, old = returning(store, profile)
    finding, new = judge_recheck(old, worn(perform(RECHECK), (1, 0)))
    assert (finding.ok, "seem to be swapped" in str(finding.text)) == (True, True)
    keep_recheck(room.clinic, new)
    room.engines.bench.patient.swap_leads(0, 1)
    room.until(lambda: room.status.ready)
    room.confirm_all()
    treatment = room.treat()
    room.move(treatment, State.OPEN, 2)
    assert list(room.status.delivered) == ["open"]
    room.end(treatment)
    assert refitted(store, load_data(store, 1), "adaptive").separation.verdict == "good"
    room.connection.open(room.connection.devices.for_method("fsm", {}))
    room.until(lambda: room.status.ready)
    room.clinic.begin_visit(1)
    assert (after_devices(room.clinic), room.connection.devices.inputs) == (Step.PLACE_AGAIN, (2, 1))


def test_after_a_session_the_confirmed_currents_stay_and_the_stimulated_rest_is_due_again(store, profile):
    room = Attendance(store, profile)
    room.confirm_all()
    treatment = room.treat()
    treatment.session.trim("open", 16)
    room.end(treatment)
    room.visit.rests_left = []
    new = judge_recheck(calibration_to_recheck(room.clinic).profile, perform(RECHECK)).refit
    assert keep_recheck(room.clinic, new) is Step.STIMULATED_REST
    assert (room.visit.outputs_left, room.visit.rests_left, room.visit.calibration_id) == ([], ["open", "close"], 2)
    assert room.visit.profile.prescription.of("open").functional_threshold_ma == 16


@pytest.mark.parametrize(
    "recording",
    [perform([(label, 0, s) for label, _, s in RECHECK]), worn(perform(RECHECK), gains=0.0)],
    ids=["no movement", "flat"],
)
def test_a_recording_that_shows_no_movements_does_not_let_the_visit_go_on(profile, recording):
    finding, new = judge_recheck(profile, recording)
    assert (finding.ok, new) == (False, None)


@pytest.mark.parametrize(("controller", "options"), [("adaptive", {"movements": list(Movement)}), ("bias", {})])
def test_it_takes_under_twenty_seconds(store, profile, controller, options):
    room = Attendance(store, profile)
    room.visit.choose(controller, options)
    assert 4 < sum(cue.duration_s for cue in recheck_cues(room.clinic)) < 20


def test_the_clinics_mains_setting_is_used_in_place_of_what_is_found(store, profile):
    store.save_preferences(mains_hz=50)
    room, old = returning(store, calibrate(perform(CALIBRATION), "fsm", SET))
    assert (old.signal.mains_hz, fit(room.visit, perform(CALIBRATION)).signal.mains_hz) == (60, 50)
    assert judge_recheck(old, perform(RECHECK), room.visit.mains_hz).refit.profile.signal.mains_hz == 50
