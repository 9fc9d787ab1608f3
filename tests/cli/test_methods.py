"""The single-muscle and timed methods, as a script would use them."""

import csv
import json
from pathlib import Path

import pytest

from tests.support import SESSION, perform, write_csv


@pytest.mark.parametrize("controller", ["mecfes", "ives", "bias", "triggered", "cyclic"])
def test_calibrate_replay_and_evaluate(folder, emgfes, controller):
    write_csv(perform([(label, 0.6 * effort, seconds) for label, effort, seconds in SESSION]), folder / "weak.csv")
    code, _, err = emgfes(f"calibrate calibrate.csv --out p.json --controller {controller} --close-ma 8:20")
    assert (code, err) == (0, "")
    assert json.loads((folder / "p.json").read_text())["stimulation"]["set_by_person"]
    assert emgfes("replay weak.csv --profile p.json --out t.csv")[0] == 0
    rows = list(csv.DictReader((folder / "t.csv").read_text().splitlines()))
    assert {row["state"] for row in rows} == {"rest", "assist"}
    assert ({row["open_mA"] for row in rows}, any(row["close_mA"] != "0" for row in rows)) == ({"0"}, True)
    assert any(row["deficit"] for row in rows) == (controller == "bias")
    code, out, _ = emgfes("evaluate weak.csv --profile p.json")
    assert (code, "→ assist" in out, "deficit Q" in out) == (0, True, controller == "bias")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--controller mecfes --frequency-hz 30", "could sustain itself"),
        ("--controller mecfes --artefact blanking --blank-ms 58", "blank less"),
        ("--controller bias --option reference=second --channels flexor", "second channel"),
    ],
)
def test_what_would_not_be_safe_is_refused_with_the_reason(folder, emgfes, options, words):
    code, _, err = emgfes(f"calibrate calibrate.csv --out p.json {options}")
    assert (code, words in err, (folder / "p.json").exists()) == (1, True, False)


def test_a_profile_edited_to_run_antagonists_together_is_refused(folder, emgfes):
    path = folder / "profile.json"
    fields = json.loads(path.read_text())
    fields["stimulation"]["prescription"]["opposed"] = []
    released = Path(__file__).parents[1] / "records/released/0d17e93/profiles/fsm.json"
    for text in (json.dumps(fields), released.read_text().replace('"synergists": false', '"synergists": true')):
        path.write_text(text)
        assert "must be listed as opposed" in emgfes("replay test.csv --profile profile.json --out t.csv")[2]


@pytest.mark.parametrize("controller", ["triggered", "cyclic"])
def test_the_demo_stimulates_the_extensors(emgfes, controller):
    code, out, _ = emgfes(f"demo --headless --controller {controller}")
    assert (code, "\nopen " in out, "\nclose " in out) == (0, True, False)


@pytest.mark.parametrize("options", ["--controller mecfes --artefact comb", "--controller fsm --frequency-hz 45"])
def test_artefact_that_could_sustain_the_current_is_warned_of(folder, emgfes, options):
    code, _, err = emgfes(f"calibrate calibrate.csv --out p.json {options}")
    assert (code, "sustain itself" in err) == (0, True)


def test_a_profile_may_use_a_later_stimulators_range_and_only_that_one_takes_it(folder, emgfes):
    code, _, err = emgfes("calibrate calibrate.csv --out p.json --controller ives --width-us 700")
    assert (code, "RehaMove 2" in err) == (0, True)
    assert emgfes("replay test.csv --profile p.json --out t.csv")[0] == 1
    assert emgfes("replay test.csv --profile p.json --out t.csv --stimulator p24")[0] == 0
    assert emgfes("calibrate calibrate.csv --out q.json --controller ives --width-us 1200")[0] == 1


def test_evaluate_says_when_the_movement_is_not_in_the_labels(folder, emgfes):
    write_csv(perform([("rest", 0, 3), ("open", 1, 3)]), folder / "opening.csv")
    emgfes("calibrate calibrate.csv --out p.json --controller mecfes")
    assert "Nothing is labelled close" in emgfes("evaluate opening.csv --profile p.json")[2]
