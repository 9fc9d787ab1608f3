import csv

import numpy as np
import pytest

from emgfes.exports.export import export_sessions
from emgfes.records.sessions import load_data
from emgfes.samples import Block
from emgfes.text import Text, set_language
from tests.records.many_outputs import AWKWARD_NAMES, EIGHT, record_outputs
from tests.support import GRASP, record_session, stored_session


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_recorded_session_keeps_its_samples_and_its_dose(store, profile, out):
    number = record_session(store, profile, seconds=10)
    samples, events, summary = map(read, export_sessions(store, [number], "csv", out))
    data = load_data(store, number)
    uv = [[float(row["flexor"]), float(row["extensor"])] for row in samples]
    np.testing.assert_allclose(uv, data.block.uv, rtol=0, atol=5.1e-5)
    charge_mc = sum(float(row["close_mA"]) * float(row["close_us"]) for row in samples) / 250 * 30 / 1e6
    assert charge_mc == pytest.approx(data.session.summary.charge_mc, rel=0.02)
    assert float(summary[0]["charge_mC"]) == pytest.approx(charge_mc, rel=0.02)
    assert charge_mc > 0.1
    assert [row["event"] for row in events] == ["arm", "cue", "cue", "mark", "trim", "fault", "stop"]
    assert (summary[0]["simulated"], summary[0]["samples"]) == ("true", str(len(samples)))


def test_each_value_holds_from_its_own_sample(store, add_session, out):
    block = Block(np.arange(40.0).reshape(20, 2), np.isin(np.arange(20), (6, 7)))
    events = [
        (1, "cue", {"label": "open"}),
        (2, "delivered", {"drive": {"open": [12.5, 300]}}),
        (3, "delivered", {"drive": {}}),
    ]
    number = add_session(block, events, decided={"state": [0, 2, 2, 0], "phase": [2, 2, 0, 2]})
    paths = export_sessions(store, [number], "csv", out)
    lines = paths[0].read_text(encoding="utf-8-sig").splitlines()
    assert lines[0] == "time_s,flexor,extensor,close_mA,open_mA,close_us,open_us,state,bridged,label"
    assert lines[10] == "0.036000,18.0000,19.0000,0,12.5,0,300,open,0,open"
    samples = read(paths[0])
    assert [row["open_mA"] for row in samples] == ["0"] * 9 + ["12.5"] * 5 + ["0"] * 6
    assert [row["label"] for row in samples] == [""] * 4 + ["open"] * 10 + [""] * 5 + ["open"]
    assert [n for n, row in enumerate(samples) if row["bridged"] == "1"] == [6, 7]
    assert [list(row.values()) for row in read(paths[1])] == [
        ["0.016", "0.04", "4", "cue", "open"],
        ["0.024", "0.008", "6", "gap", "bridged"],
        ["0.076", "0.004", "19", "cue", "open"],
    ]


def test_breaks_in_the_signal_are_told_and_in_english(store, add_session, out):
    set_language("es")
    events = [
        (0, "load", {"first_sample": 0, "range_uv": 187_500}),
        (1, "fault", {"text": Text("Channel {n}: {finding}", n=2, finding=Text("Good signal")).to_json()}),
        (3, "load", {"first_sample": 10, "range_uv": 187_500}),
    ]
    decided = {"sample": [4, 4, 9, 14], "defect": [0, 1, 0, 0], "now_s": [1, 1.2, 1.5, 9]}
    number = add_session(Block.of(np.zeros((20, 2))), events, decided=decided, finished=False)
    _, events, summary = map(read, export_sessions(store, [number], "csv", out))
    assert [(row["sample"], row["event"], row["value"]) for row in events] == [
        ("4", "fault", "Channel 2: Good signal"),
        ("4", "gap", "no samples for 0.50 s"),
        ("10", "restart", ""),
        ("19", "interrupted", ""),
    ]
    assert summary[0]["finished"] == "false"


def test_an_empty_session_has_a_header_and_a_summary(store, profile, out):
    samples, _, summary = export_sessions(store, [stored_session(store, profile)], "csv", out)
    assert (samples.read_text(encoding="utf-8-sig").count("\n"), read(summary)[0]["samples"]) == (1, "0")


@pytest.mark.parametrize(
    ("typed", "kept"),
    [
        *((text, "'" + text) for text in ("=1+1", "+1+1", "-1+1", "@SUM(A1)")),
        *((text, text) for text in ("<b>", "../x", "Núñez", "李", 'a,"b"\nc')),
        ("a;=1+1", "a;'=1+1"),
        ("a\r\n=1+1\0b", "a\n'=1+1 b"),
    ],
)
def test_names_and_notes_stay_text_through_later_exports(store, add_session, out, typed, kept):
    number = add_session(name=typed, notes=typed, events=[(1, "mark", {"note": typed})])
    _, events, summary = export_sessions(store, [number], "csv", out, identified=True)
    export_sessions(store, [add_session()], "csv", out, identified=True)
    first, second = read(summary)
    assert [first["name"], first["notes"], first["patient_notes"], read(events)[0]["value"]] == [kept] * 4
    assert (second["name"], second["born"], second["acq_time"]) == ("Ana", "1957-06-02", "2031-03-14T09:26:53+01:00")
    assert events.parent == out
    assert events.name.isascii()


def test_a_channel_cannot_be_a_formula_or_another_column(store, add_session, out):
    samples, *_ = export_sessions(store, [add_session(channels=("=A1", "Label"))], "csv", out)
    assert list(read(samples)[0])[1:3] == ["'=A1", "emg2"]


@pytest.mark.parametrize("stimulation", [GRASP, EIGHT], ids=["five", "eight"])
def test_every_output_has_its_columns_and_every_stop_its_cause(store, profile, out, stimulation):
    number, names = record_outputs(store, profile.with_stimulation(stimulation)), stimulation.prescription.names
    samples, events, [summary] = map(read, export_sessions(store, [number], "csv", out))
    fixed = ["time_s", "flexor", "extensor", "close_mA", "open_mA", "close_us", "open_us", "state", "bridged", "label"]
    assert list(samples[0]) == [*fixed, *(f"{name}_{unit}" for name in names for unit in ("mA", "us"))]
    charges_mc = [
        sum(float(r[f"{name}_mA"]) * float(r[f"{name}_us"]) for r in samples) / 250 * 30 / 1e6 for name in names
    ]
    assert min(charges_mc) > 0
    assert sum(charges_mc) == pytest.approx(float(summary["charge_mC"]), rel=0.02)
    told = [(row["event"], row["value"]) for row in events if row["event"] in ("trim", "stop")]
    assert told == [("trim", f"{names[-1]} 14 mA"), ("stop", "sleep"), ("stop", "ended")]
    assert summary["stop_cause"] == "ended"
    for own in stimulation.prescription.outputs:
        given = [float(summary[f"{own.name}_{end}"]) for end in ("motor_mA", "functional_mA", "pad_cm2")]
        assert given == [own.motor_threshold_ma, own.functional_threshold_ma, own.pad_cm2]


def test_sessions_with_other_outputs_share_the_summary_and_lose_no_column(store, add_session, out):
    headers = []
    for more in ({}, {"stimulation": GRASP}, {"stimulation": EIGHT}, {}):
        rows = read(export_sessions(store, [add_session(**more)], "csv", out)[-1])
        headers.append(list(rows[0]))
    assert all(headers[-1][: len(header)] == header for header in headers)
    assert [row["thumb_opposition_motor_mA"] for row in rows] == ["", "4", "", ""]
    assert [row[f"{AWKWARD_NAMES[1]}_functional_mA"] for row in rows] == ["", "", "10", ""]
    assert [(row["close_motor_mA"], row["pad_cm2"]) for row in rows] == [
        ("8", "25"),
        ("", "6"),
        ("", "11"),
        ("8", "25"),
    ]
    assert (
        rows[1]["pattern"]
        == "close=finger_flexors+thumb_opposition+wrist_extensors open=finger_extensors+thumb_extensors"
    )


def test_a_pseudonymous_fault_keeps_the_output_and_the_rule(store, add_session, out):
    fault = Text("{output} ({rule}) {error}", output="thumb_opposition", rule="ramp", error="/home/ana")
    number = add_session(events=[(1, "fault", {"text": fault.to_json()})], stimulation=GRASP)
    assert read(export_sessions(store, [number], "csv", out)[1])[0]["value"] == "thumb_opposition (ramp) withheld"
