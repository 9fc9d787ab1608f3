import pytest

from emgfes.clinic import on_time_note
from emgfes.clinic.connection import Connection
from emgfes.clock import SystemClock
from emgfes.safety.conditions import OnTime


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(on_time_note, "user_cache_path", lambda *_, **__: tmp_path / "cache")
    return tmp_path / "cache"


def inherited(profile, leaving=None):
    connection = Connection()
    with on_time_note.keeping_on_time(connection, str(profile)):
        found, connection.on_times = connection.on_times, leaving or {}
    return found


def test_the_next_run_of_the_same_profile_inherits_the_on_time_and_no_other_does(tmp_path):
    used = {"close": OnTime(SystemClock().now(), 20, 10, 2)}
    assert inherited(tmp_path / "a.json", used) == inherited(tmp_path / "b.json") == {}
    assert inherited(tmp_path / "a.json") == used


@pytest.mark.parametrize(
    "text", ["", "[1]", '{"close": [1]}', '{"close": [0, NaN, 0, 2]}', '{"close": [1e99, 5, 0, 2]}']
)
def test_a_note_that_is_damaged_or_from_before_a_restart_is_passed_over(tmp_path, cache, text):
    inherited(tmp_path / "a.json")
    next(cache.iterdir()).write_text(text)
    assert inherited(tmp_path / "a.json") == {}
