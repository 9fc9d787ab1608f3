import pytest

from emgfes.clinic.exercises import CueSchedule, Plan, practice_for
from emgfes.clinic.opening_only import is_opening_only, without_closing
from emgfes.control.arrangement import usual_stimulation
from emgfes.control.calibration.fitting import calibrate
from emgfes.control.methods.registry import layout_of
from emgfes.control.pattern import Pattern
from emgfes.records.sessions import Exercise
from tests.support import EVERY_MOVEMENT, MOVEMENTS, perform


def learnt(*movements):
    options = {"movements": movements}
    stimulation = usual_stimulation(layout_of("adaptive", options), 30)
    return calibrate(perform(EVERY_MOVEMENT[:8] * 2), "adaptive", stimulation, options=options)


@pytest.fixture(scope="module")
def four():
    return learnt(*MOVEMENTS)


@pytest.mark.parametrize(
    ("exercise", "opening_only", "cued"),
    [
        (Exercise.BLOCKS, False, {"close", "open", "extend", "pinch"}),
        (Exercise.BLOCKS, True, {"open", "extend"}),
        (Exercise.TRACKING, False, {"close", "open"}),
        (Exercise.TRACKING, True, {"open"}),
        (Exercise.GRASP, True, {"close", "open"}),
    ],
)
def test_an_exercise_cues_the_learnt_movements_that_suit_it(four, exercise, opening_only, cued):
    schedule = CueSchedule(Plan(exercise, opening_only=opening_only), practice_for(four))
    assert {cue.label for cue in schedule.cues} == {"rest", *cued}


def test_the_line_and_the_grasp_need_both_closing_and_opening():
    assert practice_for(learnt("open", "extend")).exercises == (Exercise.FREE, Exercise.BLOCKS)


def test_opening_only_switches_every_flexor_off_and_keeps_the_wrist(four):
    steadied = Pattern(movements={name: [name] for name in MOVEMENTS} | {"pinch": ["pinch", "extend"]})
    for profile in (four, four.with_stimulation(four.stimulation.changed(pattern=steadied))):
        spared = without_closing(profile)
        assert [own.name for own in spared.prescription.enabled] == ["open", "extend"]
        assert (is_opening_only(profile), is_opening_only(spared)) == (False, True)
    assert spared.pattern.of("pinch") == ()
