"""Labels, from a file's words or markers."""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from emgfes.errors import UserError
from emgfes.importing.names import plain
from emgfes.importing.source import Options, shown
from emgfes.samples import LABELS, Labels
from emgfes.text import Text

_MOVEMENTS = {
    "rest": "rest relax relaxed reposo descanso descansar relajar relajado relajada",
    "close": "close closed closing cerrar cierre cierra cerrado cerrada",
    "open": "open opened opening abrir apertura abre abra abierto abierta",
    "extend": "extend extended extending extender extiende extendido extendida",
    "pinch": "pinch pinched pinching pinza pinzar",
    "vibration": "vibration vibrating tremor vibracion temblor",
    "other": "other otro otra",
}
_EFFORTS = {"": "", "_light": "light suave ligero ligera leve", "_full": "full fuerte maximo maxima completo completa"}
WORDS = {
    f"{word} {strength}".strip(): movement + effort
    for movement, words in _MOVEMENTS.items()
    for effort, strengths in _EFFORTS.items()
    for word in words.split()
    for strength in strengths.split() or [""]
    if movement + effort in LABELS
} | dict.fromkeys(("", "na", "n a", "nan", "none", "null"), "")
_MOST_LISTED = 16


def parse_meanings(text: str) -> dict[str, str]:
    """Parse `--labels` text such as `1=close,2=open,3=rest`, and return the label for each marker.

    A marker with nothing after its `=` gets the empty label, so it ends the label before it. Bad text raises
    `UserError`.
    """
    meanings = {}
    for item in text.split(","):
        marker, sign, word = item.rpartition("=")
        if not (sign and marker.strip()) or plain(word) not in WORDS:
            raise UserError(
                "--labels cannot use {item!r}; write it as in 1=close,2=open,3=rest, with labels among {known}.",
                item=item,
                known=", ".join(LABELS),
            )
        meanings[_key(marker)] = WORDS[plain(word)]
    return meanings


@functools.lru_cache(maxsize=256)
def _key(text: str) -> str:
    try:
        return f"{float(text.replace(',', '.')) + 0:.12g}"  # 1, 1.0 and 1,000000 are one marker
    except ValueError:
        return plain(text)


def label_of(text: str, meanings: Mapping[str, str]) -> str | None:
    """Return the label that a cell stands for, by `meanings` or else as a known English or Spanish word.

    The result is empty for a blank cell, and None for an unknown one.
    """
    key = _key(text)
    return meanings.get(key, WORDS.get(key))


def column_labels(path: Path, cells: Sequence[str], lines: Sequence[int], meanings: Mapping[str, str]) -> Labels:
    """Return the label for each cell of a column that labels every row.

    An unknown label raises `UserError`, which quotes the cell's line number from `lines`.
    """
    known = {cell: label_of(cell, meanings) for cell in dict.fromkeys(cells)}
    for cell, label in known.items():
        if label is None:
            raise UserError(
                "Line {line} of {path} has the unknown label {label!r}; use {known}, leave it empty, "
                "or say what it means with --labels.",
                line=lines[cells.index(cell)],
                path=str(path),
                label=cell.strip()[:20],
                known=", ".join(LABELS),
            )
    return np.array([known[cell] for cell in cells])


class Markers:
    """Turns a file's markers into labels. A marker starts a label, which holds until the next marker.

    A zero is not a marker, unless `options.labels` gives it a meaning.
    """

    def __init__(self, path: Path, options: Options) -> None:
        self._path, self._options = path, options
        self._current = ""
        self._understood = False
        self._unknown: set[str] = set()

    def meaning(self, marker: str) -> str | None:
        """Return the label that a marker starts, or None if it starts none. An unknown marker is noted for `finish`."""
        key = _key(marker)
        if key not in self._options.labels and (key == "0" or WORDS.get(key) == ""):
            return None
        label = label_of(marker, self._options.labels)
        if label is not None:
            self._understood = True
        elif len(self._unknown) < _MOST_LISTED:
            self._unknown.add(key)
        return label

    def labels(self, markers: Sequence[str]) -> Labels:
        """Take the marker cells of the next rows, and return the label that holds in each of those rows."""
        known = {marker: self.meaning(marker) for marker in dict.fromkeys(markers)}
        labels = []
        for marker in markers:
            if (label := known[marker]) is not None:
                self._current = label
            labels.append(self._current)
        return np.array(labels)

    def finish(self) -> None:
        """At the file's end, raise `UserError` if no marker was understood, or else warn of any that were not."""
        unknown = shown(sorted(self._unknown))
        if unknown and not self._understood:
            raise UserError(
                "The markers of {path} ({markers}) have no meaning yet; give it as in --labels 1=close,2=open,3=rest.",
                path=str(self._path),
                markers=unknown,
            )
        if not self._understood:
            raise no_labels(self._path)
        if unknown:
            self._options.notify(
                Text("Some markers ({markers}) were passed over; --labels gives them a meaning.", markers=unknown)
            )


def no_labels(path: Path) -> UserError:
    """Return the error to raise when labels are needed and the file has none."""
    return UserError(
        "{path} has no column label, and no markers or annotations that are labels; add them, "
        "or name their column with --label-column.",
        path=str(path),
    )
