"""What every format gives to the reader, and the limits that all of them keep."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from emgfes.errors import UserError
from emgfes.samples import Recording
from emgfes.text import Text

MOST_GIGABYTES = 100
MOST_LINE_CHARACTERS = 65_536
MOST_COLUMNS = 512
MOST_HELD_VALUES = 400_000_000  # where a recording is read whole
RATES_HZ = (1.0, 100_000.0)
LONGEST_GAP_S = 60.0


def _log(notice: Text) -> None:
    logging.getLogger("emgfes").warning("%s", notice)


@dataclass(frozen=True)
class Options:
    """What the user says about a file, and where the reader reports to.

    `rate_hz` overrides the file's own rate. `label_column` is a heading, or a column's number from 1. `notify` is given
    each warning, and `progress` the share of the file that has been read, from 0 to 1.
    """

    rate_hz: float | None = None
    labels: Mapping[str, str] = field(default_factory=dict)  # from a file's markers or words to our labels
    label_column: str | None = None
    notify: Callable[[Text], None] = _log
    progress: Callable[[float], None] = lambda share: None


@dataclass(frozen=True)
class Source:
    """An open recording, with each channel's name and the µV at which it rails.

    `parts` yields the recording in consecutive parts, and may be called only once. It takes the channels to read,
    counted from 0, and whether to read labels.
    """

    format: str
    rate_hz: float
    channels: tuple[str, ...]
    ranges_uv: tuple[float, ...]
    parts: Callable[[Sequence[int], bool], Iterator[Recording]]


def check_rate(path: Path, rate_hz: float) -> None:
    """Raise `UserError` unless the sampling rate lies within `RATES_HZ`."""
    if not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
        raise UserError(
            "{path} cannot have {rate:g} samples a second; give its true rate with --rate.",
            path=str(path),
            rate=rate_hz,
        )


def check_columns(path: Path, count: int) -> None:
    """Raise `UserError` if a file's `count` of columns or signals is more than `MOST_COLUMNS`."""
    if count > MOST_COLUMNS:
        raise UserError(
            "{path} has more than {most} columns or channels; export only those you need, with a row a sample.",
            path=str(path),
            most=MOST_COLUMNS,
        )


def no_samples(path: Path) -> UserError:
    """Return the error to raise for a file that is empty, or has only a header."""
    return UserError("{path} holds no samples; export the recording again.", path=str(path))


def mostly_gaps(path: Path) -> UserError:
    """Return the error to raise for a file in which nearly every sample would have to be bridged."""
    return UserError("{path} has more gaps than samples; check its times, or split it at the gaps.", path=str(path))


def overridden(given_hz: float, own_hz: float) -> Text:
    """Return the warning that the file was read at `given_hz`, although it shows `own_hz`."""
    return Text("The file points to {own:.4g} samples a second, but {rate:g} were used.", own=own_hz, rate=given_hz)


def shown(words: Sequence[str]) -> str:
    """Return up to 16 of a file's own words for a message, each shortened, with control characters escaped."""
    return ", ".join(repr(word[:24])[1:-1] for word in words[:16])
