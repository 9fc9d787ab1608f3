"""The parent's side of the engine's process: starting it, talking to it, and standing in for it (rule 7)."""

import multiprocessing
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

from emgfes.clock import SystemClock
from emgfes.safety.permit import Phase
from emgfes.devices.ports import check_port, lock_port
from emgfes.devices.stimulator import stop_blindly
from emgfes.engine.child import SignsOfLife, serve
from emgfes.engine.device_choice import DeviceChoice
from emgfes.engine.messages import Command, Quit, Report, Status
from emgfes.engine.priority import keeping_up_with_engine
from emgfes.stimulation import SILENT
from emgfes.text import Text

ENGINE_SILENT_S = 0.3
DIED = Text("The engine stopped working, and stimulation was ended; start again.")
_IDLE_SILENT_S = 5.0
_STOP_S = 0.06  # an asked-for stop must be on the wire within 0.1 s, by the engine or by us
_EXIT_S = 3.0


class EngineProcess:
    """Call `poll` at least every 0.1 s from the thread that serves the operator: it is that thread's sign of life."""

    def __init__(self, devices: DeviceChoice) -> None:
        self.devices = devices
        self.status = Status()
        self.running = True
        self._clock = SystemClock()
        self._polled_s = self._watching_since_s = self._clock.now()
        context = multiprocessing.get_context("spawn")
        self._signs = context.RawValue(SignsOfLife)
        with ExitStack() as stack:
            for port in devices.ports:
                stack.enter_context(lock_port(port))
                check_port(port)
            their_commands, self._commands = context.Pipe(duplex=False)
            self._reports, their_reports = context.Pipe(duplex=False)
            stack.enter_context(self._commands)
            stack.enter_context(self._reports)
            self._process = context.Process(
                target=serve, args=(devices, their_commands, their_reports, self._signs), daemon=True
            )
            with their_commands, their_reports, _child_ignores_ctrl_c():
                self._process.start()
            stack.enter_context(keeping_up_with_engine())
            self._held = stack.pop_all()
        # In a thread, because an engine frozen in mid-message would block the reader.
        self._inbox: list[Report] = []
        self._reader = threading.Thread(target=self._receive, daemon=True)
        self._reader.start()

    @property
    def pid(self) -> int | None:
        return self._process.pid

    def send(self, command: Command) -> None:
        self._signs.parent_s = self._clock.now()
        with suppress(OSError):  # `poll` deals with a dead engine
            self._commands.send(command)

    def poll(self) -> list[Report]:
        """The reports since the last call. Afterwards `status` is the latest."""
        self._signs.parent_s = now_s = self._clock.now()
        if now_s - self._polled_s > _IDLE_SILENT_S / 2:  # we were away too, so the engine may only have been asleep
            self._watching_since_s = now_s
        self._polled_s = now_s
        if self._signs.armed:
            hung = now_s - self._signs.engine_s > ENGINE_SILENT_S
        else:
            hung = self.status.connected and now_s - max(self._signs.engine_s, self._watching_since_s) > _IDLE_SILENT_S
        if self.running and (hung or not self._process.is_alive()):
            reports = self._take_over()
            self.status = replace(self.status, phase=Phase.FAULT, fault=self.status.fault or DIED)
            return reports
        return self._collect()

    def kill(self) -> None:
        """End the engine as a crash would, with no stop. The next `poll` sends one."""
        self._process.kill()
        self._process.join(_EXIT_S)

    def close(self) -> None:
        """End the current first, then the process. Afterwards `status` tells whether the stop was confirmed."""
        if self.running:
            self.send(Quit())
            deadline_s = self._clock.now() + _STOP_S
            while self._signs.armed and self._clock.now() < deadline_s:
                self._clock.sleep(0.002)
            if self.status.connected and not self._signs.armed:
                self._process.join(_EXIT_S)
            self._take_over()
        self._held.close()

    def _take_over(self) -> list[Report]:
        """Kill the engine, wait for it since Windows allows a port one holder, and stop the current in its place."""
        self.running = False
        self.kill()
        device, model = self.devices.stimulator, self.devices.stimulator_model
        unstopped = self._signs.armed and not device.simulated and not stop_blindly(model, device.address)
        self._reader.join(_EXIT_S)
        reports = self._collect()
        self.status = replace(
            self.status,
            connected=False,
            stimulator_ready=False,
            drive=SILENT,
            stop_unconfirmed=unstopped or self.status.stop_unconfirmed,
        )
        self._signs.armed = False
        return reports

    def _collect(self) -> list[Report]:
        reports = [self._inbox.pop(0) for _ in range(len(self._inbox))]
        if reports:
            self.status = reports[-1].status
        return reports

    def _receive(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                self._inbox.append(self._reports.recv())


@contextmanager
def _child_ignores_ctrl_c() -> Iterator[None]:
    """Until its own handler is in place, Ctrl-C would make it print a traceback."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_IGN))
        yield
