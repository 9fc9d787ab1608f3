"""The SQLite file: where it lives, who may read it, and how it is opened and brought up to date."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from platformdirs import user_data_path

from emgfes.errors import UserError
from emgfes.records.migrations import MIGRATIONS

FILE_NAME = "emgfes.sqlite3"
_USUAL_WAIT_MS = 5000  # for another connection's write
_MIGRATION_WAIT_MS = 600_000  # for another process to migrate years of sessions


def default_folder() -> Path:
    """Return the folder named by `EMGFES_DATA_DIR`, or else the system's data folder for this user."""
    return Path(os.environ.get("EMGFES_DATA_DIR") or user_data_path("emgfes", appauthor=False))


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    """Within this block, turn an error of SQLite or of the disk into a `UserError` that names `folder`."""
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise UserError(
            "The records in {folder} cannot be used ({reason}); check that the disk has room and the folder is yours.",
            folder=str(folder),
            reason=str(error),
        ) from error


def connect(folder: Path) -> sqlite3.Connection:
    """Open the store in `folder`, making or migrating it as needed. The connection belongs to the calling thread."""
    path = folder / FILE_NAME
    with explained(folder):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not path.exists():
            path.touch(mode=0o600)  # SQLite gives its journal the same mode
        database = sqlite3.connect(path, timeout=_MIGRATION_WAIT_MS / 1000)
        try:
            # With FULL, a commit survives a power cut. Secure deletion is on before any migration, because the old
            # text of a rewritten row would otherwise stay in the file after its patient was erased.
            database.executescript("PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON")
            while _version(database, folder) < len(MIGRATIONS):
                _take_next_step(database, folder)
            database.execute(f"PRAGMA busy_timeout = {_USUAL_WAIT_MS}")
            _use_write_ahead_log(database)
        except BaseException:
            database.close()
            raise
    return database


def lock_path(folder: Path) -> Path:
    """Return the file that this process locks while it has the app open on `folder`."""
    return folder / f"open-{os.getpid()}.lock"


def check_alone(folder: Path) -> None:
    """Raise a `UserError` if another process has the app open on `folder`."""
    for path in set(folder.glob("open-*.lock")) - {lock_path(folder)}:
        try:
            with FileLock(path, timeout=0):
                pass
        except Timeout as error:
            raise UserError("Another emgfes is using these records; close it first.") from error


def _use_write_ahead_log(database: sqlite3.Connection) -> None:
    """Change the journal's mode. If another process holds a lock, SQLite refuses this at once instead of waiting."""
    deadline_s = time.monotonic() + _USUAL_WAIT_MS / 1000
    while True:
        try:
            database.executescript("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline_s:
                raise
        time.sleep(0.01)


def _version(database: sqlite3.Connection, folder: Path) -> int:
    [(version,)] = database.execute("PRAGMA user_version").fetchall()
    if version > len(MIGRATIONS):
        raise UserError("The records in {folder} are from a newer emgfes; update emgfes.", folder=str(folder))
    return int(version)


def _take_next_step(database: sqlite3.Connection, folder: Path) -> None:
    with database:
        database.execute("BEGIN IMMEDIATE")
        # The version is read again under the lock, because another process may have taken the step meanwhile.
        if (version := _version(database, folder)) < len(MIGRATIONS):
            if version:  # an earlier emgfes that is still open would go on writing rows of its own version
                check_alone(folder)
            MIGRATIONS[version](database)
            database.execute(f"PRAGMA user_version = {version + 1}")
