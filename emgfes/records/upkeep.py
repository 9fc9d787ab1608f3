"""Backing up and restoring the store, and erasing a patient from it."""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from datetime import datetime
from pathlib import Path

from emgfes.errors import UserError
from emgfes.records.database import FILE_NAME, connect, explained
from emgfes.records.files import reading, replacing
from emgfes.records.store import Store

SUFFIX = ".emgfes-backup"
_FILES = "files"


def files_folder(store: Store, patient_id: int) -> Path:
    """Where the app puts a patient's reports and exports, so that erasing finds them. No name is in its path."""
    folder = store.folder / _FILES / f"patient-{patient_id}"
    with explained(store.folder):
        folder.parent.mkdir(mode=0o700, exist_ok=True)
        folder.mkdir(exist_ok=True)
    return folder


def backup_name(prefix: str = "emgfes") -> str:
    return f"{prefix}-{datetime.now():%Y-%m-%d-%H%M%S}{SUFFIX}"


def back_up(store: Store, path: Path) -> None:
    """One consistent file, even while a session is being recorded."""
    if path.exists():
        raise UserError("{path} exists already; choose a new name for the backup.", path=str(path))
    with replacing(path) as scratch, explained(path.parent):
        scratch.touch(mode=0o600)
        with store.transaction() as database, closing(sqlite3.connect(scratch)) as copy:
            database.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")


def restore(store: Store, path: Path) -> Path | None:
    """Replace the store. What it held is first backed up beside `path`; returns where, if it held anything."""
    with tempfile.TemporaryDirectory(dir=store.folder) as name:
        with reading(path):  # a copy, so that migrating it leaves the backup as it was
            shutil.copyfile(path, Path(name, FILE_NAME))
        _check_backup(Path(name, FILE_NAME), path)
        with closing(connect(Path(name))) as source:
            kept = path.with_name(backup_name("before-restore")) if store.rows("SELECT 1 FROM patients") else None
            if kept is not None:
                back_up(store, kept)
                if (store.folder / _FILES).exists():  # they are filed by numbers that may now be other patients'
                    with explained(path.parent):
                        shutil.move(store.folder / _FILES, kept.with_suffix(".files"))
            with store.transaction() as database:
                source.backup(database)
    _scrub(store)
    return kept


def erase_patient(store: Store, patient_id: int) -> None:
    """Every row and file of theirs in the data folder. Backups and copies kept elsewhere are out of reach."""
    store.patient(patient_id)
    with explained(store.folder):
        shutil.rmtree(files_folder(store, patient_id))
    store.rows("DELETE FROM patients WHERE id = ?", patient_id)
    _scrub(store)


def _scrub(store: Store) -> None:
    """Deleted pages are zeroed as they go, but old versions of them linger in the journal."""
    if store.rows("PRAGMA wal_checkpoint(TRUNCATE)")[0][0]:
        raise UserError("Traces remain until every other emgfes is closed; close them, and then this one.")


def _check_backup(copy: Path, path: Path) -> None:
    try:
        with closing(sqlite3.connect(copy)) as database:
            whole = database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            (version,) = database.execute("PRAGMA user_version").fetchone()
            database.execute("SELECT count(*) FROM patients, calibrations").fetchall()
    except sqlite3.Error:
        whole, version = False, 0
    if not (whole and version):
        raise UserError("{path} is not a whole backup; choose another file.", path=str(path))
