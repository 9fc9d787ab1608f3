"""Bring each catalogue in `emgfes/locale/` up to date with the English: `python scripts/translations.py`.

A new template gets an entry with an empty `msgstr`, for a person to fill in. An entry that nothing uses is dropped, and
printed so that its translation can be reused. The exit status is 1 while any entry is empty or marked fuzzy.
"""

import ast
import sys
from collections.abc import Collection, Iterator
from io import BytesIO
from pathlib import Path
from typing import IO, Any, cast

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po, write_po

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from emgfes.control.methods.registry import METHODS  # noqa: E402
from emgfes.records.patterns import READY_MADE, ready_made  # noqa: E402
from emgfes.records.protocols import load_protocol  # noqa: E402
from emgfes.text import LANGUAGES, catalogue_path  # noqa: E402

MARKERS = ("tr", "Text", "UserError")  # the calls whose first argument is a template


def templates_in_source(folder: Path) -> set[str]:
    """Return the templates in the Python files under `folder`. An f-string used as a template raises ValueError."""
    found = extract_from_dir(folder, [("**.py", _marked_calls)], keywords=dict.fromkeys(MARKERS))  # type: ignore[list-item]
    return {str(template) for _, _, template, _, _ in found}


def _marked_calls(
    file: IO[bytes], keywords: Collection[str], *_: object, **__: object
) -> Iterator[tuple[int, str, str, list[str]]]:
    """An extraction method for Babel. Babel's own method misses a call inside an f-string on Python 3.11."""
    for node in ast.walk(ast.parse(file.read())):
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in keywords:
            match node.args[0]:
                case ast.Constant(str(template)):
                    yield node.lineno, node.func.id, template, []
                case ast.JoinedStr():
                    raise ValueError(f"{file.name}:{node.lineno}: an f-string cannot be translated; use placeholders")


def templates_in_methods() -> set[str]:
    """Return the titles of every method's options, and the titles and prompts of its calibration protocol."""
    found: set[str] = set()
    for kind in METHODS.values():
        protocol = load_protocol(kind.protocol)
        found.update(site.title for site in protocol.electrodes + protocol.pads)
        found.update(task.prompt for task in protocol.tasks)
        for field in kind.options_type.model_fields.values():
            hints = cast(dict[str, Any], field.json_schema_extra or {})
            found.update(filter(None, [field.title, *hints.get("titles", [])]))
    return found


def templates_in_patterns() -> set[str]:
    """Return the words of the ready-made patterns."""
    return {words for own in map(ready_made, READY_MADE) for words in (own.title, own.about)}


def templates() -> set[str]:
    """Return every English template that a person can be shown."""
    return templates_in_source(ROOT / "emgfes") | templates_in_methods() | templates_in_patterns()


def read_catalogue(path: Path) -> Catalog:
    """Parse a .po file. Bad syntax, such as a merge's conflict marks, raises PoFileError."""
    with path.open("rb") as file:
        return read_po(file, abort_invalid=True)


def update(path: Path, wanted: set[str]) -> bool:
    """Rewrite the .po file to hold exactly the `wanted` templates. Return whether all of them are translated."""
    catalogue = read_catalogue(path)
    for message in list(catalogue):
        if message.id and message.id not in wanted:
            print(f"{path.name}: dropped {message.id!r}, which was {message.string!r}")
            catalogue.delete(message.id)
    for template in wanted:
        if template not in catalogue:
            catalogue.add(template, "")
    path.write_bytes(formatted(catalogue))
    unfinished = sorted(str(entry.id) for entry in catalogue if entry.id and (entry.fuzzy or not entry.string))
    for template in unfinished:
        print(f"{path.name}: translate {template!r}")
    return not unfinished


def formatted(catalogue: Catalog) -> bytes:
    """Return the .po file's bytes: sorted, unwrapped, and without source locations, so that branches merge easily."""
    for message in catalogue:
        message.flags &= {"fuzzy"}  # Babel guesses format flags, and takes the "% o" of "5 % of" for a placeholder
    file = BytesIO()
    write_po(file, catalogue, width=0, no_location=True, sort_output=True, ignore_obsolete=True)
    return file.getvalue().rstrip() + b"\n"


if __name__ == "__main__":
    in_use = templates()
    finished = [update(catalogue_path(code), in_use) for code in LANGUAGES if code != "en"]
    sys.exit(not all(finished))
