"""Profiles on disk, as JSON."""

import json
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from emgfes.control.profile import VERSION, Profile
from emgfes.control.profile_upgrade import upgraded
from emgfes.errors import UserError
from emgfes.files import read_small_text, replacing
from emgfes.schema import first_problem


def save_profile(profile: Profile, path: Path) -> None:
    """Write the profile to `path`, in the present version. A failure leaves any earlier file as it was."""
    with replacing(path) as scratch:
        scratch.write_text(profile.model_dump_json(indent=2) + "\n", encoding="utf-8")


def load_profile(path: Path) -> Profile:
    """Read a profile of this or any earlier version. A file that is not a valid profile raises `UserError`."""
    return parse_profile(read_small_text(path), str(path))


def parse_profile(text: str, source: str) -> Profile:
    """Return the profile that a JSON text holds, upgraded if need be. A `UserError` calls the text `source`."""
    try:
        fields = json.loads(text, object_pairs_hook=partial(_without_repeats, source))
    except (ValueError, RecursionError) as error:
        raise UserError(
            "{path} is not a whole JSON profile (see line {line}); correct it, or make it again by calibrating.",
            path=source,
            line=getattr(error, "lineno", 1),
        ) from error
    if not isinstance(fields, dict) or fields.get("format") != "emgfes-profile":
        raise UserError("{path} is not a profile; make one by calibrating.", path=source)
    version = fields.get("version", 1)
    if type(version) is not int or version < 1:
        raise UserError(
            "The version in {path} must be a whole number from 1 to {latest}, without quotes; put back the one it had.",
            path=source,
            latest=VERSION,
        )
    if version > VERSION:
        raise UserError("{path} was written by a newer emgfes; update emgfes to open it.", path=source)
    try:
        return Profile.model_validate_json(json.dumps(upgraded(fields)), strict=True)
    except ValidationError as error:
        if (problem := error.errors()[0])["type"] == "string_pattern_mismatch":  # only outputs' names have a pattern
            raise UserError(
                "In {path}, {name} cannot be an output's name; use up to 32 letters without accents, digits, - and _, "
                "starting with a letter.",
                path=source,
                name=repr(problem["input"][:40]),
            ) from error
        raise UserError(
            "{path} has a bad value ({problem}); correct it, or calibrate again.",
            path=source,
            problem=first_problem(error),
        ) from error


def _without_repeats(source: str, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return one JSON object. A reader would let a field's last value win, and silently drop a limit added above it."""
    fields = {}
    for name, value in pairs:
        if name in fields:
            raise UserError("{path} gives the field {name} twice; keep one of them.", path=source, name=repr(name[:40]))
        fields[name] = value
    return fields
