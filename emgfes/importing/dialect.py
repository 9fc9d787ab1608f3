"""From text to rows of cells: the separator, the decimal mark, and where the titles and the header end."""

import csv
import itertools
import re
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from emgfes.errors import UserError
from emgfes.importing.cells import decimal_mark, is_clock, is_number
from emgfes.importing.names import MIRROR_CHANNELS, Role, plain, role_of, unit_named
from emgfes.importing.source import MOST_COLUMNS, MOST_LINE_CHARACTERS, check_columns, no_samples

Row = tuple[int, list[str]]  # a line number and its cells
_HEAD_LINES = 200
_SAMPLED_LINES = 12
_COMMENTS = ("%", "#", '"%', '"#')
_OPEN_QUOTE = re.compile(r'(^|[,;\t])"[^"]*$')


class Lines:
    """Iterates over the lines of a file that hold anything, each with its line number from 1.

    A line that is longer than `MOST_LINE_CHARACTERS` raises `UserError`, and is never read whole.
    """

    def __init__(self, path: Path, file: TextIO) -> None:
        self._path, self._file = path, file
        self.ended_cleanly = True  # whether the latest line had its line end

    def __iter__(self) -> Iterator[tuple[int, str]]:
        read, count = self._file.readline, 0
        while line := read(MOST_LINE_CHARACTERS + 1):
            count += 1
            if '"' in line and line.count('"') % 2 and _OPEN_QUOTE.search(line):  # a cell of several lines
                while len(line) <= MOST_LINE_CHARACTERS and (more := read(MOST_LINE_CHARACTERS + 1)):
                    line, count = line.rstrip("\n") + " " + more, count + 1
                    if more.count('"') % 2:
                        break
            if count == 1 and "\0" in line:
                raise not_text(self._path)
            if len(line) > MOST_LINE_CHARACTERS:
                raise UserError(
                    "Line {line} of {path} is longer than {most} characters; export it again with a row a sample.",
                    line=count,
                    path=str(self._path),
                    most=MOST_LINE_CHARACTERS,
                )
            if line.strip(' \t\n,;|"\x1a\u00a0'):
                self.ended_cleanly = line[-1] == "\n"
                yield count, line.rstrip("\n")


@dataclass(frozen=True)
class Table:
    """A text file split into cells: the lines above its header, the header, the decimal mark, and the rows of data."""

    titles: list[str]
    header: list[str]  # empty where there is none
    decimal: str
    rows: Iterator[Row]


def not_text(path: Path) -> UserError:
    """Return the error to raise for a file that is in no format that can be read."""
    return UserError("{path} is neither a table of text nor EDF or BDF; export it as CSV.", path=str(path))


def read_table(path: Path, lines: Iterator[tuple[int, str]]) -> Table:
    """Work out the table's form from its first 200 numbered lines, and return it with its rows still to be read.

    A binary file, or one without numbers, raises `UserError`. `path` is used only in messages.
    """
    head = list(itertools.islice(lines, _HEAD_LINES))
    if sum("\0" in line for _, line in head) > 2:  # a power cut leaves zero bytes too, but only at the end
        raise not_text(path)
    sample = [line for _, line in head if not line.startswith(_COMMENTS)][-_SAMPLED_LINES:]
    separator = _separator(sample)
    split = [_split(line, separator) for _, line in head]
    check_columns(path, max(map(len, split), default=0))
    counts = [0 if line.startswith(_COMMENTS) else _values(row) for (_, line), row in zip(head, split, strict=True)]
    if not any(counts):
        raise no_samples(path)
    usual = statistics.mode([count for count in counts if count][-_SAMPLED_LINES:])
    start = next(n for n, count in enumerate(counts) if count >= usual)
    header: list[str] = []
    titles = [line for _, line in head[:start]]
    if candidates := [n for n in range(start) if _may_be_header(split[n], usual)]:
        at = max(candidates, key=lambda n: (_familiar(split[n]), sum(map(bool, split[n])), n))
        header, titles, start = [split[at][0].lstrip("#% "), *split[at][1:]], titles[:at], at + 1
        if _are_units(units := split[start]):
            pairs = itertools.zip_longest(header, units, fillvalue="")
            header = [f"{name} ({unit_named(unit)})" if unit_named(unit) else name for name, unit in pairs]
            start += 1
    elif usual > 3 and split[start] == [str(n) for n in range(usual)]:  # pandas heads unnamed columns 0, 1, 2 and so on
        start += 1
    rows = _rows(itertools.chain(head[start:], lines), separator, usual)
    return Table(titles, header, decimal_mark(cell for cells in split[start:][-50:] for cell in cells), rows)


def _rows(lines: Iterator[tuple[int, str]], separator: str | None, values: int) -> Iterator[Row]:
    for number, line in lines:
        cells = _split(line, separator)
        # A row that begins with a spreadsheet's #N/A is no comment.
        if not line.startswith(_COMMENTS) or _values(cells) >= max(1, values - 1):
            yield number, cells


def _split(line: str, separator: str | None) -> list[str]:
    if '"' not in line or separator == ", ":
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))


def _separator(lines: list[str]) -> str | None:
    """Return the separator that yields the most numbers. None stands for runs of spaces."""
    # Early versions of the OpenBCI GUI wrote the system's decimal comma between commas: `0, 12,34, -5,67`.
    if lines and all(re.fullmatch(r"\d+(, -?\d+,\d+){4,}(, [-\d:.,]*)*,? *", line) for line in lines[:-1] or lines):
        return ", "
    separators = ("\t", ";", "|", ",", None)
    return max(separators, key=lambda mark: sum(_values(row) for line in lines if len(row := _split(line, mark)) > 1))


def _values(cells: list[str]) -> int:
    return sum(is_number(cell) or (len(cell) < 36 and is_clock(cell)) for cell in cells[:MOST_COLUMNS])


def _may_be_header(cells: list[str], values: int) -> bool:
    if is_number(cells[0]) or is_clock(cells[0]) or _are_units(cells):
        return False
    if cells[0].startswith(_COMMENTS) and not (_familiar(cells) and len(cells) > 1):
        return False
    return len(cells) >= values and sum(bool(cell.strip()) for cell in cells) >= values - 1


def _familiar(cells: list[str]) -> int:
    return sum(role_of(cell) not in (Role.CHANNEL, Role.OTHER) or plain(cell) in MIRROR_CHANNELS for cell in cells)


def _are_units(cells: list[str]) -> bool:
    words = [cell for cell in cells if plain(cell)]
    return 2 * sum(unit_named(word) is not None for word in words) > len(words) and not _values(cells)
