"""Numbers and times of day, as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from emgfes.samples import Floats

_CLOCK = re.compile(r"(?<![\d:])(?:(\d{1,3}):)?(\d\d?):(\d\d(?:[.,]\d+)?)")
_TIDY = str.maketrans({"−": "-", "–": "-"} | dict.fromkeys("\u00a0\u202f\u2009'’"))
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}( \d{3})+([.,]\d*)?")


def number(cell: str, decimal: str) -> float:
    """NaN for what is no number, and for `1.234` among decimal commas, which could be either of two."""
    text, other = cell.translate(_TIDY).strip(), "," if decimal == "." else "."
    if _SPACED.fullmatch(text):
        text = text.replace(" ", "")
    whole, mark, fraction = text.partition(decimal)
    if _GROUPED[other].fullmatch(whole):
        if not mark and whole.count(other) == 1:
            return math.nan
        text = whole.replace(other, "") + mark + fraction
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def numbers(cells: Sequence[str], decimal: str) -> Floats:
    try:
        if decimal == ".":
            return np.fromiter(map(float, cells), float, len(cells))
        if "." not in "".join(cells):
            return np.array([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        pass
    return np.array([number(cell, decimal) for cell in cells])


def is_number(cell: str) -> bool:
    return not (math.isnan(number(cell, ".")) and math.isnan(number(cell, ",")))


def clock_s(cell: str) -> float:
    """Seconds since midnight, whatever date stands before them; or NaN."""
    match = _CLOCK.search(cell)
    return 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3].replace(",", ".")) if match else math.nan


def is_clock(cell: str) -> bool:
    return cell.strip()[:1].isdigit() and not math.isnan(clock_s(cell))


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that ends most numbers. `1,234` counts for little, as its comma may part thousands."""
    votes = {".": 0.0, ",": 0.0}
    for cell in filter(is_number, cells):
        if marks := re.findall("[.,]", cell):
            votes[marks[-1]] += 0.001 if _GROUPED[marks[-1]].fullmatch(cell.strip()) else 1
    return max(votes, key=lambda mark: votes[mark])
