"""What every emulator is, and two ways to reach one: in this process, or on a pty."""

import os
import select
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from emgfes.errors import UserError


class Emulator(Protocol):
    @property
    def unplugged(self) -> bool: ...

    def receive(self, data: bytes, now_s: float) -> None:
        """Take bytes from the host."""

    def advance(self, now_s: float) -> bytes:
        """Run up to this time, and return the bytes for the host."""


class EmulatorPort:
    """A `Port` whose far end is an emulator, on any clock."""

    def __init__(self, emulator: Emulator, clock: Callable[[], float]) -> None:
        self._emulator = emulator
        self._clock = clock

    def read(self) -> bytes:
        self._check()
        return self._emulator.advance(self._clock())

    def write(self, data: bytes) -> None:
        self._check()
        self._emulator.receive(data, self._clock())

    def discard_unsent(self) -> None:
        """Nothing waits on this line."""

    def close(self) -> None:
        """The device runs on, as a real one would."""

    def _check(self) -> None:
        if self._emulator.unplugged:
            raise OSError("unplugged")


class Pty:
    """An emulator behind a path that any program can open as a serial port."""

    def __init__(self, emulator: Emulator, clock: Callable[[], float]) -> None:
        if sys.platform == "win32":
            raise UserError("Windows has no ptys to emulate a device on; use `emgfes demo`, which needs none.")
        import tty

        self._emulator = emulator
        self._clock = clock
        # The slave stays open here, or reading the master would fail until a client had opened it.
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.path = os.ttyname(self._slave)
        self.is_open = True

    def pump(self, wait_s: float = 0.001) -> None:
        if self._emulator.unplugged:
            self.close()
        if select.select([self._master] if self.is_open else [], [], [], wait_s)[0]:
            self._emulator.receive(os.read(self._master, 4096), self._clock())
        if (data := self._emulator.advance(self._clock())) and self.is_open:
            with suppress(BlockingIOError):  # as on a real line, what nobody reads is lost
                os.write(self._master, data)

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            os.close(self._master)
            os.close(self._slave)
