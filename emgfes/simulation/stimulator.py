"""What every emulated stimulator has: faults, replies that take time, and pulses that reach the pads."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple

_LATE_S = 0.2


class StimulatorFault(StrEnum):
    EMERGENCY_SWITCH = "emergency-switch"  # of the models that have one
    ELECTRODE_ERROR = "electrode-error"
    MODULE_ERROR = "module-error"
    POWER_OFF = "power-off"  # switching this off again is a reboot
    UNPLUGGED = "unplugged"
    LOST_COMMANDS = "lost-commands"
    LOST_REPLIES = "lost-replies"
    LATE_REPLIES = "late-replies"
    CORRUPT_REPLIES = "corrupt-replies"
    DUPLICATE_REPLIES = "duplicate-replies"
    BUSY = "busy"


class Delivered(NamedTuple):
    """A pulse that reached the pads."""

    time_s: float
    channel: int
    current_ma: float
    width_us: float


class StimulatorEmulator(ABC):
    def __init__(self, on_pulse: Callable[[Delivered], None], reply_s: float = 0.01) -> None:
        self.faults: set[StimulatorFault] = set()
        self.reply_s = reply_s
        self.watchdog_expiries = 0
        self.errors_s: list[float] = []  # when it stopped, or withheld a pulse, because of a fault
        self._on_pulse = on_pulse
        self._outbox: list[tuple[float, bytes]] = []

    @property
    def unplugged(self) -> bool:
        return StimulatorFault.UNPLUGGED in self.faults

    @property
    @abstractmethod
    def idle(self) -> bool:
        """Nothing is set up, so no pulse can come."""

    def receive(self, data: bytes, now_s: float) -> None:
        self.run_until(now_s)
        if not self.faults & {StimulatorFault.UNPLUGGED, StimulatorFault.POWER_OFF, StimulatorFault.LOST_COMMANDS}:
            self._hear(data, now_s)

    def advance(self, now_s: float) -> bytes:
        self.run_until(now_s)
        due = b"".join(data for time_s, data in self._outbox if time_s <= now_s)
        self._outbox = [item for item in self._outbox if item[0] > now_s]
        return b"" if self.unplugged else due

    @abstractmethod
    def run_until(self, now_s: float) -> None:
        """Deliver the pulses, and suffer the time-outs, up to now."""

    @abstractmethod
    def _hear(self, data: bytes, now_s: float) -> None: ...

    def _reply(self, wire: bytes, time_s: float) -> None:
        if StimulatorFault.LOST_REPLIES in self.faults:
            return
        if StimulatorFault.CORRUPT_REPLIES in self.faults:
            wire = wire[:-2] + bytes([wire[-2] ^ 0x02]) + wire[-1:]
        if StimulatorFault.DUPLICATE_REPLIES in self.faults:
            wire *= 2
        self._outbox.append((time_s + (_LATE_S if StimulatorFault.LATE_REPLIES in self.faults else 0.0), wire))
