"""What every emulator is, and two ways to reach one: in this process, or on a pty."""

import os
import select
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from emgfes.clock import Clock
from emgfes.devices.ports import WRITE_TIMEOUT_S, Port
from emgfes.devices.stimulator import UNPLUGGED
from emgfes.errors import UserError
from emgfes.simulation.stimulator import LineFault, StimulatorEmulator


class Emulator(Protocol):
    """A device that speaks its real bytes. Its times are in seconds, on whatever clock its caller keeps."""

    @property
    def unplugged(self) -> bool:
        """Whether the host's port is gone."""

    def receive(self, data: bytes, now_s: float) -> None:
        """Take bytes from the host."""

    def advance(self, now_s: float) -> bytes:
        """Run up to this time, and return the bytes for the host."""


class EmulatorPort:
    """A `Port` whose far end is an emulator. `clock` gives the time in seconds."""

    def __init__(self, emulator: Emulator, clock: Callable[[], float]) -> None:
        self._emulator = emulator
        self._clock = clock

    def read(self) -> bytes:
        """Return what the emulator has sent by now."""
        self._check()
        return self._emulator.advance(self._clock())

    def write(self, data: bytes) -> None:
        """Give these bytes to the emulator at once."""
        self._check()
        self._emulator.receive(data, self._clock())

    def discard_unsent(self) -> None:
        """Nothing waits on this line."""

    def close(self) -> None:
        """The device runs on, as a real one would."""

    def _check(self) -> None:
        if self._emulator.unplugged:
            raise OSError("unplugged")


class StimulatorPort(EmulatorPort):
    """The port of an emulated stimulator, whose writes can block and which can be opened again."""

    def __init__(self, emulator: StimulatorEmulator, clock: Clock) -> None:
        super().__init__(emulator, clock.now)
        self._sleep = clock.sleep

    def open(self) -> Port:
        """Return this port, or raise `UserError` while the emulator is unplugged."""
        if self._emulator.unplugged:
            raise UserError(UNPLUGGED)
        return self

    def write(self, data: bytes) -> None:
        """Give these bytes to the emulator, or take a real port's time-out to raise `TimeoutError`."""
        if _blocks_writes(self._emulator):
            self._sleep(WRITE_TIMEOUT_S)
            raise TimeoutError
        super().write(data)


class Pty:
    """An emulator behind a `path` that any program can open as a serial port. `clock` gives the time in seconds."""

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
        self._blocked = False

    def pump(self, wait_s: float = 0.001) -> None:
        """Move the bytes both ways once, waiting this many seconds at most for the host's."""
        if self._emulator.unplugged:
            self.close()
        elif self.is_open and self._blocked != _blocks_writes(self._emulator):
            self._block(not self._blocked)
        if select.select([self._master] if self.is_open else [], [], [], wait_s)[0]:
            self._emulator.receive(os.read(self._master, 4096), self._clock())
        if (data := self._emulator.advance(self._clock())) and self.is_open:
            with suppress(BlockingIOError):  # as on a real line, what nobody reads is lost
                os.write(self._master, data)

    def close(self) -> None:
        """Take the path away, as unplugging does."""
        if self.is_open:
            self.is_open = False
            os.close(self._master)
            os.close(self._slave)

    def _block(self, blocked: bool) -> None:
        if sys.platform != "win32":
            import termios

            termios.tcflow(self._slave, termios.TCOOFF if blocked else termios.TCOON)
            self._blocked = blocked


def _blocks_writes(emulator: Emulator) -> bool:
    return isinstance(emulator, StimulatorEmulator) and LineFault.BLOCKED_WRITES in emulator.faults
