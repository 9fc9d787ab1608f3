"""The role and the unit that a column's heading gives, and finding the channels that a user asks for."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from enum import Enum, auto
from pathlib import Path

from emgfes.errors import UserError
from emgfes.importing.source import shown
from emgfes.text import Text

MIRROR_CHANNELS = ("flexor", "extensor")
MICROVOLTS = {"nv": 1e-3, "uv": 1.0, "mv": 1e3, "v": 1e6}
PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_UNIT_SPELLINGS = {
    "uv": "uv|microvolt(?:io)?s?",
    "mv": "mv|mill?ivolt(?:io)?s?",
    "nv": "nv",
    "v": "v|volt(?:io)?s?",
    "s": "s|secs?|seg|seconds?|segundos?",
    "ms": "ms|msec|millis|milliseconds?|milisegundos?",
    "us": "us|usec|micros|microseconds?|microsegundos?",
    "ns": "ns",
}
_SUFFIX = re.compile(r"(.+?)[\s_/,-]*[\s_/(\[]\s*([^\W\d_]+)\s*[)\]]?")


class Role(Enum):
    """What a column holds. `CHANNEL` is a signal that may be EMG, and `OTHER` is anything known not to be."""

    CHANNEL = auto()
    TIME = auto()
    COUNTER = auto()
    LABEL = auto()
    MARKER = auto()
    BRIDGED = auto()
    OTHER = auto()


_ROLES = {
    Role.TIME: r"(unix |epoch |elapsed |lsl |date ?)?(t|times?|time ?stamps?|ts|tiempo|hora|marca de tiempo)( .*)?"
    r"|elapsed|s|ms|secs?|seconds|millis|milliseconds|micros|segundos|time(s|ms|us)",
    Role.COUNTER: r"(sample|packet|package|frame)s?( ?(index|num|number|no|id|count|counter))?"
    r"|index|counter|count|n|muestra|indice|contador",
    Role.LABEL: r"labels?|etiquetas?|class|clase|gesture|gesto|movement|movimiento",
    Role.MARKER: r"(markers?|marcador(es)?|marcas?|triggers?|events?|eventos?|annotations?|status|stim)( channel)?",
    Role.BRIDGED: r"bridged",
    Role.OTHER: r"|(acc|accel|accelerometer|acel|gyro?|mag|aux|analog|digital|other|unnamed|resistance)([ \dxyz].*)?"
    r"|(effort|esfuerzo|battery|temperature|not used|notes?|notas?|comments?|comentarios?|date|fecha)( .*)?"
    r"|state|estado|gate|signal quality|fatigue|deficit|id|subject|trial|repetition|(close|open) us|.* (ma|pct)",
}


def plain(text: str) -> str:
    """Return the words of `text` in lower case, without accents or punctuation, separated by single spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold()).replace("μ", "u")
    return " ".join(re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c))))


def unit_named(text: str) -> str | None:
    """Return the key in `MICROVOLTS` or `PER_SECOND` of the unit that `text` spells, or None if it spells none."""
    word = plain(text)
    return next((unit for unit, spellings in _UNIT_SPELLINGS.items() if re.fullmatch(spellings, word)), None)


def split_unit(heading: str) -> tuple[str, str | None]:
    """Return a heading's name in lower case, and its unit or None: `Flexor (mV)` gives `("flexor", "mv")`."""
    name = " ".join("".join(c if c.isprintable() else " " for c in heading).casefold().split())
    if len(name) < 200 and (match := _SUFFIX.fullmatch(name)) and (unit := unit_named(match[2])):
        return match[1], unit
    return name, None


def role_of(heading: str) -> Role:
    """Return what a column with this English or Spanish heading holds. An unknown heading is a channel's."""
    words = plain(heading)
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, words)), Role.CHANNEL)


def is_acceleration(heading: str) -> bool:
    """Return whether the heading names one axis of an accelerometer, as `accel_x` does."""
    return bool(re.fullmatch(r"(acc|accel|accelerometer|acel) ?[xyz]( g)?", plain(heading)))


def numbered(count: int) -> tuple[str, ...]:
    """Return names for `count` channels that have none: `ch1`, `ch2` and so on."""
    return tuple(f"ch{number}" for number in range(1, count + 1))


def distinct(names: Sequence[str]) -> tuple[str, ...]:
    """Return the names, with the channel's number from 1 added to each name that repeats, as in `emg #2`."""
    return tuple(f"{name} #{n}" if names.count(name) > 1 else name for n, name in enumerate(names, 1))


def choose(path: Path, names: Sequence[str], wanted: Sequence[str] | None, notify: Callable[[Text], None]) -> list[int]:
    """Return the index in `names` of each channel wanted. Each is given by name or by number from 1; None takes all.

    If the flexor or the extensor is wanted and the file's channels are only numbered, the first channels are taken, and
    `notify` is told. A channel that is missing or ambiguous raises `UserError`.
    """
    if wanted is None:
        return list(range(len(names)))
    if len(wanted) == 1 and wanted[0] in MIRROR_CHANNELS and (len(names) == 1 or all(map(_is_anonymous, names))):
        if wanted[0] not in plain(names[0]):
            notify(
                Text(
                    "The file names no {wanted}, so {first} was used; choose with --channels.",
                    wanted=wanted[0],
                    first=names[0],
                )
            )
        return [0]
    if tuple(wanted) == MIRROR_CHANNELS and len(names) >= 2 and all(map(_is_anonymous, names)):
        notify(
            Text(
                "The file names no flexor or extensor, so {first} and {second} were used; choose with --channels.",
                first=names[0],
                second=names[1],
            )
        )
        return [0, 1]
    places = [_find(path, names, name) for name in wanted]
    if len(set(places)) < len(places):
        raise _named_twice(path)
    return places


def _is_anonymous(name: str) -> bool:
    return bool(re.fullmatch(r"(e[xme]g)? ?(ch|chan|channel|canal|input)? ?\d+", plain(name)))


def _find(path: Path, names: Sequence[str], wanted: str) -> int:
    key, keys = plain(split_unit(wanted)[0]), [plain(name) for name in names]
    places = [n for n, own in enumerate(keys) if own == key]
    # `EMG flexor` and `flexores` are the flexor too.
    places = places or [n for n, own in enumerate(keys) if {key, key + "s", key + "es"} & set(own.split())]
    # A number is always a channel's place, never part of its name, because the OpenBCI GUI's names count from 0.
    if key.isdecimal() and len(key) < 6:
        places = [int(key) - 1] if 1 <= int(key) <= len(names) and wanted.strip().isdecimal() else []
    elif not places and all(map(_is_anonymous, names)):
        # A profile made from one of a board's formats serves for the others.
        places = [n for n in range(len(names)) if key in (f"ch{n + 1}", f"exg channel {n}")]
    if len(places) > 1:
        raise _named_twice(path)
    if not places:
        raise UserError(
            "{path} has no column {name}; choose among its channels ({columns}) with --channels, by name or number.",
            path=str(path),
            name=wanted.strip(),
            columns=shown(names),
        )
    return places[0]


def _named_twice(path: Path) -> UserError:
    return UserError("A channel of {path} is named twice; give each a name of its own.", path=str(path))
