from datetime import datetime

import numpy as np
import pytest

from emgfes.errors import UserError
from emgfes.exports.destination import LEDGER
from emgfes.exports.export import FORMATS, export_sessions
from emgfes.text import Text


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def visible(folder):
    return {name: data for name, data in contents(folder).items() if name != LEDGER}


@pytest.mark.parametrize("kind", FORMATS)
def test_nothing_personal_can_change_a_pseudonymous_export(store, add_session, tmp_path, kind):
    exports = []
    for secret, started in [("Quiroga", "2031-03-14T09:26:53+01:00"), ("Wozniak", "2044-11-02T17:01:02-05:00")]:
        fault = Text("The engine failed ({error}); start again, and report this.", error=f"/home/{secret}")
        events = [(1, "mark", {"note": secret}), (2, "fault", {"text": fault.to_json()})]
        clock_s = datetime.fromisoformat(started).timestamp()
        carried = {
            "on_times": {"close": [clock_s, 1, 0, 2, False]},
            "learnt": [True, {secret: 1}],
            "fault": fault.to_json(),
        }
        events += [(n, "load", {"first_sample": 5 * n, "range_uv": 187_500, **carried}) for n in (3, 4)]
        clocks = {"start_s": clock_s, "decided": {"now_s": clock_s + np.arange(60) / 50}}
        number = add_session(name=secret, notes=secret, events=events, started=started, **clocks)
        export_sessions(store, [number], kind, tmp_path / secret)
        for name, data in contents(tmp_path / secret).items():
            assert not any(word.encode() in name.encode() + data for word in (secret, "1957-", "-1957", started[:7]))
        exports.append(visible(tmp_path / secret))
        store.rows("DELETE FROM patients")
        store.rows("DELETE FROM sqlite_sequence")
    assert exports[0] == exports[1]


@pytest.mark.parametrize("kind", FORMATS)
def test_exporting_twice_gives_the_same_files(store, add_session, out, kind):
    numbers, shares = [add_session(simulated=True), add_session(simulated=True)], []
    paths = export_sessions(store, numbers, kind, out, progress=shares.append)
    first = visible(out)
    assert sorted(paths) == sorted(out / name for name in first)
    assert "simulated" in paths[0].name
    assert (shares[0], shares[-1], sorted(shares)) == (0, 1, shares)
    export_sessions(store, numbers, kind, out)
    assert visible(out) == first


@pytest.mark.parametrize("edited", [True, False])
@pytest.mark.parametrize("name", ["sessions.csv", "sub-0001_ses-0001_events.csv"])
def test_a_file_that_is_not_ours_is_left_and_nothing_is_written(store, add_session, out, name, edited):
    number = add_session()
    out.mkdir(parents=True)
    if edited:
        export_sessions(store, [number], "csv", out)
    (out / name).write_bytes(b"\xff\xfemy\0 work")
    before = contents(out)
    with pytest.raises(UserError, match="not from an earlier export"):
        export_sessions(store, [number], "csv", out)
    assert contents(out) == before


@pytest.mark.parametrize("kind", FORMATS)
def test_a_cancelled_export_leaves_no_file_and_can_be_repeated(store, add_session, out, kind):
    def cancel(share):
        if share:
            raise KeyboardInterrupt

    number = add_session()
    with pytest.raises(KeyboardInterrupt):
        export_sessions(store, [number], kind, out, progress=cancel)
    assert contents(out) == {}
    assert export_sessions(store, [number], kind, out)


def test_another_stores_patient_of_the_same_number_is_not_merged(store, add_session, out):
    export_sessions(store, [add_session()], "bids", out)
    store.rows("DELETE FROM patients")
    store.rows("DELETE FROM sqlite_sequence WHERE name = 'patients'")
    with pytest.raises(UserError, match="already holds a sub-0001 from other records"):
        export_sessions(store, [add_session(started="2032-01-01T10:00:00+01:00")], "bids", out)


def test_named_and_pseudonymous_files_never_share_a_folder(store, add_session, out):
    number = add_session()
    paths = export_sessions(store, [number], "csv", out, identified=True)
    with pytest.raises(UserError, match="with and without names"):
        export_sessions(store, [number], "bdf", out)
    for path in paths:
        path.unlink()
    export_sessions(store, [number], "bdf", out)
    assert b"Ana" not in b"".join(contents(out).values())


def test_what_cannot_be_done_is_told(store, add_session, out, tmp_path):
    number = add_session()
    (tmp_path / "file").touch()
    export_sessions(store, [number], "bids", tmp_path / "set")
    (store.folder / LEDGER).write_text("{")
    for numbers, kind, folder, message in [
        ([number], "xls", out, "no export format called xls"),
        ([], "csv", out, "no session to export"),
        ([number, 9], "csv", out, "no session 9"),
        ([number], "csv", tmp_path / "file", "cannot be made"),
        ([number], "bids", tmp_path, "mixed with other files"),
        ([number], "csv", tmp_path / "set", "mixed with other files"),
        ([number], "csv", store.folder, "is damaged"),
    ]:
        with pytest.raises(UserError, match=message):
            export_sessions(store, numbers, kind, folder)
    assert not out.exists()
