"""`--output` and `--pattern`, from `calibrate` to the bytes of each stimulator."""

import csv
import subprocess
import sys
from pathlib import Path

import pytest

from emgfes.devices.stimulator import STIMULATORS
from emgfes.records.patients import Checklist, Patient
from emgfes.records.profiles import load_profile
from emgfes.records.sessions import sessions_of
from emgfes.records.traces import COLUMNS
from emgfes.simulation.bench import EMULATORS
from tests.support import served

CALIBRATE = "calibrate calibrate.csv --out grasp.json "
# The wrist serves both movements, so that the five places of the pattern fit the RehaMove3's four channels.
GRASP = CALIBRATE + (
    "--output finger_flexors=1:8:20 --output finger_extensors=2:10:24 --output thumb=3:4:12 "
    "--output wrist_extensors=4:12:18 "
    "--pattern close=finger_flexors+thumb+wrist_extensors --pattern open=finger_extensors+wrist_extensors "
)
EIGHT = (
    CALIBRATE + "".join(f"--output m{n}={n}:8:20 " for n in range(1, 9)) + "--pattern close=m1+m2+m3+m4+m5+m6+m7+m8 "
)


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize("model", STIMULATORS)
def test_a_trace_keeps_its_columns_and_gains_two_for_every_further_output(folder, emgfes, model):
    code, out, _ = emgfes(GRASP)
    assert (code, "open: finger_extensors (channel 2) + wrist_extensors (channel 4)" in out) == (0, True)
    assert emgfes(f"replay test.csv --profile grasp.json --out trace.csv --stimulator {model}")[0] == 0
    trace, names = rows("trace.csv"), ("finger_flexors", "finger_extensors", "thumb", "wrist_extensors")
    assert list(trace[0]) == [*COLUMNS.split(","), *(f"{name}_{unit}" for name in names for unit in ("mA", "us"))]
    on = {(row["state"], *(row[f"{name}_mA"] != "0" for name in ("close", "open", *names))) for row in trace}
    assert on == {("rest", 0, 0, 0, 0, 0, 0), ("close", 0, 0, 1, 0, 1, 1), ("open", 0, 0, 0, 1, 0, 1)}


def test_the_released_flags_mix_with_named_outputs_and_each_output_takes_its_own_settings(folder, emgfes):
    line = "--close-ma 6:18 --output thumb=5:4:12 --output spare=6:4:12 --pattern close=close+thumb --width-us 250 "
    code, out, _ = emgfes(CALIBRATE + line + "--set on_time_s=9 --set thumb.pad_cm2=6 --set thumb.on_time_s=5")
    profile = load_profile(folder / "grasp.json")
    found = [(o.name, o.channel, o.enabled, o.width_us, o.pad_cm2, o.on_time_s) for o in profile.prescription.outputs]
    assert found == [("close", 1, True, 250, 25, 9), ("thumb", 5, True, 250, 6, 5), ("spare", 6, False, 250, 25, 9)]
    assert (code, profile.stimulation.set_by_person, "open: no current" in out, "spare stays off" in out) == (
        0,
        *[True] * 3,
    )


def test_without_a_pattern_a_movement_drives_the_output_of_its_own_name_on_any_channel(folder, emgfes):
    assert emgfes(CALIBRATE + "--output open=1:10:24 --output close=4:8:20")[0] == 0
    assert load_profile(folder / "grasp.json").prescription.train.channels == {"close": 4, "open": 1}
    assert "needs --open-ma" in emgfes(CALIBRATE + "--output close=4:8:20")[1]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--close-ma 8:20 --open-ma 8:20 --pattern close=close+open", "they are opposed"),
        ("--output a=1:8:20 --output b=2:8:20 --opposed a:b --pattern open=a+b", "they are opposed"),
        ("--output a=3:8:20 --output b=3:8:20 --pattern open=a+b", "same stimulator channel"),
        ("--output thumb=1:8:20", "same stimulator channel"),
        ("--close-ma 8:20 --output close=3:8:20", "Two outputs are called"),
        ("--pattern close=thumb", "needs an output called thumb"),
        ("--pattern wave=close", "is not a pattern"),
        ("--pattern close=", "is not a pattern"),
        ("--pattern close=close --pattern close=open", "repeats"),
        ("--pattern close=close+close", "repeats"),
        *((f"--output {text}", "is not an output") for text in ("a", "a=1", "a=x:8:20", "a=3:20:8", "a=3:8:nan")),
        ("--output a,b=3:8:20", "cannot name an output"),
        ("--output a=9:8:20", "channel"),
        ("--output a=3:8:70 --pattern close=a", "clinic's ceiling"),
        ("--set close.colour=red", "not a setting"),
        ("--set thumb.pad_cm2=9", "no output called thumb"),
        ("--forbid OPEN", "must never be stimulated"),
        ("--controller ives --option synergist=true --opposed close:open", "they are opposed"),
        (
            "--close-ma 8:20 --output finger-extensors=2:8:20 --pattern close=close+finger-extensors",
            "they are opposed",
        ),
        ("--set on_time_s=600", "on_time_s"),
        ("--opposed close", "not two outputs"),
        ("--first-pulse-ma nan", "first_pulse_ma"),
        ("--controller ives --option synergist=true --pattern close=close", "leave out the option synergist"),
    ],
)
def test_wrong_outputs_get_one_sentence_and_no_profile(folder, emgfes, flags, words):
    code, _, err = emgfes(CALIBRATE + flags)
    assert (code, words in err, err.count("\n"), (folder / "grasp.json").exists()) == (1, True, 1, False), err


def test_what_only_some_models_can_give_is_refused_on_the_others_before_any_port_is_opened(folder, emgfes):
    code, _, err = emgfes(EIGHT + "--frequency-hz 50")
    assert (code, "do not fit" in err, "no channel 5" in err) == (0, True, True)
    for model, words in (("rehamove2", "do not fit"), ("rehamove3", "no channel 5")):
        assert words in emgfes(f"replay test.csv --profile grasp.json --out trace.csv --stimulator {model}")[2]
        assert words in emgfes(f"run --profile grasp.json --amplifier simulated --stimulator {model}:nowhere")[2]
    assert emgfes("replay test.csv --profile grasp.json --out trace.csv --stimulator p24")[0] == 0
    code, _, err = emgfes(EIGHT + "--frequency-hz 100 --width-us 900")
    assert (code, "do not fit" in err) == (1, True)


@pytest.mark.pty
@pytest.mark.parametrize("model", STIMULATORS)
def test_run_plays_a_grasp_through_each_stimulators_bytes_and_records_it(folder, emgfes, store, model):
    emgfes(GRASP)
    patient = store.save_patient(Patient(name="Test load", affected_side="left"))
    store.add_checklist(patient, Checklist(checked_on="2026-01-01", present=["epilepsy"]))
    pulses = []
    with served(EMULATORS[model](pulses.append)) as path:
        line = f"run --profile grasp.json --amplifier playback:test.csv --stimulator {model}:{path} --yes "
        line += f"--trace live.csv --patient {patient} --data-dir {store.folder}"
        done = subprocess.run(
            [sys.executable, "-m", "emgfes", *line.split()], capture_output=True, text=True, timeout=90
        )
    assert (done.returncode, "Connect a test load" in done.stderr) == (0, True), done.stderr
    assert "REAL CURRENT (test load)" in done.stdout
    assert "played to its end.\nStopped after" in done.stdout
    for channel, (motor_ma, functional_ma) in enumerate([(8, 20), (10, 24), (4, 12), (12, 18)], 1):
        currents = [pulse.current_ma for pulse in pulses if pulse.channel == channel]
        assert (currents[0], motor_ma < max(currents) <= functional_ma) == (motor_ma, True)
    assert {row["state"] for row in rows("live.csv") if row["thumb_mA"] != "0"} == {"close"}
    [session] = sessions_of(store, patient)
    assert (session.summary.repetitions, session.summary.stop_cause) == (2, "input-ended")
    assert (session.setup.simulated, "Epilepsy" in done.stderr) == (True, True)
    assert "exactly" in emgfes(f"records replay {session.id} --data-dir {store.folder}")[1]


def test_run_for_a_patient_keeps_to_their_checklist_and_ceilings_and_records_nothing_that_never_began(
    folder, emgfes, store
):
    emgfes(GRASP)
    patient = store.save_patient(person := Patient(name="A", affected_side="left", open_ceiling_ma=22))
    line = f"run --profile grasp.json --patient {patient} --data-dir {store.folder} --yes"
    assert "checklist has not been done" in emgfes(line)[2]
    store.add_checklist(patient, Checklist(checked_on="2026-01-01"))
    assert "finger_extensors may reach 24 mA" in emgfes(line)[2]
    store.save_patient(person.changed(open_ceiling_ma=24, pad_cm2=1), patient)
    assert "larger pads" in emgfes(line)[2]
    store.save_patient(person.changed(open_ceiling_ma=24), patient)
    assert emgfes(line + " --amplifier playback:missing.csv")[0] == 1
    assert sessions_of(store, patient) == []
