"""Delimiters and escapes, which every ScienceMode version shares."""

import re
from abc import ABC, abstractmethod
from typing import NamedTuple

START = 0xF0
STOP = 0x0F
ESCAPE = 0x81
_KEY = 0x55
_LONGEST_FRAME = 1200


class Frame(NamedTuple):
    """One packet, without its delimiters and escapes."""

    number: int
    command: int
    data: bytes = b""
    intact: bool = True  # its checksum and length agree


def escape_all(raw: bytes) -> bytes:
    """Return these bytes with every one escaped, as a header needs."""
    return bytes(part for byte in raw for part in (ESCAPE, byte ^ _KEY))


def escape(raw: bytes) -> bytes:
    """Return these bytes with the delimiters and the marker escaped, as a body needs."""
    return re.sub(rb"[\xf0\x0f\x81]", lambda match: escape_all(match[0]), raw)


def unescape(wire: bytes) -> bytes:
    """Return these bytes with every escape undone, including the needless ones that other hosts make."""
    return re.sub(rb"\x81(.)", lambda match: bytes([match[1][0] ^ _KEY]), wire, flags=re.DOTALL)


class Splitter(ABC):
    """Finds the frames between a start and a stop, however the stream is chunked.

    In a header, the byte after a marker can equal a delimiter, so a frame that was cut there takes in the start of the
    next. Whatever is not intact is therefore searched again from its second byte.
    """

    def __init__(self, header_bytes: int) -> None:
        self._frame = re.compile(
            rb"\xf0((?:\x81.){%d}[^\xf0\x0f]{0,%d})\x0f" % (header_bytes, _LONGEST_FRAME), re.DOTALL
        )
        self._buffer = b""

    def feed(self, data: bytes) -> list[Frame]:
        """Take the next bytes of the stream, and return the frames that they complete, intact or not."""
        buffer, frames, at = self._buffer + data, [], 0
        while match := self._frame.search(buffer, at):
            frame = self._parse(match[1])
            frames += [frame] if frame else []
            at = match.end() if frame and frame.intact else match.start() + 1
        rest = buffer[at:][-2 * _LONGEST_FRAME :]
        self._buffer = rest[rest.index(START) :] if START in rest else b""
        return frames

    @abstractmethod
    def _parse(self, wire: bytes) -> Frame | None:
        """From the bytes between the delimiters; None if they are too few."""
