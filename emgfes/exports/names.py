"""Keeping what a person typed as text: in cells, headers, annotations and file names."""

import re
import unicodedata
from collections.abc import Iterable

Row = dict[str, str | float | None]

_CELL_CHARACTERS = 32_000  # a spreadsheet holds 32,767
# A formula can also start after a semicolon, a tab or a line break, if the spreadsheet takes that for the separator.
_FORMULA = re.compile(r'(^|[;\t\n])(?=[ "]*[=+\-@])')
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def cell(text: str) -> str:
    """Return text for a cell, with an apostrophe wherever a spreadsheet would see a formula."""
    return _FORMULA.sub(r"\1'", _shortened(_CONTROLS.sub(" ", text.replace("\r\n", "\n")), _CELL_CHARACTERS))


def one_line(text: str, longest: int = _CELL_CHARACTERS) -> str:
    """Return text on one line, without control characters, and cut to `longest` characters."""
    return _shortened(" ".join(_CONTROLS.sub(" ", text).split()), longest)


def ascii_word(text: str, longest: int) -> str:
    """Return up to `longest` of the text's letters and digits, without accents and with hyphens between words."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "-".join(re.findall(r"\w+", plain, re.ASCII))[:longest].rstrip("-")


def distinct(names: Iterable[str], reserved: Iterable[str]) -> list[str]:
    """Return the channels' names, with `emg` and a number in place of any that is empty, reserved or repeated."""
    taken, chosen = {"", *(name.casefold() for name in reserved)}, []
    for number, name in enumerate(names, 1):
        while name.casefold() in taken:
            name, number = f"emg{number}", number + 100
        taken.add(name.casefold())
        chosen.append(name)
    return chosen


def _shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"
