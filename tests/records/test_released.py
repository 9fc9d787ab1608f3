"""What each format version wrote, from the simulated patient. These files are never made again."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest

from emgfes.clinic.session_replay import rerun_table
from emgfes.control import profile
from emgfes.records.database import FILE_NAME, MIGRATIONS
from emgfes.records.journal import Kind
from emgfes.records.profiles import load_profile
from emgfes.records.sessions import load_data
from emgfes.records.store import Store
from tests.support import SESSION, between, decide, perform

FOLDER = Path(__file__).with_name("released")


@pytest.mark.parametrize("version", range(1, len(MIGRATIONS) + 1))
def test_a_store_of_every_version_opens_whole(tmp_path, version):
    shutil.copyfile(FOLDER / f"store-{version}.sqlite3", tmp_path / FILE_NAME)
    with closing(Store(tmp_path)) as store:
        assert (store.patient(1).name, store.checklist(1).present) == ("Simulated Núñez 李", ("epilepsy",))
        assert (store.preferences().language, len(store.calibration_recording(1)), len(store.changes(1))) == (
            "es",
            6000,
            4,
        )
        data = load_data(store, 1)
    assert (len(data.block), len(data.decisions), data.session.summary.repetitions) == (2503, 500, 1)
    assert {Kind.MARK, Kind.TRIM, Kind.FAULT, Kind.DELIVERED} < {event.kind for _, event in data.events}
    assert rerun_table(data)["drive"].tolist() == data.decisions["drive"].tolist()


@pytest.mark.parametrize("version", range(1, profile.VERSION + 1))
@pytest.mark.parametrize("controller", ["fsm", "adaptive"])
def test_a_profile_of_every_version_still_controls(version, controller):
    decisions = decide(load_profile(FOLDER / f"profile-{version}-{controller}.json"), perform(SESSION))
    assert {d.intent.state for d in between(decisions, 6.3, 7.4)} == {"open"}
