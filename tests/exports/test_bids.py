import csv
import json
import os
import shutil
import subprocess
import sysconfig

import pytest

from emgfes.exports.export import export_sessions
from tests.records.many_outputs import AWKWARD_NAMES, EIGHT
from tests.support import GRASP, stored_session

VALIDATOR = shutil.which(
    "bids-validator-deno", path=os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
)


def read(path, *columns):
    with path.open(encoding="utf-8", newline="") as file:
        return [tuple(row[name] for name in columns) for row in csv.DictReader(file, delimiter="\t")]


def test_exporting_again_adds_sessions_and_keeps_the_researchers_description(store, add_session, out):
    export_sessions(store, [add_session()], "bids", out)
    (out / "dataset_description.json").write_text("mine")
    later = [add_session(patient=1, started="2031-03-21T08:00:00+01:00"), add_session(simulated=True)]
    export_sessions(store, later, "bids", out)
    assert sorted(path.relative_to(out).as_posix() for path in out.rglob("*.bdf")) == [
        "sub-0001/ses-0001/emg/sub-0001_ses-0001_task-blocks_emg.bdf",
        "sub-0001/ses-0002/emg/sub-0001_ses-0002_task-blocks_emg.bdf",
        "sub-0002/ses-0003/emg/sub-0002_ses-0003_task-blocks_acq-simulated_emg.bdf",
    ]
    assert read(out / "participants.tsv", "participant_id", "affected_side") == [
        ("sub-0001", "left"),
        ("sub-0002", "left"),
    ]
    assert read(out / "sub-0001/sub-0001_sessions.tsv", "session_id", "day", "active_s", "tracking_score") == [
        ("ses-0001", "0", "12.5", "n/a"),
        ("ses-0002", "7", "12.5", "n/a"),
    ]
    assert (out / "dataset_description.json").read_text() == "mine"


def test_the_sidecars_describe_the_recording(store, add_session, out):
    number = add_session(events=[(10, "cue", {"label": "close"})])
    _, sidecar, channels, events, *_ = export_sessions(store, [number], "bids", out)
    fields = json.loads(sidecar.read_text())
    assert [fields[key] for key in ("SamplingFrequency", "RecordingDuration", "EMGChannelCount")] == [250, 2, 2]
    assert read(channels, "name", "type", "units", "target_muscle")[1:3] == [
        ("extensor", "EMG", "uV", "Finger extensors"),
        ("close_mA", "MISC", "mA", "n/a"),
    ]
    assert read(events, "onset", "duration", "trial_type", "value") == [("0.196", "1.004", "cue", "close")]


def test_every_output_and_every_column_is_explained(store, add_session, out):
    _, _, channels, *_ = export_sessions(store, [add_session(stimulation=EIGHT)], "bids", out)
    export_sessions(store, [add_session(patient=1)], "bids", out)
    described = dict(read(channels, "name", "description"))
    assert f"{AWKWARD_NAMES[1]} on stimulator channel 2, to close the hand" in described["flexor_digi~2_mA"]
    assert "to close and open the hand" in described["Close~5_us"]
    assert "did not use" in described["close_mA"]
    header = (out / "sub-0001/sub-0001_sessions.tsv").read_text().splitlines()[0].split("\t")
    explained = json.loads((out / "sub-0001/sub-0001_sessions.json").read_text())
    assert list(explained) == header[1:]
    assert (explained["thumb-long_pad_cm2"]["Units"], "sleep" in explained["stop_cause"]["Levels"]) == ("cm^2", True)


def test_a_table_that_was_moved_away_still_lists_every_patient(store, add_session, out):
    export_sessions(store, [add_session()], "bids", out)
    (out / "participants.tsv").unlink()
    export_sessions(store, [add_session()], "bids", out)
    assert read(out / "participants.tsv", "participant_id") == [("sub-0001",), ("sub-0002",)]


@pytest.mark.skipif(VALIDATOR is None, reason="bids-validator-deno is not installed")
@pytest.mark.parametrize("identified", [False, True])
def test_the_validator_finds_no_error(store, profile, add_session, out, identified):
    typed = '"=1+1"\t<b>\n../x Núñez 李'
    export_sessions(
        store, [add_session(name=typed, notes=typed), stored_session(store, profile)], "bids", out, identified
    )
    number = add_session(events=[(1, "mark", {"note": typed})], patient=1, rate_hz=250.33, channels=("李", "=1"))
    stop = [(1, "stop", {"cause": "pause"})]
    many = [add_session(events=stop, patient=1, stimulation=stimulation) for stimulation in (EIGHT, GRASP)]
    export_sessions(store, [number, *many], "bids", out, identified)
    result = subprocess.run([VALIDATOR, "--json", out], capture_output=True, check=False, timeout=120)
    report = json.loads(result.stdout)
    assert [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"] == []
    assert [issue for issue in report["issues"]["issues"] if "COLUMN" in issue["code"]] == []
    assert (result.returncode, sorted(report["summary"]["sessions"])) == (0, ["0001", "0002", "0003", "0004", "0005"])
