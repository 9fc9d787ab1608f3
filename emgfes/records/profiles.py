"""Profiles on disk, as JSON."""

import json
from pathlib import Path

from pydantic import ValidationError

from emgfes.control.profile import VERSION, Profile
from emgfes.control.profile_upgrade import upgraded
from emgfes.errors import UserError
from emgfes.files import read_small_text, replacing
from emgfes.schema import first_problem


def save_profile(profile: Profile, path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_text(profile.model_dump_json(indent=2) + "\n", encoding="utf-8")


def load_profile(path: Path) -> Profile:
    return parse_profile(read_small_text(path), str(path))


def parse_profile(text: str, source: str) -> Profile:
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise UserError(
            "{path} is not a whole JSON profile (see line {line}); correct it, or make it again by calibrating.",
            path=source,
            line=getattr(error, "lineno", 1),
        ) from error
    if not isinstance(fields, dict) or fields.get("format") != "emgfes-profile":
        raise UserError("{path} is not a profile; make one by calibrating.", path=source)
    if isinstance(fields.get("version"), int) and fields["version"] > VERSION:
        raise UserError("{path} was written by a newer emgfes; update emgfes to open it.", path=source)
    try:
        return Profile.model_validate_json(json.dumps(upgraded(fields)), strict=True)
    except ValidationError as error:
        raise UserError(
            "{path} has a bad value ({problem}); correct it, or calibrate again.",
            path=source,
            problem=first_problem(error),
        ) from error
