"""Opening users' files, and writing ours whole or not at all."""

import codecs
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from emgfes.errors import UserError

_SMALL_FILE_BYTES = 4 * 2**20
_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# What is not UTF-8 is taken for the Western code page. Only names can be affected: numbers and labels are ASCII.
codecs.register_error("emgfes-legacy", _as_windows_1252)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's errors into a sentence."""
    try:
        yield
    except FileNotFoundError as error:
        raise UserError("There is no file {path}; check its name and folder.", path=str(path)) from error
    except OSError as error:
        raise UserError(
            "{path} cannot be read ({reason}); check that it is a file you may open.",
            path=str(path),
            reason=error.strerror,
        ) from error


def open_text(path: Path) -> TextIO:
    """Open text in whatever encoding an editor or a spreadsheet saved it."""
    with reading(path):
        with path.open("rb") as file:
            head = file.read(4096)
        encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
        if encoding == "utf-8-sig" and 3 * head.count(0) > len(head):  # UTF-16 without its mark
            encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        return path.open(encoding=encoding, errors="emgfes-legacy")


def read_small_text(path: Path) -> str:
    with open_text(path) as file, reading(path):
        try:
            text = file.read(_SMALL_FILE_BYTES + 1)
        except UnicodeError:
            text = ""
    if len(text) > _SMALL_FILE_BYTES:
        raise UserError("{path} is too large to be a profile or a protocol; check its name.", path=str(path))
    return text


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` only if the block succeeds."""
    try:
        if path.exists() and not path.is_file() and not path.is_dir():  # such as /dev/stdout, which must stay
            yield path
            return
        target = path.resolve()
        with tempfile.TemporaryDirectory(prefix=".emgfes-", dir=target.parent) as folder:
            scratch = Path(folder, path.name)
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            scratch.replace(target)
    except OSError as error:
        raise UserError(
            "{path} cannot be written ({reason}); choose a folder that exists and has room.",
            path=str(path),
            reason=error.strerror,
        ) from error
