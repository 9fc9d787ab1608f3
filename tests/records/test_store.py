import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from emgfes.control.pattern import Pattern
from emgfes.control.settings import Stimulation
from emgfes.errors import UserError
from emgfes.records import database
from emgfes.records.journal import Event, Kind
from emgfes.records.patients import Patient
from emgfes.records.recorder import Recorder
from emgfes.records.sessions import chunks_of, load_session
from emgfes.records.store import Store
from emgfes.safety.prescription import Output, Prescription
from tests.support import GRASP, stored_session

WRITER = """
import sys, time
from pathlib import Path
import numpy as np
from emgfes.records.journal import Event, Kind
from emgfes.records.recorder import Recorder
from emgfes.records.sessions import load_session
from emgfes.records.store import Store
from emgfes.samples import Block
store = Store(Path(sys.argv[1]))
recorder = Recorder(store.folder, 1, load_session(store, 1).setup.profile)
recorder.add([Event(0, Kind.LOAD, {"first_sample": 0})])
for samples in range(5, 10**6, 5):
    recorder.add([], Block.of(np.zeros((5, 2))), samples)
    print(samples, flush=True)
    time.sleep(0.02)
"""


@pytest.mark.pty
def test_only_its_owner_can_read_the_store(tmp_path):
    with closing(Store(tmp_path / "new")) as store:
        store.save_patient(Patient(name="A", affected_side="left"))
        assert {path.stat().st_mode & 0o077 for path in (store.folder, *store.folder.iterdir())} == {0}


def test_a_store_from_a_newer_version_is_refused_untouched(tmp_path):
    path = tmp_path / database.FILE_NAME
    with closing(sqlite3.connect(path)) as newer:
        newer.execute("PRAGMA user_version = 99")
    before = path.read_bytes()
    with pytest.raises(UserError, match="newer emgfes"):
        Store(tmp_path)
    assert path.read_bytes() == before


def test_a_full_disk_is_told_before_a_session(tmp_path, monkeypatch, profile):
    usage = shutil.disk_usage(tmp_path)._replace(free=10**7)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with closing(Store(tmp_path)) as store, pytest.raises(UserError, match="only 10 MB free"):
        stored_session(store, profile)


def test_a_disk_that_fills_up_is_reported_by_the_recorder(tmp_path, monkeypatch, profile):
    def nearly_full(folder):
        connection = database.connect(folder)
        connection.execute("PRAGMA max_page_count = 1")
        return connection

    with closing(Store(tmp_path)) as store:
        number = stored_session(store, profile)
    monkeypatch.setattr("emgfes.records.recorder.connect", nearly_full)
    with closing(Recorder(tmp_path, number, profile)) as recorder:
        recorder.add([Event(0, Kind.MARK, {"note": "x" * 10**5})])
    assert "disk is full" in str(recorder.failure)


def test_after_a_kill_at_most_the_last_second_is_missing(tmp_path, profile):
    with closing(Store(tmp_path)) as store:
        number = stored_session(store, profile)
    with subprocess.Popen([sys.executable, "-c", WRITER, tmp_path], stdout=subprocess.PIPE) as writer:
        while int(writer.stdout.readline()) < 600:
            pass
        writer.kill()
    with closing(Store(tmp_path)) as store:
        session = load_session(store, number)
        assert sum(len(block) for block, _ in chunks_of(store, number, session.setup)) >= 350
        assert not session.summary.finished


def logged_by(store, profile, *stimulations):
    """The changes that saving each stimulation logs, after the one before it."""
    stored_session(store, profile.with_stimulation(profile.stimulation.changed(set_by_person=False)))
    for stimulation in stimulations:
        before = len(store.changes(1))
        store.save_currents(1, profile.with_stimulation(stimulation))
        yield {change.setting: (change.old, change.new) for change in store.changes(1)[before:]}


def test_the_log_follows_each_output_the_pattern_and_what_is_forbidden(store, profile):
    reordered = Pattern(movements={movement: names[::-1] for movement, names in GRASP.pattern.movements.items()})
    simpler = Pattern(movements={"close": ("finger_flexors",), "open": ("finger_extensors",)})
    first, same, ramp, forbidden, allowed, fewer = logged_by(
        store,
        profile,
        GRASP,
        GRASP.changed(pattern=reordered),
        slower := GRASP.with_output("thumb_opposition", ramp_up_s=2),
        slower.prescribing(forbidden=("triceps",)),
        slower,
        slower.changed(pattern=simpler),
    )
    assert first["thumb_opposition.pad_cm2"] == (None, 6)
    assert first["finger_flexors.opposed"] == (None, ["finger_extensors", "thumb_extensors"])
    assert (first["first_pulse_ma"], "forbidden" in first) == ((None, 20), False)
    assert (same, ramp) == ({}, {"thumb_opposition.ramp_up_s": (0.3, 2)})
    assert (forbidden, allowed) == ({"forbidden": (None, ["triceps"])}, {"forbidden": (["triceps"], None)})
    assert fewer["open_pattern"] == (["finger_extensors", "thumb_extensors"], ["finger_extensors"])


def test_an_output_may_have_the_name_of_a_setting(store, profile):
    outputs = (Output(name="frequency_hz", channel=1), Output(name="close_pattern", channel=2))
    pattern = Pattern(movements={"close": ("frequency_hz",), "open": ("close_pattern",)})
    named = Stimulation(prescription=Prescription(outputs=outputs), pattern=pattern, set_by_person=True)
    changed = named.with_output("frequency_hz", channel=3).prescribing(frequency_hz=25)
    first, second = logged_by(store, profile, named, changed)
    assert (first["close_pattern.channel"], first["close_pattern"]) == ((None, 2), (None, ["frequency_hz"]))
    assert second == {"frequency_hz.channel": (1, 3), "frequency_hz": (30, 25)}
