"""Patterns as TOML files: the ready-made ones in `calibration/patterns/`, and a person's own."""

import tomllib
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import ConfigDict, ValidationError

from emgfes.control.pattern import Part, Pattern
from emgfes.errors import UserError
from emgfes.files import read_small_text
from emgfes.records.protocols import FOLDER
from emgfes.safety.prescription import OutputName
from emgfes.schema import Schema, first_problem
from emgfes.stimulation import Movement

# In the order in which they are offered, from the simplest.
READY_MADE = (
    "opening-only",
    "open-and-close",
    "open-with-thumb",
    "cylinder",
    "key-pinch",
    "wrist-extension",
    "reach-and-open",
)


class TitledPattern(NamedTuple):
    """A pattern with its words for a person. Those of a ready-made one are templates of the catalogue."""

    title: str
    about: str
    pattern: Pattern


class _Entry(Part):
    model_config = ConfigDict(strict=True)  # or `delay_s = true` would be one second

    output: OutputName


class _File(Schema):
    version: Literal[1] = 1
    title: str = ""
    about: str = ""
    close: tuple[_Entry, ...] = ()
    open: tuple[_Entry, ...] = ()
    extend: tuple[_Entry, ...] = ()
    pinch: tuple[_Entry, ...] = ()


def ready_made(name: str) -> TitledPattern:
    """The pattern with one of the names in `READY_MADE`."""
    return load_pattern(FOLDER / "patterns" / f"{name}.toml")


def find_pattern(name_or_path: str) -> TitledPattern:
    """The ready-made pattern of this name, or else the one in this file. With neither, it raises a `UserError`."""
    if (name := name_or_path.lower().replace("_", "-")) in READY_MADE:
        return ready_made(name)
    path = Path(name_or_path)
    if not (path.suffix or len(path.parts) > 1 or path.is_file()):
        raise UserError(
            "There is no pattern called {name}; give a TOML file, or one of {known}.",
            name=name_or_path,
            known=", ".join(READY_MADE),
        )
    return load_pattern(path)


def load_pattern(path: Path) -> TitledPattern:
    """Read a pattern's file. It raises a `UserError` for a file with a bad value."""
    try:
        text = read_small_text(path).replace("\N{NO-BREAK SPACE}", " ")  # invisible, and left by pasting from a page
        file = _File.model_validate(tomllib.loads(text))
        parts = {movement: _parts(movement, getattr(file, movement)) for movement in Movement}
        if not any(parts.values()):
            raise ValueError("no movement has an output")
    except (ValueError, RecursionError) as error:
        problem = first_problem(error) if isinstance(error, ValidationError) else str(error)[:200]
        raise UserError("{path} has a bad value ({problem}); correct it.", path=str(path), problem=problem) from error
    return TitledPattern(file.title or path.stem, file.about, Pattern.of_parts(parts))


def _parts(movement: Movement, entries: tuple[_Entry, ...]) -> dict[str, Part]:
    parts: dict[str, Part] = {}
    for entry in entries:
        fields: dict[str, Any] = entry.model_dump()
        if (name := fields.pop("output")) in parts:
            raise ValueError(f"{movement} lists {name} twice")
        parts[name] = Part(**fields)
    return parts
