import math

import pytest
from pydantic import ValidationError

from emgfes.clinic.confirming import ConfirmingCurrents, confirmed
from emgfes.clinic.currents import FindingCurrents
from emgfes.clinic.presses import within_patients_ceilings
from emgfes.clinic.pulses import pulses_of, with_pulses
from emgfes.clinic.visit import Step
from emgfes.control.titration import Trial
from emgfes.engine.messages import Press
from emgfes.errors import UserError
from emgfes.safety.prescription import Output
from emgfes.simulation.stimulator import StimulatorFault
from emgfes.stimulation import Movement
from tests.clinic.attendance import Attendance
from tests.support import GRASP


def finding(store, profile, **patient):
    room = Attendance(store, profile, **patient)
    room.visit.adopt(room.visit.calibration_id, with_pulses(room.clinic, pulses_of(profile)))
    return room, FindingCurrents(room.clinic)


def trials_ma(store):
    return [change.new for change in store.changes(1) if change.setting.endswith("trial_ma")]


@pytest.mark.parametrize(
    ("patient", "clinic_ma", "top_ma"),
    [({"open_ceiling_ma": 11}, 60, 10), ({}, 12, 12), ({"pad_cm2": 1}, 60, 14)],
    ids=["patient", "clinic", "pads"],
)
def test_a_climb_stops_at_the_lowest_ceiling(store, profile, patient, clinic_ma, top_ma):
    store.save_preferences(clinic_ceiling_ma=clinic_ma)
    room, currents = finding(store, profile, **patient)
    assert room.step is Step.CHOOSE_PULSES
    currents.press()
    room.wait(12, currents)
    assert max(pulse.current_ma for pulse in room.pulses) == currents.top_ma == top_ma


@pytest.mark.parametrize("top_ma", [12, 60, math.nan, math.inf])
def test_a_top_past_the_patients_ceiling_gives_no_pulse_even_if_only_the_engine_checks(store, profile, top_ma):
    room, currents = finding(store, profile, open_ceiling_ma=10)
    currents.top_ma = top_ma
    with pytest.raises((UserError, ValidationError)):
        currents.press()
    prescription = within_patients_ceilings(room.visit.profile, "open", room.visit.patient)
    room.connection.send(Press(Trial.model_construct(prescription=prescription, output="open", top_ma=top_ma)))
    room.wait(3, currents)
    assert (room.pulses, len(room.refusals), room.status.phase.armed) == ([], 1, False)


def test_a_width_past_the_patients_ceiling_makes_no_trial(store, profile):
    room = Attendance(store, profile, ceiling_us=200)
    with pytest.raises(ValidationError, match="width is above the patient's ceiling"):
        FindingCurrents(room.clinic)


def test_an_output_of_both_movements_has_the_lower_ceiling(store, profile):
    pattern = GRASP.pattern.changed(movements={"close": ("wrist_extensors",), "open": ("wrist_extensors",)})
    _, currents = finding(store, profile.with_stimulation(GRASP.changed(pattern=pattern)), close_ceiling_ma=8)
    assert (currents.output.name, currents.top_ma) == ("wrist_extensors", 8)


def test_there_is_no_current_until_the_cut_off_is_in_reach(store, profile):
    room, currents = finding(store, profile)
    room.visit.cut_off_in_reach = False
    currents.press()
    room.wait(2, currents)
    assert not room.pulses


def test_marks_come_in_order_and_are_saved_only_with_the_last_output(store, profile):
    room, currents = finding(store, profile)
    assert not currents.may_mark(0)
    room.climb(currents, 6)
    assert [currents.may_mark(index) for index in range(3)] == [True, False, False]
    currents.mark(0)
    currents.step_down()
    currents.mark(1)
    assert (currents.level_ma, currents.marks_ma) == (4, [6])
    for index, current_ma in ((1, 8), (2, 10)):
        room.climb(currents, current_ma)
        currents.mark(index)
    assert (currents.top_ma, currents.keep(), trials_ma(store)) == (10, Step.NEXT_OUTPUT, [6, 8, 10])
    assert store.calibrations(1)[0].profile.prescription == profile.prescription
    currents = FindingCurrents(room.clinic)
    room.climb(currents, 4)
    for index in range(3):
        currents.mark(index)
    assert currents.keep() is Step.STIMULATED_REST
    saved = store.calibration_in_use(1).profile.prescription.outputs
    assert [(own.motor_threshold_ma, own.functional_threshold_ma, own.ceiling_ma) for own in saved] == [
        (4, 4, 4),
        (6, 8, 10),
    ]


def test_a_press_that_ends_in_a_fault_is_logged_and_cannot_be_marked(store, profile):
    room, currents = finding(store, profile)
    currents.press()
    room.until(lambda: currents.level_ma >= 4, currents)
    room.engines.lasting_faults.add(StimulatorFault.ELECTRODE_ERROR)
    room.until(lambda: room.status.fault, currents)
    currents.presses.let_go()
    room.wait(0.2, currents)
    assert (currents.may_mark(0), trials_ma(store)) == (False, [4])


def test_a_refused_press_does_not_inherit_the_level_of_the_press_before(store, profile):
    room, currents = finding(store, profile)
    room.climb(currents, 6)
    currents.top_ma = 1  # below the device's first step
    currents.press()
    room.wait(0.2, currents)
    currents.presses.let_go()
    room.wait(0.2, currents)
    assert (len(room.refusals), currents.level_ma, trials_ma(store)) == (1, 0, [6])


def test_confirming_never_passes_last_times_current_and_refuses_a_slip(store, profile):
    room = Attendance(store, profile)
    currents = ConfirmingCurrents(room.clinic)
    currents.press(Movement.OPEN)
    room.until(lambda: currents.levels_ma["open"]["open"] >= 8, currents)
    currents.presses.let_go()
    room.wait(0.2, currents)
    assert not currents.is_seen(Movement.OPEN)
    currents.press(Movement.OPEN)
    room.wait(12, currents)
    assert (max(pulse.current_ma for pulse in room.pulses), currents.is_seen(Movement.OPEN)) == (20, True)
    with pytest.raises(ValueError, match="no full movement"):  # closing has not been seen
        currents.keep()


@pytest.mark.parametrize(("seen_ma", "expected_ma"), [(20, (8, 20, 24)), (10, (4, 10, 12)), (2, (2, 2, 2))])
def test_currents_are_lowered_in_proportion(seen_ma, expected_ma):
    own = confirmed(Output(name="a", channel=1, ceiling_ma=24), seen_ma, 2)
    assert (own.motor_threshold_ma, own.functional_threshold_ma, own.ceiling_ma) == expected_ma


def test_a_movements_press_ends_when_one_of_its_muscles_must_rest(store, profile):
    room = Attendance(store, profile.with_stimulation(GRASP.with_output("thumb_extensors", on_time_s=2)))
    currents = ConfirmingCurrents(room.clinic)
    currents.press(Movement.OPEN)
    room.wait(3.5, currents)
    assert (currents.presses.held, currents.presses.cut_short, room.status.phase.armed) == (False, True, False)
