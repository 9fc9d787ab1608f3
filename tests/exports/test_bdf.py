from datetime import date, datetime

import mne
import numpy as np
import pytest

from emgfes.devices.ads1299 import uv_per_count
from emgfes.exports.export import export_sessions
from emgfes.records.sessions import load_data
from emgfes.samples import Block
from tests.records.many_outputs import AWKWARD_NAMES, EIGHT
from tests.support import record_session, stored_session


@pytest.fixture
def through_mne(store, out):
    def read(number, identified=False):
        return mne.io.read_raw_bdf(export_sessions(store, [number], "bdf", out, identified)[0], verbose="warning")

    return read


def emg_uv(raw):
    return raw.get_data()[:2].T * 1e6


def test_a_recorded_session_comes_back_the_same(store, profile, through_mne):
    number = record_session(store, profile, seconds=10)
    raw, uv = through_mne(number), load_data(store, number).block.uv
    assert raw.ch_names == ["flexor", "extensor", "close_mA", "open_mA", "close_us", "open_us"]
    np.testing.assert_allclose(emg_uv(raw)[: len(uv)], uv, rtol=0, atol=1e-6)
    assert raw.get_data()[2:].max(axis=1) == pytest.approx([20, 0, 300, 0], abs=1e-9)
    kinds = {text.partition("/")[0] for text in raw.annotations.description}
    assert kinds == {"simulated", "arm", "cue", "mark", "trim", "fault", "stop", "BAD_ACQ_SKIP"}


def test_every_code_but_the_lowest_is_exact_and_the_padding_is_marked(add_session, through_mne):
    counts = np.random.default_rng(1).integers(1 - 2**23, 2**23, (300, 2))
    counts[:2] = [[2**23 - 1, 1 - 2**23], [0, -(2**23)]]
    events = [(2, "delivered", {"drive": {"close": [12.5, 350]}})]
    raw = through_mne(add_session(Block(counts * uv_per_count(), np.arange(300) // 10 == 5), events))
    expected = np.pad(np.maximum(counts, 1 - 2**23), ((0, 200), (0, 0)), "edge")
    np.testing.assert_allclose(emg_uv(raw) / uv_per_count(), expected, rtol=0, atol=1e-5)
    np.testing.assert_allclose(raw.get_data()[2], [0] * 9 + [12.5] * 291 + [0] * 200, atol=1e-9)
    assert [(a["onset"], a["duration"], a["description"]) for a in raw.annotations] == [
        (0.2, 0.04, "BAD_gap/bridged"),
        (1.2, 0.8, "BAD_ACQ_SKIP"),
    ]


@pytest.mark.parametrize(
    ("rate_hz", "range_uv", "peak_uv"),
    [(200, 15_686, 15_000), (250.33, 187_500, 900_000), (1111.111, 187_500, 100), (199.8, 187_500, 100)],
)
def test_other_amplifiers_are_within_half_a_step(add_session, through_mne, rate_hz, range_uv, peak_uv):
    uv = np.random.default_rng(2).uniform(-peak_uv, peak_uv, (3000, 2))
    events = [(0, "load", {"first_sample": 0, "range_uv": range_uv})]
    raw = through_mne(add_session(Block.of(uv), events, rate_hz=rate_hz))
    assert raw.info["sfreq"] == pytest.approx(rate_hz, rel=1e-6)
    np.testing.assert_allclose(emg_uv(raw)[:3000], uv, rtol=0, atol=0.501 * max(range_uv, peak_uv) / 2**23)


def test_what_is_not_a_number_is_zero_and_marked(add_session, through_mne):
    uv = np.full((250, 2), 100.0)
    uv[25] = np.nan, np.inf
    raw = through_mne(add_session(Block.of(uv)))
    np.testing.assert_allclose(emg_uv(raw)[24:27, 1], [100, 0, 100], atol=0.012)
    assert [(a["onset"], a["description"]) for a in raw.annotations] == [(0.1, "BAD_gap/not a number")]


def test_an_empty_session_is_one_record_of_padding(store, profile, through_mne):
    raw = through_mne(stored_session(store, profile))
    durations = {a["description"]: a["duration"] for a in raw.annotations}
    assert (raw.n_times, durations) == (250, {"simulated": 0, "interrupted": 0, "BAD_ACQ_SKIP": 1})


@pytest.mark.parametrize(
    ("typed", "header", "annotation"),
    [
        ("=1+1", "1-1", "=1+1"),
        ("<b>", "b", "<b>"),
        ("../x", "x", "../x"),
        ("José Núñez", "Jose-Nunez", "José Núñez"),
        ("李", "X", "李"),
        ("a\n\x14\x00+1\x14arm", "a-1-arm", "a +1 arm"),
        ("a@@flexor@@@b", "a-flexor-b", "a@ @ flexor@ @ @b"),
        ("n" * 600, "n" * 40, "n" * 499 + "…"),
    ],
    ids=range(8),
)
def test_names_and_notes_stay_text(add_session, through_mne, typed, header, annotation):
    number = add_session(Block.of(np.zeros((250, 2))), [(1, "mark", {"note": typed})], name=typed, notes=typed)
    raw = through_mne(number, identified=True)
    assert sorted(raw.annotations.description) == [f"{kind}/{annotation}" for kind in ("mark", "notes", "patient")]
    subject = raw.info["subject_info"]
    assert (subject["his_id"], subject["last_name"], subject["birthday"]) == ("sub-0001", header, date(1957, 6, 2))
    assert raw.info["meas_date"].replace(tzinfo=None) == datetime(2031, 3, 14, 9, 26, 53)


def test_channels_get_labels_that_the_header_can_hold(add_session, through_mne):
    raw = through_mne(add_session(channels=("músculo flexor superficial", "李")))
    assert raw.ch_names[:2] == ["musculo-flexor-s", "emg2"]


def test_eight_outputs_get_distinct_labels_and_their_own_values(add_session, through_mne, out):
    drive = {name: [n, 100 + n] for n, name in enumerate(AWKWARD_NAMES, 1)}
    raw = through_mne(
        add_session(events=[(1, "delivered", {"drive": drive})], stimulation=EIGHT, channels=("REST_mA", "b"))
    )
    stems = [
        "flexor_digi~1",
        "flexor_digi~2",
        "thumb-long",
        "thumb_long",
        "Close~5",
        "extensor",
        "frequency_hz",
        "rest",
    ]
    fixed = ["emg1", "b", "close_mA", "open_mA", "close_us", "open_us"]
    assert raw.ch_names == [*fixed, *(f"{stem}_{unit}" for stem in stems for unit in ("mA", "us"))]
    assert raw.get_data()[2:, 100] == pytest.approx([0] * 4 + [value for pulse in drive.values() for value in pulse])
    assert f"{AWKWARD_NAMES[1]}_us".encode() in next(out.glob("*.bdf")).read_bytes()
