"""Delimiters and escapes, which every ScienceMode version shares."""

import re
from typing import NamedTuple

START = 0xF0
STOP = 0x0F
ESCAPE = 0x81
_KEY = 0x55
_LONGEST_FRAME = 1200


class Frame(NamedTuple):
    number: int
    command: int
    data: bytes = b""
    intact: bool = True  # its checksum and length agree


def escape_all(raw: bytes) -> bytes:
    """Header bytes are escaped whatever their value."""
    return bytes(part for byte in raw for part in (ESCAPE, byte ^ _KEY))


def escape(raw: bytes) -> bytes:
    return re.sub(rb"[\xf0\x0f\x81]", lambda match: escape_all(match[0]), raw)


def unescape(wire: bytes) -> bytes:
    """Whatever follows a marker is unescaped, because other hosts escape more than they need to."""
    return re.sub(rb"\x81(.)", lambda match: bytes([match[1][0] ^ _KEY]), wire, flags=re.DOTALL)


class Splitter:
    """Finds the bytes between a start and a stop, however the stream is chunked.

    In a header, the byte after a marker can equal a delimiter. Reading ahead from each start byte, and going back to
    the next one on failure, means that garbage can never swallow the good frame behind it.
    """

    def __init__(self, header_bytes: int) -> None:
        self._frame = re.compile(
            rb"\xf0((?:\x81.){%d}[^\xf0\x0f]{0,%d})\x0f" % (header_bytes, _LONGEST_FRAME), re.DOTALL
        )
        self._buffer = b""

    def feed(self, data: bytes) -> list[bytes]:
        buffer = self._buffer + data
        matches = list(self._frame.finditer(buffer))
        rest = buffer[matches[-1].end() if matches else 0 :][-2 * _LONGEST_FRAME :]
        self._buffer = rest[rest.index(START) :] if START in rest else b""
        return [match[1] for match in matches]
