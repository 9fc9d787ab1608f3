"""Recordings as text, with a row a sample."""

import itertools
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TextIO

import numpy as np

from emgfes.errors import UserError
from emgfes.importing import cells as parsing
from emgfes.importing.counters import learn_counter
from emgfes.importing.dialect import Lines, Row, read_table
from emgfes.importing.labels import WORDS, Markers, column_labels, no_labels
from emgfes.importing.layouts import GANGLION_RANGE_UV, find_layout
from emgfes.importing.names import plain
from emgfes.importing.rates import find_timing
from emgfes.importing.sample_grid import SampleGrid
from emgfes.importing.source import Options, Source, no_samples, shown
from emgfes.samples import Block, Floats, Recording
from emgfes.text import Text

_PART_ROWS = 5000
_PART_CELLS = 200_000
_DAY_S = 86_400


def open_table(path: Path, file: TextIO, options: Options) -> Source:
    """Work out a text file's columns and rate from its first rows, and return it as a `Source`.

    `file` must stay open while the source is read.
    """
    return _Reader(path, file, options).source


class _Reader:
    def __init__(self, path: Path, file: TextIO, options: Options) -> None:
        self._path, self._file, self._options = path, file, options
        self._lines = Lines(path, file)
        self._table = table = read_table(path, iter(self._lines))
        head = list(itertools.islice(table.rows, 600))
        if not head:
            raise no_samples(path)
        self._layout = find_layout(table, head)
        self._width = statistics.mode(len(cells) for _, cells in head[:50])
        if options.label_column is not None:
            self._take_labels_from(options.label_column)
        layout = self._layout
        if not layout.columns:
            raise UserError("{path} has no column of EMG; export it with its channels.", path=str(path))
        middle = head[(len(head) - 1) // 2][1]
        self._clock = layout.time is not None and parsing.is_clock("".join(middle[layout.time : layout.time + 1]))
        self._midnight_s: float | None = None
        self._latest_s = 0.0
        self._blanks = 0
        self._batches = self._whole_rows(itertools.chain(head, table.rows))
        self._first = next(self._batches, [])
        if len(self._first) < 2:
            raise no_samples(path)
        counts = None if layout.counter is None else self._numbers(self._first, layout.counter)
        counter = None if counts is None else learn_counter(counts, layout.range_uv == GANGLION_RANGE_UV)
        self._first_times = self._times(self._first)
        times = None if layout.time is None else self._first_times
        timing = find_timing(
            path, replace(layout, time_unit="s") if self._clock else layout, times, counts, counter, options
        )
        if timing.per_second and not timing.even and counter is None:
            options.notify(Text("The times are uneven and there is no counter, so a brief loss would go unseen."))
        self._counted = counter is not None
        self._timeline = SampleGrid(path, timing, counter, options.notify)
        ranges_uv = (layout.range_uv,) * len(layout.names)
        self.source: Source = Source(layout.format, timing.rate_hz, layout.names, ranges_uv, self._parts)

    def _take_labels_from(self, name: str) -> None:
        layout, headings = self._layout, [plain(heading) for heading in self._table.header]
        numbers = [str(n) for n in range(1, self._width + 1)]
        column = next((keys.index(plain(name)) for keys in (headings, numbers) if plain(name) in keys), None)
        if column is None:
            raise UserError(
                "{path} has no column {name}; give --label-column a heading, or a column's number from 1.",
                path=str(self._path),
                name=name,
            )
        kept = [n for n, own in enumerate(layout.columns) if own != column]
        events = layout.board or column == layout.marker
        self._layout = replace(
            layout,
            names=tuple(layout.names[n] for n in kept),
            columns=tuple(layout.columns[n] for n in kept),
            scales_uv=tuple(layout.scales_uv[n] for n in kept),
            label=None if events else column,
            marker=column if events else None,
        )

    def _parts(self, chosen: Sequence[int], labelled: bool) -> Iterator[Recording]:
        layout, size = self._layout, self._path.stat().st_size
        if labelled and layout.label is None and layout.marker is None:
            raise no_labels(self._path)
        markers = Markers(self._path, self._options)
        names = tuple(layout.names[n] for n in chosen)
        for rows in itertools.chain([self._first], self._batches):
            lines = [line for line, _ in rows]
            uv = np.column_stack([self._numbers(rows, layout.columns[n]) * layout.scales_uv[n] for n in chosen])
            times = self._first_times if rows is self._first else self._times(rows)
            counts = self._numbers(rows, layout.counter if self._counted else None)
            block, time_s, steps = self._timeline.place(lines, times, counts, uv)
            if layout.bridged is not None:  # our own exports say which samples were bridged
                made_up = [cell.strip().casefold() in ("1", "true") for cell in _column(rows, layout.bridged)]
                block = Block(block.uv, block.bridged | np.repeat(made_up, steps))
            labels = np.full(len(rows), "")
            if labelled and layout.label is not None:
                labels = column_labels(self._path, _column(rows, layout.label), lines, self._options.labels)
            elif labelled and layout.marker is not None:
                labels = markers.labels(_column(rows, layout.marker))
            self._options.progress(self._file.buffer.tell() / size)
            yield Recording(self.source.rate_hz, names, block, time_s, np.repeat(labels, steps))
        if self._blanks:
            self._options.notify(Text("Rows of nothing but zeros were left out: {count}.", count=self._blanks))
        if labelled and layout.label is None:
            markers.finish()

    def _whole_rows(self, rows: Iterator[Row]) -> Iterator[list[Row]]:
        """Batches of rows that have all their cells."""
        size = min(_PART_ROWS, _PART_CELLS // self._width)
        width = len(self._table.header) or self._width
        batch = list(itertools.islice(rows, size))
        while batch:
            ahead = list(itertools.islice(rows, 2))
            if len(ahead) < 2:  # the file ends here, so its last row is compared with the rows before it
                batch, ahead = batch + ahead, []
                if len(batch) > 1 and self._is_cut(batch[-1][1], [cells for _, cells in batch[-30:-1]]):
                    line = batch.pop()[0]
                    self._options.notify(Text("The last row, line {line}, is cut short and was left out.", line=line))
            for line, cells in batch:
                if len(cells) != width:
                    self._fit(line, cells, width)
            if self._layout.board and self._layout.time is not None:  # some GUIs write zeros in place of a header
                kept = [row for row in batch if any(cell.strip(" 0.,") for cell in row[1])]
                self._blanks, batch = self._blanks + len(batch) - len(kept), kept
            if batch:
                yield batch
            batch = ahead + list(itertools.islice(rows, size - 2))

    def _is_cut(self, cells: list[str], before: list[list[str]]) -> bool:
        if len(cells) < min(map(len, before)) and (len(cells) <= self._last_number or not self._lines.ended_cleanly):
            return True
        if self._lines.ended_cleanly:
            return False
        column, last = len(cells) - 1, cells[-1].strip()
        if column == self._layout.label:
            return plain(last) not in WORDS and any(word.startswith(plain(last)) for word in WORDS)
        above = [row[column].strip() for row in before if len(row) > column]
        if column == self._layout.time and above and len(last) < min(map(len, above)):
            return True
        if not (above and all(map(parsing.is_number, above))):
            return False
        decimals = [len(cell.partition(self._table.decimal)[2]) for cell in (last, *above)]
        return not parsing.is_number(last) or decimals[0] < min(decimals[1:]) == max(decimals[1:])

    @property
    def _last_number(self) -> int:
        return max(*self._layout.columns, self._layout.time or 0, self._layout.counter or 0)

    def _fit(self, line: int, cells: list[str], width: int) -> None:
        """Pad a row that lacks only unused cells, allow extra cells that are empty, and otherwise raise `UserError`.

        Spreadsheets both add and drop empty cells at the end of a row.
        """
        layout = self._layout
        harmless = not "".join(cells[width:]).strip() if len(cells) > width else len(cells) > self._last_number
        # Early versions of the OpenBCI GUI wrote the accelerometer's cells only when it had a new reading.
        if not (harmless or (layout.board and layout.time is None and self._last_number < len(cells) <= width + 5)):
            raise UserError(
                "Line {line} of {path} has {found} fields instead of {expected}, so the file is truncated or "
                "damaged; export it again, or delete that line.",
                line=line,
                path=str(self._path),
                found=len(cells),
                expected=width,
            )
        cells.extend([""] * (width - len(cells)))

    def _times(self, rows: list[Row]) -> Floats:
        """Return the rows' times in the file's own unit.

        Times of day become seconds from the first row, and keep rising past midnight.
        """
        column = self._layout.time
        if column is None or not self._clock:
            return self._numbers(rows, column, 1e20)
        time_s = np.array([parsing.clock_s(cell) for cell in _column(rows, column)])
        self._check(rows, column, time_s, 1e20)
        if self._midnight_s is None:
            self._midnight_s = -float(time_s[0])
        time_s = np.unwrap(np.concatenate([[self._latest_s], time_s + self._midnight_s]), period=_DAY_S)[1:]
        self._latest_s = float(time_s[-1])
        return time_s

    def _numbers(self, rows: list[Row], column: int | None, most: float = 1e15) -> Floats:
        if column is None:
            return np.zeros(len(rows))
        values = parsing.numbers(_column(rows, column), self._table.decimal)
        self._check(rows, column, values, most)
        return values

    def _check(self, rows: list[Row], column: int, values: Floats, most: float) -> None:
        for row in np.flatnonzero(~(np.abs(values) < most))[:1]:
            line, cells = rows[row]
            header = self._table.header
            raise UserError(
                "Line {line} of {path} has {value!r} for {name}, which is not a usable number; "
                "correct it, or delete that line.",
                line=line,
                path=str(self._path),
                value=cells[column].strip()[:20],
                name=shown([header[column].strip()]) if header else f"#{column + 1}",
            )


def _column(rows: list[Row], column: int) -> list[str]:
    return [cells[column] for _, cells in rows]
