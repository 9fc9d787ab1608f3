"""`calibrate --grasp`."""

import csv

import pytest

from emgfes.muscles import Muscle
from emgfes.records.patterns import READY_MADE, ready_made
from emgfes.records.profiles import load_profile
from emgfes.records.protocols import FOLDER
from tests.support import EVERY_MOVEMENT, perform, write_csv

ALL = "".join(f"--output {muscle}={channel}:8:20 " for channel, muscle in enumerate(Muscle, 1))
CALIBRATE = "calibrate calibrate.csv --out grasp.json "
TIMED = "calibrate --controller cyclic --out grasp.json "


def test_every_file_in_the_folder_is_offered():
    assert {path.stem for path in (FOLDER / "patterns").iterdir()} == set(READY_MADE)


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("cylinder", ["wrist_extensors", "finger_flexors", "thumb_opposition", "finger_extensors"]),
        ("key-pinch", ["finger_flexors", "thumb_opposition", "thumb_extensors", "finger_extensors"]),
        ("wrist-extension", ["wrist_extensors"]),
        ("reach-and-open", ["triceps", "finger_extensors"]),
    ],
)
def test_a_mirrored_grasp_starts_its_muscles_in_order_and_spare_outputs_stay_off(folder, emgfes, name, order):
    code, out, _ = emgfes(f"{CALIBRATE}{ALL}--grasp {name}")
    assert (code, out.count("stays off")) == (0, len(Muscle) - len(order))
    assert emgfes("replay test.csv --profile grasp.json --out trace.csv")[0] == 0
    trace = list(csv.DictReader((folder / "trace.csv").read_text().splitlines()))
    first = {own: next((n for n, row in enumerate(trace) if row[f"{own}_mA"] != "0"), None) for own in Muscle}
    assert {own for own in Muscle if first[own]} == set(order)
    assert [first[own] for own in order] == sorted({first[own] for own in order})


@pytest.mark.parametrize("name", READY_MADE)
@pytest.mark.parametrize("start", [TIMED, CALIBRATE + "--controller mecfes "])
def test_a_method_for_one_movement_plays_each_pattern_and_needs_only_those_outputs(folder, emgfes, start, name):
    parts = ready_made(name).pattern.parts_of(next(iter(ready_made(name).pattern.movements)))
    outputs = "".join(f"--output {own}={channel}:8:20 " for channel, own in enumerate(parts, 1))
    assert emgfes(f"{start}{outputs}--grasp {name}")[0] == 0
    profile = load_profile(folder / "grasp.json")
    assert [profile.pattern.parts_of(movement) for movement in profile.layout.movements] == [parts]
    assert profile.stimulation.set_by_person


def test_pinching_and_lifting_the_wrist_each_drive_a_pattern(folder, emgfes):
    write_csv(perform(EVERY_MOVEMENT[:8] * 2, channels=8), folder / "calibrate.csv")
    grasps = "--grasp cylinder --grasp pinch=key-pinch --grasp extend=reach-and-open"
    assert emgfes(f"{CALIBRATE}--channels all {ALL}{grasps}")[0] == 0
    pattern = load_profile(folder / "grasp.json").pattern
    assert pattern.only(["close", "open"]) == ready_made("cylinder").pattern
    assert pattern.parts_of("pinch") == ready_made("key-pinch").pattern.parts_of("close")
    assert pattern.of("extend") == ("triceps", "finger_extensors")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--grasp cylinder --output finger_flexors=1:8:20", "needs an output called wrist_extensors"),
        (ALL + "--grasp cylinder --forbid finger_flexors", "finger_flexors must never be stimulated"),
        (ALL + "--grasp cylinder --forbid close", "finger_flexors must never be stimulated"),
        ("--forbid Finger-Flexors", "close must never be stimulated"),
        (ALL + "--grasp cilinder", "give a TOML file, or one of opening-only"),
        (ALL + "--grasp mine.toml", "There is no file mine.toml"),
        (ALL + "--grasp cylinder --grasp key-pinch", "Two patterns are given for close"),
        (ALL + "--grasp pinch=key-pinch --option output=close", "this calibration knows only close"),
        (ALL + "--grasp opening-only --option output=close", "asks only for close"),
    ],
)
def test_a_grasp_that_cannot_be_played_is_refused(folder, emgfes, flags, words):
    code, _, error = emgfes(TIMED + flags)
    assert (code, words in error, (folder / "grasp.json").exists()) == (1, True, False)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[close]]\noutput = "triceps"\ndelay_s =\N{NO-BREAK SPACE}0.25', None),
        ('[[close]]\noutput = "triceps"\ndelay = 1', "close.0.delay"),
        ('[[close]]\noutput = "triceps"\ndelay_s = true', "close.0.delay_s"),
        ('[[close]]\noutput = "triceps"\nrelease_delay_s = 5', "less than or equal to 1"),
        ('[[close]]\noutput = "triceps"\n[[close]]\noutput = "triceps"', "lists triceps twice"),
        ('[[close]]\noutput = "finger_flexors"\n[[close]]\noutput = "finger_extensors"', "they are opposed"),
        ("", "no movement has an output"),
        ("[[close", "mine.toml has a bad value"),
    ],
)
def test_a_persons_own_file_is_played_or_refused_with_its_fault(folder, emgfes, text, words):
    (folder / "mine.toml").write_text(text, encoding="utf-16")
    code, out, error = emgfes(f"{TIMED}{ALL}--grasp mine.toml")
    assert (code, words in error) == (1, True) if words else "triceps (channel 6, after 0.25 s)" in out
