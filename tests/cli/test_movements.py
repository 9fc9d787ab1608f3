"""`extend`, `pinch` and `other`, from `calibrate` to the trace."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

from emgfes.records.profiles import load_profile
from emgfes.records.traces import COLUMNS
from tests.support import CALIBRATION, EVERY_MOVEMENT, MOVEMENTS, perform, write_csv

CALIBRATE = "calibrate ring.csv --channels all --out ring.json "


@pytest.fixture
def ring(folder):
    """`ring.csv` has every movement twice, and `once.csv` has each once."""
    write_csv(perform(EVERY_MOVEMENT * 2, channels=8), folder / "ring.csv")
    write_csv(perform(EVERY_MOVEMENT, channels=8), folder / "once.csv")
    return folder / "ring.json"


def replayed(emgfes):
    assert emgfes("replay once.csv --profile ring.json --out trace.csv")[0] == 0
    return list(csv.DictReader(Path("trace.csv").read_text().splitlines()))


def late_in_holds(trace):
    """For each movement, its state and the outputs that are on just before it ends."""
    rows = [next(row for row in trace if float(row["time_s"]) > 4 * n + 3.8) for n in range(len(MOVEMENTS))]
    return [(row["state"], *(key[:-3] for key, ma in row.items() if key.endswith("_mA") and ma != "0")) for row in rows]


def test_every_labelled_movement_is_learnt_and_drives_the_output_of_its_own_name(ring, emgfes):
    code, out, _ = emgfes(CALIBRATE + "--close-ma 8:20 --open-ma 8:20 --output extend=3:6:12")
    profile, trace = load_profile(ring), replayed(emgfes)
    assert profile.prescription.train.channels == {"close": 1, "open": 2, "extend": 3, "pinch": 4}
    assert (code, profile.stimulation.set_by_person, "a real stimulator needs --pinch-ma." in out) == (0, False, True)
    assert list(trace[0]) == [*COLUMNS.split(","), "extend_mA", "extend_us", "pinch_mA", "pinch_us"]
    assert late_in_holds(trace) == [(name, name) for name in MOVEMENTS]


def test_a_pattern_may_give_a_movement_several_outputs_or_none(ring, emgfes):
    line = "--close-ma 8:20 --extend-ma 6:12 --pattern close=close+extend --pattern extend=extend"
    assert "pinch: no current" in emgfes(CALIBRATE + line)[1]
    assert load_profile(ring).stimulation.set_by_person
    assert late_in_holds(replayed(emgfes)) == [
        ("close", "close", "extend"),
        ("open",),
        ("extend", "extend"),
        ("pinch",),
    ]


@pytest.mark.parametrize(
    ("flags", "learnt"),
    [
        ("--drop pinch --drop close", ("open", "extend")),
        ("--option movements=pinch+open", ("open", "pinch")),
        ("--option movements=open+close --drop close", ("open",)),
    ],
)
def test_movements_can_be_chosen_or_dropped(ring, emgfes, flags, learnt):
    assert emgfes(CALIBRATE + flags)[0] == 0
    profile = load_profile(ring)
    assert profile.layout.movements == profile.prescription.names == learnt
    assert {(name, name) for name in learnt} < set(late_in_holds(replayed(emgfes)))


def test_the_verdict_names_two_movements_that_look_alike_and_the_flag_that_drops_one(ring, emgfes):
    script = [step for step in EVERY_MOVEMENT if step[0] != "other"][:8] * 2
    alike = perform([(label.replace("pinch", "close"), *rest) for label, *rest in script], channels=8)
    write_csv(replace(alike, labels=perform(script).labels), Path("ring.csv"))
    code, out, _ = emgfes(CALIBRATE)
    assert (code, "Separation: poor" in out, "add --drop pinch" in out) == (0, True, True)
    assert "pinch taken for close" in out or "close taken for pinch" in out


def test_the_verdict_and_evaluate_say_how_much_current_other_activity_gives(ring, emgfes):
    as_closing = perform([(label.replace("other", "close"), *rest) for label, *rest in EVERY_MOVEMENT * 2])
    write_csv(replace(as_closing, labels=perform(EVERY_MOVEMENT * 2).labels), Path("ring.csv"))
    out = emgfes("calibrate ring.csv --out ring.json --controller fsm")[1]
    # Whichever way such twins are decided, either closing is missed or the other activity gives current.
    assert ("Other activity would give current for" in out, "Separation: good" in out) == (True, False)
    assert "--drop" not in out
    write_csv(perform(CALIBRATION), Path("plain.csv"))
    emgfes("calibrate plain.csv --out ring.json --controller fsm")
    code, out, _ = emgfes("evaluate ring.csv --profile ring.json --plot plot.png")
    assert (code, float(out.partition("Current during other activity:")[2].split()[0]) > 80) == (0, True)


def test_a_real_stimulator_is_refused_until_every_driven_output_has_its_currents(ring, emgfes):
    emgfes(CALIBRATE + "--close-ma 8:20 --open-ma 8:20 --extend-ma 6:12")
    code, _, err = emgfes("run --profile ring.json --amplifier simulated --stimulator rehamove2:no-port --yes")
    assert (code, "Nobody has set" in err, "--pinch-ma" in err) == (1, True, True)


def test_the_emulated_patient_refuses_a_movement_that_it_cannot_make(emgfes):
    code, _, err = emgfes("emulate cyton --movements close+wave")
    assert (code, "close, open, extend, pinch, other" in err) == (1, True)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("calibrate.csv --drop pinch", "choose among close, open"),
        ("calibrate.csv --drop close --drop open", "keep at least one"),
        ("calibrate.csv --drop close --controller fsm", "movements of fsm are fixed"),
        ("calibrate.csv --option movements=close+wave", "join some of close, open, extend, pinch with +"),
        ("calibrate.csv --option movements=close+pinch", "0 repetitions labelled pinch"),
        ("ring.csv --pattern pinch=pinch+open", "together, but they are opposed"),
        ("ring.csv --output thumb=3:4:12", "same stimulator channel"),
        ("ring.csv --forbid pinch", "pinch must never be stimulated"),
    ],
)
def test_a_bad_choice_is_refused_with_its_remedy(ring, emgfes, line, words):
    code, _, err = emgfes(f"calibrate {line} --out ring.json")
    assert (bool(code), words in err, ring.exists()) == (True, True, False)
