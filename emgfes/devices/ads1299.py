"""Raw 27-byte frames of the ADS1299, from a port or a file."""

import numpy as np
from typing_extensions import override

from emgfes.devices.amplifier import Amplifier, check_inputs
from emgfes.devices.ports import Line, Port
from emgfes.samples import ADS1299_RANGE_UV, Block, Floats

FRAME_BYTES = 27
INPUTS = 8
_BAUDS = (115_200, 230_400, 460_800, 921_600)
_FULL_SCALE = 2**23 - 1
_CONFIRMING_FRAMES = 3


def line(rate_hz: float) -> Line:
    """Return the serial settings with the slowest usual baud rate that carries `rate_hz` frames a second."""
    return Line(next((baud for baud in _BAUDS if baud > 10 * FRAME_BYTES * rate_hz), _BAUDS[-1]))


def uv_per_count(gain: int = 24) -> float:
    """Return the µV at the input that one count of the converter stands for, at this gain."""
    return 4_500_000 / gain / _FULL_SCALE


def decode_counts(data: bytes) -> Floats:
    """Return the counts in `data`, eight to a row. Each is three bytes of big-endian two's complement."""
    digits = np.frombuffer(data, np.uint8).reshape(-1, INPUTS, 3).astype(np.int64)
    counts = digits @ np.array([1 << 16, 1 << 8, 1])
    return np.asarray(np.where(counts > _FULL_SCALE, counts - 2**24, counts), dtype=np.float64)


def encode_counts(counts: Floats) -> list[bytes]:
    """Return 24 bytes for each row of eight counts, rounded and clipped as the converter does."""
    words = np.clip(np.round(counts), -_FULL_SCALE - 1, _FULL_SCALE).astype(">i4")
    return [row.tobytes() for row in words.view(np.uint8).reshape(-1, INPUTS, 4)[:, :, 1:]]


class FrameDecoder:
    """Finds the frames in a stream of bytes.

    A frame has no counter and no checksum, only four fixed bits, which data can imitate. So a boundary is accepted once
    several frames in a row carry the same status word, and is kept while the fixed bits hold. A status with no lead-off
    flag is preferred, because a railed or steady channel repeats itself too.
    """

    def __init__(self) -> None:
        self._buffer = b""
        self._locked = False

    def feed(self, data: bytes) -> Floats:
        """Take any bytes, and return a row of eight values in µV for each frame that they complete.

        An input whose electrode the chip flags as off is given the value of the rail.
        """
        buffer, frames, at = self._buffer + data, [], 0
        while len(buffer) - at >= FRAME_BYTES * (1 if self._locked else _CONFIRMING_FRAMES):
            if not self._locked:
                at += self._search(buffer[at : at + FRAME_BYTES * _CONFIRMING_FRAMES])
            elif buffer[at] >> 4 == 0xC:
                frames.append(buffer[at : at + FRAME_BYTES])
                at += FRAME_BYTES
            else:
                self._locked = False
        self._buffer = buffer[at:]
        uv = decode_counts(b"".join(frame[3:] for frame in frames)) * uv_per_count()
        for row, frame in enumerate(frames):
            status = int.from_bytes(frame[:3])
            if off := (status >> 12 | status >> 4) & 0xFF:
                uv[row, [bit for bit in range(INPUTS) if off >> bit & 1]] = ADS1299_RANGE_UV
        return uv

    def _search(self, window: bytes) -> int:
        """Lock on to a frame boundary in `window` if there is one, and return the number of bytes to skip."""
        found = {}
        for at in range(FRAME_BYTES):
            words = {window[start : start + 3] for start in range(at, len(window) - 2, FRAME_BYTES)}
            if len(words) == 1 and window[at] >> 4 == 0xC:
                found[at] = (int.from_bytes(words.pop()) >> 4 & 0xFFFF).bit_count()
        self._locked = bool(found)
        return min(found, key=found.__getitem__) if found else FRAME_BYTES


class Ads1299(Amplifier):
    """A converter at gain 24 that is already streaming on `port`. `inputs` are counted from 1.

    The caller gives `rate_hz`, because the frames do not tell their rate.
    """

    def __init__(self, port: Port, rate_hz: float, inputs: tuple[int, ...]) -> None:
        check_inputs(inputs, INPUTS)
        self.rate_hz = rate_hz
        self._port = port
        self._decoder = FrameDecoder()
        self._columns = [number - 1 for number in inputs]

    @override
    def read(self, now_s: float) -> Block:
        try:
            data = self._port.read()
        except OSError:
            data = b""
        return Block.of(self._decoder.feed(data)[:, self._columns])

    @override
    def close(self) -> None:
        self._port.close()
