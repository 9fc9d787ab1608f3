import csv
import json

import pytest

from tests.support import SESSION, perform, write_csv


def test_calibrate_replay_and_evaluate(folder, emgfes):
    code, out, _ = emgfes("calibrate calibrate.csv --out p.json --close-ma 6:14 --open-ma 10:30")
    assert (code, "Separation: good" in out) == (0, True)
    assert emgfes("replay test.csv --profile p.json --out a.csv")[0] == 0
    assert emgfes("replay test.csv --profile p.json --out b.csv")[0] == 0
    assert (folder / "a.csv").read_bytes() == (folder / "b.csv").read_bytes()
    rows = list(csv.DictReader((folder / "a.csv").read_text().splitlines()))
    assert list(rows[0])[:6] == ["time_s", "state", "close_mA", "open_mA", "close_us", "open_us"]
    assert next((r["state"], r["open_mA"], r["open_us"]) for r in rows if r["open_mA"] != "0") == ("open", "10", "300")
    code, out, _ = emgfes("evaluate test.csv --profile p.json --plot plot.png")
    assert (code, "Holds without a flicker: 2 of 2" in out, "Confusion" in out) == (0, True, True)
    assert (folder / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_file_with_no_times_or_names_of_ours_is_read_with_options(folder, emgfes):
    rows = [line.split(",", 1)[1] for line in (folder / "calibrate.csv").read_text().splitlines()[1:]]
    text = "\n".join(rows).replace("close", "fist")
    (folder / "bare.csv").write_text(f"left,right,task\n{text}\n12.")
    options = "--rate 250 --channels 1,right --label-column task --labels fist=close,fist_light=close_light"
    options += ",fist_full=close_full"
    for line in ("calibrate bare.csv --out p.json", "evaluate bare.csv --profile profile.json"):
        code, _, err = emgfes(f"{line} {options}")
        assert (code, "cut short" in err) == (0, True), err
    assert "--rate" in emgfes("replay bare.csv --profile p.json --out a.csv")[2]
    assert "cut short" in emgfes("replay bare.csv --profile p.json --out a.csv --rate 250")[2]
    emgfes("replay calibrate.csv --profile p.json --out b.csv --channels 1,2")
    assert (folder / "a.csv").read_bytes() == (folder / "b.csv").read_bytes()


@pytest.mark.parametrize("currents", ["", "--close-ma 8:20"])
def test_currents_count_as_set_only_when_both_are_given(folder, emgfes, currents):
    emgfes(f"calibrate calibrate.csv --out p.json {currents}")
    stimulation = json.loads((folder / "p.json").read_text())["stimulation"]
    opening = stimulation["prescription"]["outputs"][1]
    assert (stimulation["set_by_person"], opening["name"], opening["functional_threshold_ma"]) == (False, "open", 20)
    code, _, err = emgfes("run --profile p.json --stimulator rehamove2:COM99 --yes")
    assert (code, "Nobody has set" in err) == (1, True)


def test_a_poor_calibration_is_written_with_a_warning(folder, emgfes):
    code, _, err = emgfes("calibrate calibrate.csv --out p.json --controller fsm --channels extensor,flexor")
    assert (code, "separated poorly" in err) == (0, True)
    assert json.loads((folder / "p.json").read_text())["separation"]["verdict"] == "poor"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("calibrate nothing.csv --out out", "no file"),
        ("calibrate . --out out", "cannot be read"),
        ("calibrate test.csv --out out", "at least two"),
        ("calibrate calibrate.csv --out calibrate.csv", "overwritten"),
        ("calibrate calibrate.csv --out missing/out", "cannot be written"),
        ("calibrate calibrate.csv --out out --channels flexor,biceps", "no column biceps"),
        ("calibrate calibrate.csv --out out --controller magic", "no controller"),
        ("calibrate calibrate.csv --out out --close-ma 20:8", "not two currents"),
        ("calibrate calibrate.csv --out out --close-ma 8:80", "clinic's ceiling"),
        ("calibrate calibrate.csv --out out --mains 55", "50 or 60"),
        ("calibrate calibrate.csv --out out --option colour=red", "options of"),
        ("replay fast.csv --profile profile.json --out out", "calibrated at 250"),
        ("replay late_nan.csv --profile profile.json --out out", "not a usable number"),
        ("replay test.csv --profile strong.json --out out", "clinic's ceiling"),
        ("evaluate test.csv --profile profile.json --plot out", ".png"),
        ("run --profile strong.json --yes", "clinic's ceiling"),
        ("run --profile profile.json --amplifier cyton:nowhere --yes", "no port"),
        ("run --profile profile.json --amplifier cyton:COM9 --stimulator rehamove2:COM9", "same port"),
        ("run --profile profile.json --stimulator rehamove2", "needs a port"),
        ("run --profile profile.json --stimulator rehamove2:COM9 --yes", "no amplifier"),
        ("emulate cyton --fault gremlins", "not a fault"),
    ],
)
def test_bad_input_gets_one_sentence_and_leaves_nothing_behind(folder, emgfes, line, words):
    write_csv(perform(SESSION[:1], rate_hz=1000), folder / "fast.csv")
    (folder / "late_nan.csv").write_text((folder / "calibrate.csv").read_text() + "24,nan,1,rest\n")
    (folder / "strong.json").write_text((folder / "profile.json").read_text().replace('_ma": 20.0', '_ma": 90'))
    before = {path: path.read_bytes() for path in folder.iterdir()}
    code, _, err = emgfes(line)
    assert (code, err.count("\n"), words in err, ";" in err) == (1, 1, True, True), err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_demo_says_that_it_is_simulated_and_what_it_measured(emgfes):
    code, out, _ = emgfes("demo --headless --seed 2")
    assert (code, "SIMULATED" in out, "Holds without a flicker: 6 of 6" in out) == (0, True, True)
