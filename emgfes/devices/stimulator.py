"""A stimulator: a protocol's link on a port, and the table of models."""

import math
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import serial

from emgfes.clock import Clock
from emgfes.devices.ports import Line, Port, SerialPort
from emgfes.devices.sciencemode import sm2, sm34
from emgfes.devices.sciencemode.sm2_link import Sm2Link
from emgfes.devices.sciencemode.sm34_link import Sm34Link
from emgfes.errors import UserError
from emgfes.stimulation import DeviceRange, Drive, Pulse, Train
from emgfes.text import Text

UNPLUGGED = Text("The stimulator's port is gone or stuck; press its hardware stop, check its cable, and reconnect.")
_PROBE_S = 0.7
_ON_ITS_WAY_S = 0.05  # far longer than a frame takes, and shorter than a retry


class Link(Protocol):
    """One protocol's conversation, without the port."""

    acknowledged: Drive | None  # what the device is known to deliver; None while that is unsure
    ready: bool  # the device answers

    @property
    def settled(self) -> bool:
        """The device has acknowledged what is wanted."""

    @property
    def stopped(self) -> bool:
        """The device has confirmed that it is idle."""

    def prepare(self, train: Train) -> None:
        """Get ready to stimulate. Until then, and after `stop` or a fault, `want` is ignored."""

    def want(self, drive: Drive) -> None: ...

    def stop(self) -> None:
        """Make a stop the next thing sent, whatever reply is awaited."""

    def take_fault(self) -> Text | None: ...
    def receive(self, data: bytes, now_s: float) -> None: ...
    def transmit(self, now_s: float) -> bytes: ...


@dataclass(frozen=True)
class Model:
    range: DeviceRange
    line: Line
    link: Callable[[bool], Link]  # takes `host_timed`
    blind_stop: bytes  # stops the pulses with no handshake
    wake_remedy: Text
    has_emergency_switch: bool = True
    host_times_both: bool = True  # one host-timed command can carry a pulse for each output

    @property
    def caution(self) -> Text | None:
        if self.has_emergency_switch:
            return None
        return Text(
            "The {device} has no emergency switch; give the patient another way to cut its output, within reach.",
            device=self.range.title,
        )


def _later_model(dialect: sm34.Dialect) -> Model:
    return Model(
        dialect.range,
        Line(3_000_000, stop_bits=2, rts_cts=True),
        partial(Sm34Link, dialect),
        sm34.encode(0, sm34.Command.MID_STOP) + sm34.encode(1, sm34.Command.LOW_STOP),
        Text("switch it on, plug it in again, and check that the two ports are not swapped"),
        has_emergency_switch=False,
        host_times_both=False,
    )


STIMULATORS = {
    "rehamove2": Model(
        sm2.RANGE,
        Line(460_800, serial.PARITY_EVEN),
        Sm2Link,
        sm2.encode(0, sm2.Command.STOP_LIST),
        Text("switch it on, choose ScienceMode2 on its screen, and check that the two ports are not swapped"),
    ),
    "rehamove3": _later_model(sm34.REHAMOVE3),
    "p24": _later_model(sm34.P24),
}
DEFAULT_STIMULATOR = "rehamove2"


def stimulator_named(name: str) -> Model:
    if name not in STIMULATORS:
        raise UserError("There is no stimulator called {name}; use {known}.", name=name, known=", ".join(STIMULATORS))
    return STIMULATORS[name]


class Stimulator:
    """Moves bytes only when called. It has no thread, so only a living control loop feeds the device's watchdog."""

    def __init__(self, model: Model, port: Port, host_timed: bool = False) -> None:
        self.range, self.caution = model.range, model.caution
        self.link = model.link(host_timed)
        self._port: Port | None = port
        self._fault: Text | None = None
        self._spoke_s = -math.inf

    @property
    def plugged_in(self) -> bool:
        return self._port is not None

    @property
    def ready(self) -> bool:
        return self.plugged_in and self.link.ready

    def listen(self, now_s: float) -> Text | None:
        """Take in what the device has sent. Returns a new fault, if there is one."""
        if self._port is not None:
            try:
                if data := self._port.read():
                    self.link.receive(data, now_s)
            except OSError:
                self._lose_port(self._port)
        fault, self._fault = self._fault, None
        return fault or self.link.take_fault()

    def speak(self, now_s: float) -> None:
        if self._port is not None and (data := self.link.transmit(now_s)):
            if not 0 <= now_s - self._spoke_s <= _ON_ITS_WAY_S:
                # A command that flow control has held back could fire pulses seconds later, after a fault.
                self._port.discard_unsent()
            self._spoke_s = now_s
            try:
                self._port.write(data)
            except OSError:
                self._lose_port(self._port)

    def stop(self, now_s: float) -> None:
        self.link.stop()
        self.speak(now_s)

    def converse(self, clock: Clock, seconds: float, until: Callable[[Link], bool]) -> Text | None:
        """Keep the link going, outside the control loop, until something holds. Returns the first fault."""
        deadline_s, fault = clock.now() + seconds, None
        while self.plugged_in and not until(self.link) and clock.now() < deadline_s:
            clock.sleep(0.002)
            heard = self.listen(clock.now())
            fault = fault or heard
            self.speak(clock.now())
        return fault

    def probe(self, clock: Clock) -> Text | None:
        """Start the pulses at 0 mA for a moment: the only way to learn of an unplugged emergency switch."""
        self.converse(clock, _PROBE_S, until=lambda link: link.ready)
        self.link.prepare(Train(20, 1, 2))
        self.link.want(Drive(close=Pulse(0, self.range.min_us)))
        fault = self.converse(clock, _PROBE_S, until=lambda link: False)
        self.stop(clock.now())
        return fault if self.plugged_in else UNPLUGGED

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()

    def _lose_port(self, port: Port) -> None:
        port.discard_unsent()
        self._fault = UNPLUGGED
        self.link.stop()
        self.close()


def stop_blindly(model: Model, path: str) -> bool:
    """Stop a device whose driver has died. Returns whether the stop could be written."""
    try:
        with closing(SerialPort(path, model.line)) as port:
            port.discard_unsent()
            # Twice: the driver may have died in mid-frame, and nobody is left to retry.
            port.write(2 * model.blind_stop)
    except (UserError, OSError):
        return False
    return True
