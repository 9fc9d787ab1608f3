import threading
from contextlib import closing

import numpy as np
import pytest

from emgfes.pipeline.quality import Defect
from emgfes.records import recorder as module
from emgfes.records.journal import DEFECTS, Event, Kind
from emgfes.records.recorder import STALLED, Recorder
from emgfes.records.sessions import load_data
from emgfes.samples import Block
from tests.support import stored_session, wait_for

LOAD = Event(0, Kind.LOAD, {"first_sample": 0})


def report(recorder, end_sample):
    recorder.add([], Block.of(np.full((5, 2), float(end_sample))), end_sample)


@pytest.fixture
def disk(monkeypatch):
    """Writes wait until it is set."""
    working, write = threading.Event(), Recorder._write
    monkeypatch.setattr(Recorder, "_write", lambda *args: working.wait() and write(*args))
    yield working
    working.set()


def test_a_stalled_disk_holds_nobody_up_is_told_and_loses_nothing_if_it_recovers(store, profile, disk, monkeypatch):
    monkeypatch.setattr(module, "_STALL_S", 0.05)
    number = stored_session(store, profile)
    with closing(Recorder(store.folder, number, profile)) as recorder:
        recorder.add([LOAD])
        for end_sample in range(5, 1505, 5):
            report(recorder, end_sample)
        assert wait_for(lambda: recorder.add([]) or recorder.failure) == STALLED
        disk.set()
    assert len(load_data(store, number).block) == 1500


def test_a_recording_that_cannot_be_finished_is_told(store, profile, disk, monkeypatch):
    monkeypatch.setattr(module, "_CLOSE_S", 0.01)
    recorder = Recorder(store.folder, stored_session(store, profile), profile)
    recorder.close()
    failure = recorder.failure
    disk.set()
    recorder._thread.join()
    assert failure == STALLED


def test_the_backlog_of_a_frozen_window_is_no_failure_and_its_hole_is_marked(store, profile):
    number = stored_session(store, profile)
    with closing(Recorder(store.folder, number, profile)) as recorder:
        recorder.add([LOAD])
        for end_sample in (5, *range(105, 15_005, 5)):
            report(recorder, end_sample)
    block = load_data(store, number).block
    assert (recorder.failure, len(block), block.uv[104, 0]) == (None, 15_000, 105)
    assert np.flatnonzero(block.bridged).tolist() == list(range(5, 100))


def test_every_defect_can_be_stored():
    assert set(Defect) <= set(DEFECTS)
