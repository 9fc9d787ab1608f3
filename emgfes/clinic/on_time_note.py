"""Keeping a patient's on-time between two runs of the command line."""

import hashlib
import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from platformdirs import user_cache_path

from emgfes.clinic.connection import Connection
from emgfes.clock import SystemClock
from emgfes.errors import UserError
from emgfes.files import replacing
from emgfes.safety.conditions import OnTime, OnTimes


@contextmanager
def keeping_on_time(connection: Connection, patient: str) -> Iterator[None]:
    """Give a connection the on-time that this patient's last run left, and leave its own for the next.

    `patient` is any text that stands for the patient from one run to the next.
    """
    name = hashlib.sha256(os.fsencode(patient)).hexdigest()[:16]
    note = user_cache_path("emgfes", appauthor=False) / f"on-time-{name}.json"
    connection.on_times = _read(note, SystemClock().now())
    try:
        yield
    finally:
        with suppress(OSError, UserError):  # a disk that refuses must not hide how the run ended
            note.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with replacing(note) as scratch:
                scratch.write_text(json.dumps(connection.on_times), encoding="utf-8")


def _read(note: Path, now_s: float) -> OnTimes:
    """An account from the future is from before the computer was restarted, which is rest enough."""
    with suppress(OSError, ValueError, TypeError, AttributeError):
        accounts = {name: OnTime(*values) for name, values in json.loads(note.read_bytes()).items()}
        return {name: own for name, own in accounts.items() if all(map(math.isfinite, own)) and own.at_s <= now_s}
    return {}
