"""Which column holds what: in the OpenBCI GUI's files, in BrainFlow's, and in plain tables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from emgfes.importing import names
from emgfes.importing.cells import is_clock, is_number, number, numbers
from emgfes.importing.dialect import Row, Table
from emgfes.importing.labels import label_of
from emgfes.importing.names import Role
from emgfes.samples import ADS1299_RANGE_UV

GANGLION_RANGE_UV = 15_686.0
_UNIX_TIME = 1e9  # a value above this is a Unix time, because no other column of a board comes near it
# BrainFlow's files have no header, but the column of the timestamp tells the boards apart. Each entry is the board, its
# number of channels, and its rates in Hz over the radio and over WiFi.
_BRAINFLOW = {
    13: ("Ganglion", 4, (200,)),
    22: ("Cyton", 8, (250, 500, 1000, 2000)),
    23: ("Ganglion", 4, (200, 400, 800, 1600)),
    30: ("Cyton and Daisy", 16, (125, 250, 500, 1000)),
}
_STATED_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|(?:frecuencia|tasa) de muestreo|rate(?:_hz)?|fs)\b"
    r"\W{0,4}(?:hz)?\W{0,6}(\d+(?:\.\d+)?)\s*(k?)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    """Which column of a table holds what. Columns are counted from 0, and None means that there is no such column.

    `names`, `columns` and `scales_uv` have an entry for each channel. A scale is the µV in one of the file's units.
    """

    format: str
    names: tuple[str, ...]
    columns: tuple[int, ...]
    scales_uv: tuple[float, ...]
    time: int | None = None
    time_unit: str | None = None
    counter: int | None = None
    label: int | None = None
    marker: int | None = None
    bridged: int | None = None
    stated_hz: float | None = None
    board: bool = False  # the file is a board's, so its times are those of arrival at the computer
    board_rates_hz: tuple[int, ...] = ()
    range_uv: float = ADS1299_RANGE_UV


def find_layout(table: Table, head: Sequence[Row]) -> Layout:
    """Return which column holds what, judged from the table's titles and header and its first rows, `head`."""
    titles = "\n".join(table.titles)
    rows = [cells for _, cells in head[:-1] or head][:600]  # the last row may be cut short
    row = rows[len(rows) // 2]
    from_gui = re.search(r"%\s*(openbci|obci)", titles, re.IGNORECASE)
    stamps = [n for n, cell in enumerate(row) if n and number(cell, table.decimal) > _UNIX_TIME]
    if from_gui and not (table.header and names.role_of(table.header[0]) is not Role.COUNTER):
        layout = _gui(table, row, stamps[-1] if stamps else None)
    elif table.header:
        layout = _named(table, rows)
    elif (stamp := stamps[-1] if stamps else _unstamped(rows, table.decimal)) in _BRAINFLOW:
        board, count, rates_hz = _BRAINFLOW[stamp]
        layout = replace(_board(f"BrainFlow, {board}", count, row, stamp), board_rates_hz=rates_hz)
    else:
        layout = _bare(rows, table.decimal)
    stated = _STATED_RATE.search(titles)
    return replace(layout, stated_hz=float(stated[1]) * (1000 if stated[2] else 1)) if stated else layout


def _unstamped(rows: list[list[str]], decimal: str) -> int:
    """Return the column of BrainFlow's timestamp in rows that have no Unix time, or -1 if they are not BrainFlow's.

    Such rows are known by a counter in the first column and a marker in the last.
    """
    if len(rows) < 2:
        return -1
    counts, markers = (numbers([row[column] for row in rows], decimal) for column in (0, -1))
    counting = np.isin(counts, range(256)).all() and np.mean(np.isin(np.diff(counts), (1, 2))) > 0.4
    return len(rows[0]) - 2 if counting and np.mean(markers == 0) > 0.9 else -1


def _board(title: str, count: int, row: list[str], time: int | None) -> Layout:
    marker = time + 1 if time in _BRAINFLOW and time + 1 < len(row) and is_number(row[time + 1]) else None
    layout = Layout(title, names.numbered(count), tuple(range(1, count + 1)), (1.0,) * count)
    range_uv = GANGLION_RANGE_UV if count == 4 else ADS1299_RANGE_UV
    return replace(layout, time=time, counter=0, marker=marker, board=True, range_uv=range_uv)


def _gui(table: Table, row: list[str], stamp: int | None) -> Layout:
    clock = next((n for n, cell in enumerate(row) if is_clock(cell)), None)
    time = clock if stamp is None else stamp
    values = sum(map(is_number, row[:time])) - 1
    if stated := re.search(r"number of channels\W+(\d{1,3})", "\n".join(table.titles), re.IGNORECASE):
        count = int(stated[1])
    elif time in _BRAINFLOW and time == stamp and clock != time - 1:
        count = _BRAINFLOW[time][1]
    else:  # the channels are followed by five other columns at most
        count = next((channels for channels in (16, 8, 4) if values >= channels), values)
    layout = _board("OpenBCI GUI", max(0, min(count, values)), row, time)
    if len(table.header) > count:
        own = [names.split_unit(table.header[column])[0] for column in layout.columns]
        return replace(layout, names=names.distinct(own))
    return layout


def _named(table: Table, rows: list[list[str]]) -> Layout:
    roles = [names.role_of(heading) for heading in table.header]
    units = [names.split_unit(heading) for heading in table.header]

    def cells(column: int) -> list[str]:
        return [row[column] for row in rows[:50] if column < len(row) and row[column].strip()]

    def having(role: Role) -> list[int]:
        return [column for column, own in enumerate(roles) if own is role]

    columns = [
        column
        for column in having(Role.CHANNEL)
        if units[column][1] not in names.PER_SECOND
        and (units[column][0] in names.MIRROR_CHANNELS or any(map(is_number, cells(column))))
    ]
    # An accelerometer is the signal only where there is no EMG.
    columns = columns or [n for n, heading in enumerate(table.header) if names.is_acceleration(heading)]
    times = having(Role.TIME) or [n for n in having(Role.CHANNEL) if units[n][1] in names.PER_SECOND]
    times = (
        [n for n in times if any(map(is_number, cells(n)))]
        or [n for n in times if any(map(is_clock, cells(n)))]
        or [n for n in times if cells(n) and units[n][1]]  # taken even so, for the error to quote its value
    )
    time = times[0] if times else None
    # A column that holds only movements gives the labels, whatever its heading. A `state` column is never taken,
    # because it holds what a method made of the signal.
    worded = [n for n in having(Role.CHANNEL) if cells(n) and all(label_of(cell, {}) for cell in cells(n))]
    return Layout(
        "table",
        names.distinct([units[column][0] for column in columns]),
        tuple(columns),
        tuple(names.MICROVOLTS[units[column][1] or "uv"] for column in columns),
        time=time,
        time_unit=None if time is None else units[time][1] or names.unit_named(units[time][0]),
        counter=next((n for n in having(Role.COUNTER) if any(map(is_number, cells(n)))), None),
        label=next(iter(having(Role.LABEL) + worded), None),
        marker=next(iter(having(Role.MARKER)), None),
        bridged=next(iter(having(Role.BRIDGED)), None),
    )


def _bare(rows: list[list[str]], decimal: str) -> Layout:
    """Return the layout of a table without a header. A counter and a time are recognised because they rise."""
    row = rows[len(rows) // 2]
    time = next((n for n, cell in enumerate(row) if is_clock(cell)), None)
    label = next((n for n, cell in enumerate(row) if label_of(cell, {})), None)
    counter = None
    columns: list[int] = []
    for column in (n for n, cell in enumerate(row) if is_number(cell)):
        values = numbers([cells[column] for cells in rows if len(cells) > column], decimal)
        values = np.where(np.abs(values) < 1e20, values, np.nan)
        steps = np.diff(values, append=values[-1] + 1)
        if column == 0 and np.mean(steps == 1) > 0.9:
            counter = column
        elif values[-1] > values[0] and (
            values[0] > _UNIX_TIME or (time is None and not columns and np.mean(steps > 0) > 0.99)
        ):
            time = column
        else:
            columns.append(column)
    count = len(columns)
    return Layout("table", names.numbered(count), tuple(columns), (1.0,) * count, time, None, counter, label)
