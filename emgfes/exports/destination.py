"""A folder of exports. A hidden ledger of checksums tells our files from anyone else's."""

import hashlib
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path

from pydantic import ValidationError

from emgfes.errors import UserError
from emgfes.files import reading, replacing
from emgfes.schema import Schema

LEDGER = ".emgfes-export.json"

Progress = Callable[[float], None]
Writer = Callable[[Path, Progress], object]
Files = dict[str, bytes | Writer]  # by path within the folder


class _Ledger(Schema):
    identified: bool
    data_set: bool
    origins: dict[str, str]
    checksums: dict[str, list[str]]


class Destination:
    """The folder that an export goes into. It raises `UserError` if the folder holds another kind of export.

    `identified` says that the files will name the patient, and `data_set` that they will be a BIDS data set.
    """

    def __init__(self, folder: Path, identified: bool, data_set: bool) -> None:
        self._folder = folder
        self._ledger = ledger = _read_ledger(folder) or _Ledger(
            identified=identified, data_set=data_set, origins={}, checksums={}
        )
        if ledger.identified != identified:  # one named file is the key to all the others
            raise UserError(
                "Exports with and without names would be mixed in {path}; choose another folder.", path=str(folder)
            )
        if ledger.data_set != data_set or (data_set and not ledger.checksums and _has_files(folder)):
            raise UserError(
                "A BIDS data set would be mixed with other files in {path}; choose an empty folder.", path=str(folder)
            )

    def claim(self, origins: Mapping[str, str]) -> None:
        """Note which patient and session each number stands for, from `Disclosure.origins`.

        Every store numbers from 1, so exports from two clinics could merge two people. A number that the folder already
        has for someone else raises `UserError`.
        """
        for name, origin in origins.items():
            if self._ledger.origins.setdefault(name, origin) != origin:
                raise UserError(
                    "{path} already holds a {name} from other records; choose another folder.",
                    path=str(self._folder),
                    name=name,
                )

    def write(self, files: Files, progress: Progress) -> list[Path]:
        """Write the files, and return their paths. No file takes its place until all are written."""
        for name in files:
            self._check_ours(name)
        with ExitStack() as stack:
            for name, content in files.items():
                path = self._folder / name
                _make_folder(path.parent)
                scratch = stack.enter_context(replacing(path))
                if isinstance(content, bytes):
                    scratch.write_bytes(content)
                else:
                    content(scratch, progress)
                # The old sum is kept too, so that a power cut on either side of the swap leaves the file ours.
                self._ledger.checksums[name] = [_checksum(p) for p in (scratch, path) if p.exists()]
            with replacing(self._folder / LEDGER) as scratch:
                scratch.write_text(self._ledger.model_dump_json(indent=1), encoding="utf-8")
        return [self._folder / name for name in files]

    def _check_ours(self, name: str) -> None:
        path = self._folder / name
        with reading(path):
            if path.is_symlink() or (
                path.exists() and not (path.is_file() and _checksum(path) in self._ledger.checksums.get(name, []))
            ):
                raise UserError(
                    "{path} is not from an earlier export, or has been edited; move it, or choose another folder.",
                    path=str(path),
                )


def _read_ledger(folder: Path) -> _Ledger | None:
    """Return the ledger without the files that have been deleted since, or None if no file is left."""
    path = folder / LEDGER
    with reading(path):
        if not path.exists():
            return None
        try:
            ledger = _Ledger.model_validate_json(path.read_bytes())
        except ValidationError as error:
            raise UserError(
                "{path} is damaged, so earlier exports cannot be recognised; choose another folder.", path=str(path)
            ) from error
        left = {name: sums for name, sums in ledger.checksums.items() if (folder / name).exists()}
    return ledger.changed(checksums=left) if left else None


def _has_files(folder: Path) -> bool:
    """Whether the folder holds a file. Hidden files do not count, nor the empty folders of a cancelled export."""
    with reading(folder):
        entries = [entry for entry in folder.glob("*") if not entry.name.startswith(".")]
        return any(entry.is_file() or any(path.is_file() for path in entry.rglob("*")) for entry in entries)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(
            "The folder {path} cannot be made ({reason}); choose another.", path=str(folder), reason=error.strerror
        ) from error


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
