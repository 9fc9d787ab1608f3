import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from emgfes.errors import UserError
from emgfes.records import database
from emgfes.records.journal import Event, Kind
from emgfes.records.patients import Patient
from emgfes.records.recorder import Recorder
from emgfes.records.sessions import chunks_of, load_session
from emgfes.records.store import Store
from tests.support import stored_session

WRITER = """
import sys, time
from pathlib import Path
import numpy as np
from emgfes.records.journal import Event, Kind
from emgfes.records.recorder import Recorder
from emgfes.samples import Block
recorder = Recorder(Path(sys.argv[1]), 1, 2)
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


def test_a_migration_is_all_or_nothing(tmp_path, monkeypatch):
    with closing(Store(tmp_path)) as store:
        store.save_patient(Patient(name="A", affected_side="left"))
    released = database.MIGRATIONS
    monkeypatch.setattr(database, "MIGRATIONS", [*released, "DELETE FROM patients; nonsense"])
    with pytest.raises(UserError, match="cannot be used"):
        Store(tmp_path)
    monkeypatch.setattr(database, "MIGRATIONS", [*released, "CREATE TABLE later (x)"])
    with closing(Store(tmp_path)) as store:
        assert (len(store.patients()), store.rows("SELECT * FROM later")) == (1, [])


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
    with closing(Recorder(tmp_path, number, 2)) as recorder:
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
