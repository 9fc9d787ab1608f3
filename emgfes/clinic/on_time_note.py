"""Keeping a patient's on-time between two runs of the command line, where the profile's file stands for the patient."""

import hashlib
import json
import math
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from emgfes.errors import UserError
from emgfes.files import replacing
from emgfes.safety.conditions import OnTime, OnTimes


def read_on_times(profile: Path, now_s: float) -> OnTimes:
    """What the last run with this profile left. Nothing, if there was none or the computer has been restarted since."""
    with suppress(OSError, ValueError, TypeError, AttributeError):
        accounts = {name: OnTime(*values) for name, values in json.loads(_note(profile).read_bytes()).items()}
        return {name: own for name, own in accounts.items() if all(map(math.isfinite, own)) and own.at_s <= now_s}
    return {}


def write_on_times(profile: Path, on_times: OnTimes) -> None:
    """Leave the accounts for the next run. A disk that refuses must not hide how this run ended."""
    with suppress(OSError, UserError):
        _note(profile).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with replacing(_note(profile)) as scratch:
            scratch.write_text(json.dumps(on_times), encoding="utf-8")


def _note(profile: Path) -> Path:
    name = hashlib.sha256(bytes(profile.resolve())).hexdigest()[:16]
    return user_cache_path("emgfes", appauthor=False) / f"on-time-{name}.json"
