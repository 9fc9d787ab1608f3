"""ScienceMode 2 frames and their data (RehaStim2, RehaMove 2)."""

import math
import struct
from collections.abc import Iterable
from enum import IntEnum

from emgfes.devices.sciencemode.framing import START, STOP, Frame, Splitter, escape, escape_all, unescape
from emgfes.stimulation import DeviceRange, Pulse

# The sources give 126 or 130 mA, and 50 Hz or more; these are the lower figures.
RANGE = DeviceRange(
    "RehaMove 2",
    channels=8,
    step_ma=2,
    max_ma=126,
    min_us=20,
    max_us=500,
    max_hz=50,
    max_hz_on_every_channel=40,
    pulse_overhead_us=500,
)
ONE_SHOT = 0  # as a main interval: the list runs once for each Start
_INTER_PULSE_CODE = 13  # 8 ms, the documented minimum


class Command(IntEnum):
    """The commands' numbers. A reply's command is its request's plus one."""

    INIT = 1
    INIT_ACK = 2
    UNKNOWN_COMMAND = 3
    WATCHDOG = 4
    GET_MODE = 10
    INIT_LIST = 30
    START_LIST = 32
    STOP_LIST = 34
    SINGLE_PULSE = 36
    STIMULATION_ERROR = 38


class Result(IntEnum):
    """The first byte of every reply. The protocol's text writes these bytes as signed numbers."""

    OK = 0x00
    TRANSFER_ERROR = 0xFF
    PARAMETER_ERROR = 0xFE
    WRONG_MODE = 0xFD
    BUSY = 0xF8


class StimulationError(IntEnum):
    """Why the device has stopped by itself."""

    EMERGENCY_SWITCH = 0xFF
    ELECTRODE = 0xFE
    MODULE = 0xFD


class Mode(IntEnum):
    """How far the device has got with a channel list."""

    IDLE = 0
    INITIALISED = 1
    STARTED = 2


def crc8(data: bytes) -> int:
    """Return the checksum of a frame's escaped body."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ 0x07 if crc & 0x80 else crc << 1) & 0xFF
    return crc


def encode(number: int, command: int, data: bytes = b"") -> bytes:
    """Return the frame, as it goes on the wire, for a packet number below 256, a command and its data."""
    body = escape(bytes([number, command]) + data)
    return bytes([START]) + escape_all(bytes([crc8(body), len(body)])) + body + bytes([STOP])


class Decoder(Splitter):
    """Finds ScienceMode 2 frames in a stream."""

    def __init__(self) -> None:
        super().__init__(header_bytes=2)

    def _parse(self, wire: bytes) -> Frame | None:
        header, body = unescape(wire[:4]), unescape(wire[4:])
        if len(body) < 2:
            return None
        return Frame(body[0], body[1], body[2:], tuple(header) == (crc8(wire[4:]), len(wire) - 4))


def interval_code(frequency_hz: float) -> int:
    """Return the code for a rate in Hz. The period, 1 ms + code / 2, is rounded up so that the rate is never higher."""
    return math.ceil(2 * (1000 / frequency_hz - 1) - 1e-9)


def init_list_data(channels: Iterable[int], main_interval_code: int) -> bytes:
    """Return the data that sets up these channels, counted from 1, with an `interval_code` or `ONE_SHOT`."""
    mask = sum(1 << (channel - 1) for channel in channels)
    return struct.pack(">BBBBHB", 0, mask, 0, _INTER_PULSE_CODE, main_interval_code, 0)


def start_list_data(pulses: dict[int, Pulse]) -> bytes:
    """Return the data that starts or updates the list, given a pulse for every channel that was set up.

    A channel is silenced by its current, because the device raises a width of 0 to 20 µs.
    """
    data = b""
    for _, (current_ma, width_us) in sorted(pulses.items()):
        if not (0 <= current_ma <= RANGE.max_ma and 0 <= width_us <= RANGE.max_us):
            raise ValueError(f"{current_ma} mA, {width_us} µs is outside the device's range")
        data += struct.pack(">BHB", 0, max(RANGE.min_us, int(width_us)), int(current_ma) // 2 * 2)
    return data
