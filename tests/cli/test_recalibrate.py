import shutil
from pathlib import Path

import numpy as np
import pytest

from emgfes.records.profiles import load_profile
from tests.control.calibration.test_refitting import RECHECK, worn
from tests.support import CALIBRATION, SESSION, perform, write_csv

RELEASED = Path(__file__).parents[1] / "records" / "released"
REFIT = "calibrate recheck.csv --from profile.json --out new.json"


@pytest.fixture(autouse=True)
def recheck(folder):
    return write_csv(perform(RECHECK), folder / "recheck.csv")


def test_swapped_leads_are_named_and_then_drive_the_right_muscles(emgfes, folder, recheck):
    write_csv(worn(perform(RECHECK), (1, 0)), recheck)
    write_csv(worn(perform(SESSION), (1, 0)), folder / "test.csv")
    code, out, err = emgfes(REFIT)
    assert (code, err) == (0, "")
    assert all(words in out for words in ("channels 1 and 2 seem to be swapped", "Separation: good", "One repetition"))
    assert emgfes("replay test.csv --profile new.json --out trace.csv")[0] == 0
    rows = [line.split(",") for line in (folder / "trace.csv").read_text().splitlines()[1:]]
    closing = [row for row in rows if 3 < float(row[0]) < 4]
    assert all(float(row[2]) > 0 and row[3] == "0" for row in closing)


@pytest.mark.parametrize(
    "name", ["profile-1-fsm.json", "profile-1-adaptive.json", "version-2/profile-five-outputs.json"]
)
def test_a_profile_of_an_earlier_version_is_refitted(emgfes, folder, name):
    shutil.copy(RELEASED / name, folder / "profile.json")
    assert emgfes(REFIT)[0] == 0
    old, new = load_profile(folder / "profile.json"), load_profile(folder / "new.json")
    assert (new.stimulation, new.simulated, new.separation.verdict) == (old.stimulation, old.simulated, "good")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{REFIT} --close-ma 8:30", "leave out --close-ma"),
        (f"{REFIT} --controller adaptive", "leave out --controller"),
        (f"{REFIT} --width-us 300", "leave out --width-us"),
        (f"{REFIT} --channels flexor", "uses 2 channels"),
        (f"{REFIT} --mains 55", "give 50 or 60"),
        ("calibrate --from profile.json --out new.json", "needs a recording"),
        ("calibrate recheck.csv --from profile.json --out profile.json", "is an input"),
        ("calibrate recheck.csv --from profile.json --out recheck.csv", "is an input"),
        (f"calibrate recheck.csv --from {RELEASED}/0d17e93/profiles/vibration.json --out new.json", "is for EMG"),
        (f"calibrate recheck.csv --from {RELEASED}/0d17e93/profiles/cyclic.json --out new.json", "is for EMG"),
    ],
)
def test_what_conflicts_is_refused_and_nothing_is_written(emgfes, folder, line, cause):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    code, _, err = emgfes(line)
    assert (code, cause in err) == (1, True)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_mains_is_claimed_only_if_it_was_found_or_given(emgfes, folder):
    line = "calibrate calibrate.csv --controller fsm --out new.json"
    assert "mains 60 Hz" in emgfes(line)[1]
    quiet = perform(CALIBRATION)
    quiet.block.uv[:] = np.random.default_rng(1).normal(0, 5, quiet.block.uv.shape)
    write_csv(quiet, folder / "calibrate.csv")
    assert "Hz. No mains hum was found" in emgfes(line)[1]
    assert "mains 50 Hz" in emgfes(f"{line} --mains 50")[1]
