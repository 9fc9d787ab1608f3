import math
import pickle

import pytest
from pydantic import ValidationError

from emgfes.errors import UserError
from emgfes.safety.prescription import Output, Prescription
from emgfes.stimulation import Train
from tests.safety.support import prescribed

THUMB = {"name": "thumb", "channel": 3}


def test_the_defaults_are_the_documented_ones():
    assert Prescription(outputs=[THUMB]).model_dump() == {
        "outputs": (
            THUMB
            | {"enabled": True, "pad_cm2": 25, "motor_threshold_ma": 8, "functional_threshold_ma": 20}
            | {"ceiling_ma": None, "width_us": 300, "ceiling_us": None, "ramp_up_s": 0.3, "ramp_down_s": 0}
            | {"on_time_s": 20, "rest_time_s": 10},
        ),
        "opposed": (),
        "forbidden": (),
        "frequency_hz": 30,
        "first_pulse_ma": 20,
        "session_limit_min": 60,
    }


@pytest.mark.parametrize(
    ("field", "least", "most"),
    [
        ("channel", 1, 8),
        ("pad_cm2", 1, 200),
        ("ramp_up_s", 0.1, 10),
        ("ramp_down_s", 0, 2),
        ("on_time_s", 1, 60),
        ("rest_time_s", 1, 120),
        ("frequency_hz", 5, 100),
        ("first_pulse_ma", 0.001, 130),
        ("session_limit_min", 0.001, 240),
    ],
)
def test_each_setting_is_held_to_its_range(field, least, most):
    beyond = 1 if field == "channel" else 0.001
    for value in (least, most):
        prescribed(**{field: value})
    for value in (least - beyond, most + beyond, math.nan, math.inf):
        with pytest.raises(ValidationError, match=field):
            prescribed(**{field: value})


@pytest.mark.parametrize(
    "field", ["motor_threshold_ma", "functional_threshold_ma", "ceiling_ma", "width_us", "ceiling_us"]
)
def test_currents_and_widths_are_above_zero(field):
    least = {"motor_threshold_ma": 1, "functional_threshold_ma": 1, "ceiling_ma": 1, "width_us": 1, "ceiling_us": 1}
    assert getattr(Output(**THUMB, **least), field) == 1
    with pytest.raises(ValidationError, match=f"{field}\n.*greater than 0"):
        Output(**THUMB, **least | {field: 0})


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"motor_threshold_ma": 21}, "motor threshold is above"),
        ({"ceiling_ma": 19}, "functional threshold is above"),
        ({"ceiling_us": 299}, "width is above"),
        *(({"name": name}, "name") for name in ("", "1st", "a,b", "a b", "a\n", "x" * 33)),
    ],
)
def test_an_output_that_makes_no_sense_does_not_exist(fields, words):
    with pytest.raises(ValidationError, match=words):
        Output(**THUMB | fields)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"outputs": [THUMB, THUMB | {"name": "wrist"}]}, "thumb and wrist use the same stimulator channel, 3"),
        ({"outputs": [THUMB, THUMB | {"name": "wrist", "enabled": False}]}, "same stimulator channel"),
        ({"outputs": [THUMB, {"name": "Thumb", "channel": 4}]}, "Two outputs are called"),
        ({"outputs": [THUMB], "opposed": [("thumb", "thumb")]}, "opposed to itself"),
        ({"outputs": [THUMB], "opposed": [("thumb", "thum")]}, "no output called thum;"),
        ({"outputs": [{"name": "a-b", "channel": 1}], "forbidden": ["a_b"]}, "must never be stimulated"),
        ({"outputs": [THUMB], "forbidden": ["THUMB"]}, "must never be stimulated"),
    ],
)
def test_outputs_that_conflict_are_refused(fields, words):
    with pytest.raises(UserError, match=words):
        Prescription(**fields)


def test_no_way_of_copying_skips_the_checks():
    usual = prescribed(enabled=False, forbidden=["close"])
    with pytest.raises(UserError, match="never be stimulated"):
        usual.with_output("close", enabled=True)
    with pytest.raises(ValidationError, match="frequency_hz"):
        usual.model_copy(update={"frequency_hz": math.nan})
    smuggled = pickle.loads(pickle.dumps(Output.model_construct(**THUMB, ceiling_ma=math.nan)))
    with pytest.raises(ValidationError, match="ceiling_ma"):
        usual.model_copy(update={"outputs": (*usual.outputs, smuggled)})


@pytest.mark.parametrize(("asked_ma", "given_ma"), [(14, 14), (2, 8), (99, 20), (math.inf, 20)])
def test_a_trim_stays_between_the_motor_threshold_and_the_ceiling_which_it_keeps(asked_ma, given_ma):
    trimmed = prescribed().trimmed("close", asked_ma)
    assert (trimmed.of("close").functional_threshold_ma, trimmed.of("close").highest_ma) == (given_ma, 20)
    assert trimmed.of("open") == prescribed().of("open")


def test_a_trim_that_is_no_number_is_refused():
    with pytest.raises(ValidationError):
        prescribed().trimmed("close", math.nan)


def test_only_enabled_outputs_are_set_up_on_the_stimulator():
    assert prescribed(enabled=False).train == Train(30, {"open": 2})
    assert {own.pad_cm2 for own in prescribed().with_every_output(pad_cm2=9).outputs} == {9}


def test_opposition_holds_both_ways_and_only_for_the_pair():
    usual = prescribed()
    assert (usual.are_opposed("close", "open"), usual.are_opposed("open", "close")) == (True, True)
    assert not usual.are_opposed("close", "thumb")


def test_carrying_on_leaves_only_the_sessions_remaining_time():
    assert [prescribed().after(armed_s).session_limit_min for armed_s in (600, 4000)] == [50, 0.001]
