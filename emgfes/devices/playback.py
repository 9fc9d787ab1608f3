"""Recorded samples, played as a live amplifier."""

from typing_extensions import override

from emgfes.devices.amplifier import Amplifier
from emgfes.samples import Block


class Playback(Amplifier):
    """Gives out `block` at `rate_hz`, starting from the first read. `finished` is set once all of it has been read."""

    def __init__(self, block: Block, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self._block = block
        self._start_s: float | None = None
        self._played = 0

    @override
    def read(self, now_s: float) -> Block:
        if self._start_s is None:
            self._start_s = now_s
        start, self._played = self._played, min(len(self._block), int((now_s - self._start_s) * self.rate_hz) + 1)
        self.finished = self._played == len(self._block)
        return self._block[start : self._played]

    def close(self) -> None:
        """Do nothing, because there is no device to release."""
