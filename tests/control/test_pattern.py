import pytest
from pydantic import ValidationError

from emgfes.control.calibration.fitting import calibrate
from emgfes.control.pattern import Pattern, usual_opposites
from emgfes.control.settings import Stimulation
from emgfes.errors import UserError
from emgfes.safety.prescription import Output, Prescription
from tests.support import CALIBRATION, GRASP, MOVEMENTS, SESSION, adjusted, between, decide, perform


def patterned(profile, opposed=(), **movements):
    names = dict.fromkeys(name for own in movements.values() for name in own)
    outputs = [Output(name=name, channel=channel) for channel, name in enumerate(names, 1)]
    prescription = Prescription(outputs=outputs, opposed=opposed)
    return profile.with_stimulation(Stimulation(prescription=prescription, pattern=Pattern(movements=movements)))


def test_each_movement_drives_its_outputs_each_from_its_motor_to_its_functional_threshold(profile):
    grasp = profile.with_stimulation(GRASP)
    decisions = decide(grasp, perform([("rest", 0, 2), ("close", 1.5, 3), ("open", 1.5, 3)]))
    for movement, start_s in (("close", 4.8), ("open", 7.8)):
        outputs = [grasp.prescription.of(name) for name in grasp.pattern.of(movement)]
        full = {own.name: (own.functional_threshold_ma, own.width_us) for own in outputs}
        assert dict(between(decisions, start_s, start_s + 0.1)[0].drive) == full
        for own in outputs:
            assert (
                next(d.drive[own.name].current_ma for d in decisions if own.name in d.drive) == own.motor_threshold_ma
            )


@pytest.mark.parametrize("controller", ["mecfes", "bias", "triggered", "ives"])
def test_a_method_for_one_movement_plays_that_part_of_a_pattern_and_the_rest_stays_off(controller):
    own = calibrate(perform(CALIBRATION), controller, adjusted(GRASP, frequency_hz=16.67))
    decisions = decide(own, perform([("rest", 0, 2), ("close", 0.35, 3), *SESSION], channels=1))
    assert {name for d in decisions for name in d.drive} == set(GRASP.pattern.of("close"))
    assert min(d.drive["wrist_extensors"].current_ma for d in decisions if d.drive) == 12


def test_a_movement_without_an_output_is_recognised_and_gives_no_current(profile):
    decisions = decide(patterned(profile, open=["a", "b"]), perform(SESSION))
    assert {(d.intent.state, tuple(d.drive)) for d in decisions} == {("rest", ()), ("close", ()), ("open", ("a", "b"))}


def test_what_only_closes_is_opposed_to_what_only_opens_but_the_wrist_extensors_to_nothing(profile):
    own = patterned(profile, close=["a", "wrist_extensors", "shared"], open=["b", "c", "shared"])
    assert own.prescription.opposed == (("a", "b"), ("a", "c"))


@pytest.mark.parametrize(
    ("movements", "opposed"),
    [
        ({name: [name] for name in MOVEMENTS}, {"close:open", "pinch:open"}),
        ({"close": ["a", "extend"], "open": ["b", "extend"], "extend": ["extend"]}, {"a:b"}),
        ({"close": ["a"], "pinch": ["a", "b"], "open": ["c"], "extend": ["c", "d"]}, {"a:c", "b:c"}),
        ({"pinch": ["thumb", "wrist_extensors"], "extend": ["finger_extensors"]}, {"thumb:finger_extensors"}),
        ({"close": ["a"], "open": ["extend", "pinch"]}, {"a:extend", "a:pinch"}),  # these names mean no movement
    ],
)
def test_pinching_is_opposed_to_opening_and_extending_the_wrist_to_nothing(movements, opposed):
    pattern = Pattern(movements=movements)
    assert set(map(":".join, usual_opposites(pattern.names, pattern))) == opposed


@pytest.mark.parametrize(
    "movements",
    [
        {"close": ["close", "open"]},
        {"open": ["finger_flexors", "thumb", "finger_extensors"]},
        {"close": ["Finger_Flexors", "open"], "open": ["open"]},
        {"close": ["a", "b"], "opposed": [("b", "a")]},
    ],
)
def test_a_pattern_that_drives_opposed_outputs_together_is_refused(profile, movements):
    with pytest.raises(UserError, match="together, but they are opposed"):
        patterned(profile, **movements)


def test_a_pattern_needs_its_outputs_and_a_movement_of_the_method(profile):
    with pytest.raises(UserError, match="needs an output called thumb"):
        profile.with_stimulation(Stimulation(pattern=Pattern(movements={"close": ["thumb"]})))
    with pytest.raises(UserError, match="asks only for close"):
        calibrate(None, "cyclic", Stimulation(pattern=Pattern(movements={"open": ["open"]})))


def test_an_edited_profile_cannot_drop_a_usual_opposition_or_enable_a_spare_output(profile):
    with pytest.raises(ValidationError, match="close and open must be listed as opposed"):
        profile.changed(stimulation=profile.stimulation.prescribing(opposed=()))
    with pytest.raises(ValidationError, match="close is enabled, but no movement drives it"):
        profile.changed(stimulation=profile.stimulation.changed(pattern=Pattern(movements={"open": ["open"]})))


def test_timed_cycles_must_leave_an_output_that_both_movements_use_its_rest():
    options = {"output": "both", "hold_s": 10, "off_s": 1}
    calibrate(None, "cyclic", GRASP, options=options)
    shared = GRASP.changed(pattern=Pattern(movements={"close": ["wrist_extensors"], "open": ["wrist_extensors"]}))
    with pytest.raises(UserError, match="so little rest"):
        calibrate(None, "cyclic", shared, options=options)
