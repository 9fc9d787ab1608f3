import csv
import json
import re

import numpy as np
import pytest

from emgfes.simulation.tremor import Activity, VirtualLimb

STILL, MOVING, VIBRATING = Activity


def write(path, activities, rate_hz=25, gravity=1.0):
    limb, rows = VirtualLimb(), ["time_s,accel_x,accel_y,accel_z,label"]
    for index, activity in enumerate(activities):
        limb.cue(activity)
        times_s = 8 * index + np.arange(8 * rate_hz) / rate_hz
        label = "vibration" if activity is VIBRATING else "other"
        for time_s, (x, y, z) in zip(times_s, gravity * limb.take(times_s), strict=True):
            rows.append(f"{time_s:.2f},{x:.4f},{y:.4f},{z:.4f},{label}")
    path.write_text("\n".join(rows) + "\n")


@pytest.mark.parametrize(
    ("rate_hz", "options", "shape"),
    [(100, "", (10, 11)), (25, "--option detector=published --option hidden_units=40", (40, 6))],
)
def test_calibrate_replay_and_evaluate(emgfes, tmp_path, monkeypatch, rate_hz, options, shape):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "a.csv", [STILL, VIBRATING, MOVING, VIBRATING], rate_hz)
    write(tmp_path / "b.csv", [STILL, VIBRATING], rate_hz)
    assert emgfes(f"calibrate a.csv --controller vibration --out p.json {options}")[0] == 0
    assert np.shape(json.loads((tmp_path / "p.json").read_text())["model"]["network"]["hidden"]) == shape
    assert emgfes("replay b.csv --profile p.json --out t.csv")[0] == 0
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert {(row["state"], row["close_mA"]) for row in rows if float(row["time_s"]) < 8} == {("rest", "0")}
    assert {row["state"] for row in rows if float(row["time_s"]) > 12} == {"assist"}
    assert max(float(row["close_mA"]) for row in rows) == 20
    assert "→ assist" in emgfes("evaluate b.csv --profile p.json")[1]


def test_inspect_does_not_judge_an_accelerometer_as_emg(emgfes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "a.csv", [STILL])
    found = json.loads(emgfes("inspect a.csv --json")[1])
    assert (found["rate_hz"], found["samples"], found["channels"]) == (25, 200, [])


def test_metres_a_second_squared_are_refused(emgfes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "a.csv", [STILL, VIBRATING, MOVING, VIBRATING], gravity=9.81)
    code, _, error = emgfes("calibrate a.csv --controller vibration --out p.json")
    assert code
    assert "gravity reads 1" in error


def test_a_profile_serves_a_file_of_another_rate(emgfes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "a.csv", [STILL, VIBRATING, MOVING, VIBRATING], 100)
    write(tmp_path / "b.csv", [STILL, VIBRATING], 25)
    emgfes("calibrate a.csv --controller vibration --out p.json")
    assert emgfes("replay b.csv --profile p.json --out t.csv")[0] == 0
    assert "assist" in (tmp_path / "t.csv").read_text().splitlines()[-1]
    assert "→ assist" in emgfes("evaluate b.csv --profile p.json")[1]


def test_the_frequency_that_a_refusal_suggests_is_accepted(emgfes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "a.csv", [STILL, VIBRATING, MOVING, VIBRATING], 60)
    line = "calibrate a.csv --controller vibration --out p.json --rate 60"
    suggested = re.search(r"such as (\d+) Hz", emgfes(line)[2])[1]
    assert emgfes(f"{line} --frequency-hz {suggested}")[0] == 0
