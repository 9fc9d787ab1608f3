"""From the devices to the plan."""

import pytest

from emgfes.clinic.calibration import after_placement
from emgfes.clinic.device_setup import connect, cut_off_in_reach
from emgfes.clinic.exercises import Plan
from emgfes.clinic.method_choice import after_devices, choose_method
from emgfes.clinic.planning import Ramps, first_choices, keep_plan
from emgfes.clinic.pulses import needs_refit, pulses_of, refit, with_pulses
from emgfes.clinic.visit import Step
from emgfes.control.profile import Verdict
from emgfes.devices.stimulator import STIMULATORS
from emgfes.engine.device_choice import BUILT_IN, NO_AMPLIFIER, Device
from emgfes.errors import UserError
from emgfes.pipeline.artefact.published import Removal
from emgfes.records.patients import Checklist
from tests.clinic.attendance import Attendance
from tests.support import CALIBRATION, GRASP, perform


@pytest.fixture
def room(store, profile):
    return Attendance(store, profile)


def test_a_contraindication_allows_no_visit(room, store):
    store.add_checklist(1, Checklist(checked_on=store.checklist(1).checked_on, present=("pregnancy",)))
    with pytest.raises(UserError, match="Pregnancy"):
        room.clinic.begin_visit(1)


def test_the_simulated_patient_may_not_drive_a_real_stimulator(room):
    with pytest.raises(UserError, match="may not drive a real stimulator"):
        connect(room.clinic, BUILT_IN, Device("p24", "no-such-port"))
    assert room.connection.devices.stimulator.simulated


@pytest.mark.parametrize("model", STIMULATORS.values(), ids=STIMULATORS)
def test_only_a_model_with_an_emergency_switch_is_said_to_have_one(model):
    assert ("emergency switch" in str(cut_off_in_reach(model))) == model.has_emergency_switch


def test_a_calibration_of_a_real_patient_is_not_reused_on_the_simulated_one(room, store, profile):
    assert (room.step, after_devices(room.clinic)) == (Step.CONFIRM_CURRENTS, Step.PLACE_AGAIN)
    assert after_placement(room.clinic) is Step.RECHECK
    store.add_calibration(1, profile, perform(CALIBRATION))
    assert (after_devices(room.clinic), after_placement(room.clinic)) == (Step.CHOOSE_METHOD, Step.CHECK_SIGNAL)


def test_without_an_amplifier_only_timed_cycles_are_possible_and_nothing_is_recorded(room, store):
    connect(room.clinic, Device(NO_AMPLIFIER), BUILT_IN)
    room.until(lambda: room.status.ready)
    assert (after_devices(room.clinic), room.visit.controller) == (Step.CHOOSE_METHOD, "cyclic")
    with pytest.raises(UserError, match="needs an amplifier"):
        choose_method(room.clinic, "fsm", {})
    assert after_placement(room.clinic) is Step.CHOOSE_PULSES
    assert (store.calibrations(1)[-1].profile.simulated, room.visit.calibration_id) == (True, 2)


def test_new_pulses_forget_every_current_and_keep_each_outputs_smaller_pads(store, profile):
    room = Attendance(store, profile.with_stimulation(GRASP))
    new = with_pulses(room.clinic, pulses_of(room.visit.profile)._replace(opening_only=True))
    assert [(own.name, own.highest_ma) for own in new.prescription.enabled] == [
        ("finger_extensors", 2),
        ("thumb_extensors", 2),
    ]
    assert (new.stimulation.set_by_person, new.prescription.of("thumb_opposition").pad_cm2) == (False, 6)


def test_pulses_wider_than_the_patients_ceiling_are_refused(room, profile):
    with pytest.raises(UserError, match="this patient's ceilings"):
        with_pulses(room.clinic, pulses_of(profile)._replace(width_us=425))


def test_only_another_cleaning_needs_a_refit(room, store, profile):
    old = room.visit.profile
    assert not needs_refit(old, with_pulses(room.clinic, pulses_of(old)._replace(frequency_hz=25)))
    combed = with_pulses(room.clinic, pulses_of(old)._replace(removal=Removal.COMB))
    fitted = refit(store, 1, combed)
    assert (needs_refit(old, combed), fitted.model != old.model, fitted.simulated) == (True, True, True)


def test_a_plan_needs_the_cut_off_a_poor_calibration_accepted_and_a_length_within_the_limit(room, store):
    visit = room.visit
    visit.profile = visit.profile.changed(separation=visit.profile.separation.changed(verdict=Verdict.POOR))
    affirmed = first_choices(visit)._replace(cut_off_in_reach=True, poor_accepted=True, ramps=Ramps(1.2, 0.5))
    assert not keep_plan(room.clinic, affirmed._replace(cut_off_in_reach=False))
    assert not keep_plan(room.clinic, affirmed._replace(poor_accepted=False))
    with pytest.raises(UserError, match="At most 60 minutes"):
        keep_plan(room.clinic, affirmed._replace(plan=Plan(minutes=31, blocks=2)))
    assert (visit.poor_acknowledged, keep_plan(room.clinic, affirmed), visit.poor_acknowledged) == (False, True, True)
    saved = store.calibration_in_use(1).profile.prescription.outputs
    assert {(own.ramp_up_s, own.ramp_down_s) for own in saved} == {(1.2, 0.5)}


def test_ramps_that_were_left_alone_stay_each_outputs_own(store, profile):
    room = Attendance(store, profile.with_stimulation(GRASP.with_output("wrist_extensors", ramp_up_s=0.9)))
    before = room.visit.profile
    assert keep_plan(room.clinic, first_choices(room.visit)._replace(cut_off_in_reach=True))
    assert room.visit.profile == before
