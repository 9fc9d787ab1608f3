"""Keeping what a person typed as text: in cells, headers, annotations and file names."""

import re
import unicodedata
from collections.abc import Iterable

Row = dict[str, str | float | None]

_CELL_CHARACTERS = 32_000  # a spreadsheet holds 32,767
# Also after what a spreadsheet set to another separator takes for the start of a cell.
_FORMULA = re.compile(r'(^|[;\t\n])(?=[ "]*[=+\-@])')
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def cell(text: str) -> str:
    """With an apostrophe wherever a spreadsheet would see a formula."""
    return _FORMULA.sub(r"\1'", _shortened(_CONTROLS.sub(" ", text.replace("\r\n", "\n")), _CELL_CHARACTERS))


def one_line(text: str, longest: int = _CELL_CHARACTERS) -> str:
    return _shortened(" ".join(_CONTROLS.sub(" ", text).split()), longest)


def ascii_word(text: str, longest: int) -> str:
    """Letters without their accents, digits and inner hyphens. Empty if there are none."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "-".join(re.findall(r"\w+", plain, re.ASCII))[:longest].rstrip("-")


def distinct(names: Iterable[str], reserved: Iterable[str]) -> list[str]:
    """A channel whose name is empty or taken is called by its number."""
    taken, chosen = {"", *(name.casefold() for name in reserved)}, []
    for number, name in enumerate(names, 1):
        while name.casefold() in taken:
            name, number = f"emg{number}", number + 100
        taken.add(name.casefold())
        chosen.append(name)
    return chosen


def _shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"
