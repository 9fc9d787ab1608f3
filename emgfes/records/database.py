"""The SQLite file: where it lives, who may read it, and its schema's versions."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from platformdirs import user_data_path

from emgfes.errors import UserError

FILE_NAME = "emgfes.sqlite3"

# Step n takes a store from version n to n + 1. A released step is never edited.
MIGRATIONS = [
    """
    CREATE TABLE preferences (id INTEGER PRIMARY KEY CHECK (id = 1), fields TEXT NOT NULL);
    CREATE TABLE patients (id INTEGER PRIMARY KEY AUTOINCREMENT, fields TEXT NOT NULL);
    CREATE TABLE checklists (
        id INTEGER PRIMARY KEY, patient INTEGER NOT NULL REFERENCES patients ON DELETE CASCADE, fields TEXT NOT NULL);
    CREATE TABLE changes (
        id INTEGER PRIMARY KEY, patient INTEGER REFERENCES patients ON DELETE CASCADE,
        made TEXT NOT NULL, setting TEXT NOT NULL, old TEXT, new TEXT);
    CREATE TABLE calibrations (
        id INTEGER PRIMARY KEY, patient INTEGER NOT NULL REFERENCES patients ON DELETE CASCADE,
        made TEXT NOT NULL, affected_side TEXT NOT NULL, profile TEXT NOT NULL,
        uv BLOB NOT NULL, bridged BLOB NOT NULL, spans TEXT NOT NULL);
    CREATE TABLE sessions (
        id INTEGER PRIMARY KEY AUTOINCREMENT, patient INTEGER NOT NULL REFERENCES patients ON DELETE CASCADE,
        started TEXT NOT NULL, setup TEXT NOT NULL, summary TEXT);
    CREATE TABLE chunks (
        id INTEGER PRIMARY KEY, session INTEGER NOT NULL REFERENCES sessions ON DELETE CASCADE,
        uv BLOB NOT NULL, bridged BLOB NOT NULL, decisions BLOB NOT NULL);
    CREATE TABLE events (
        id INTEGER PRIMARY KEY, session INTEGER NOT NULL REFERENCES sessions ON DELETE CASCADE,
        time_s REAL NOT NULL, decisions_before INTEGER NOT NULL, kind TEXT NOT NULL, detail TEXT NOT NULL);
    CREATE INDEX chunks_of_session ON chunks (session);
    CREATE INDEX events_of_session ON events (session);
    """,
]


def default_folder() -> Path:
    return Path(os.environ.get("EMGFES_DATA_DIR") or user_data_path("emgfes", appauthor=False))


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise UserError(
            "The records in {folder} cannot be used ({reason}); check that the disk has room and the folder is yours.",
            folder=str(folder),
            reason=str(error),
        ) from error


def connect(folder: Path) -> sqlite3.Connection:
    """Open the store, making or migrating it as needed. A connection belongs to one thread."""
    path = folder / FILE_NAME
    with explained(folder):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not path.exists():
            path.touch(mode=0o600)  # SQLite gives its journal the same mode
        database = sqlite3.connect(path)
        try:
            _migrate(database, folder)
            # FULL, so that a commit survives a power cut and not only a crash.
            database.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                "PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON"
            )
        except BaseException:
            database.close()
            raise
    return database


def _migrate(database: sqlite3.Connection, folder: Path) -> None:
    with closing(database.execute("PRAGMA user_version")) as cursor:
        (version,) = cursor.fetchone()
    if version > len(MIGRATIONS):
        raise UserError("The records in {folder} are from a newer emgfes; update emgfes.", folder=str(folder))
    for number, script in enumerate(MIGRATIONS[version:], version + 1):
        database.executescript(f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {number}; COMMIT")
