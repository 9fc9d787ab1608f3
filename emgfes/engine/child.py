"""The engine's side of its process."""

import ctypes
import gc
import threading
from collections import deque
from contextlib import closing, suppress
from multiprocessing.connection import Connection

from emgfes.clock import SystemClock
from emgfes.engine.device_choice import DeviceChoice
from emgfes.engine.loop import Engine
from emgfes.engine.messages import Check, Quit, Report, Status
from emgfes.engine.orphan import end_with_parent
from emgfes.engine.priority import raise_priority
from emgfes.engine.signals import on_stop_signal
from emgfes.errors import UserError
from emgfes.text import Text

PARENT_SILENT_S = 0.35
FROZEN = Text("The program froze, so stimulation was stopped; close other programs, and arm again.")
_CHECK_S = 30.0  # how long a check may block the disarmed loop
_TICK_S = 0.001
_REPORT_S = 0.02
_BACKLOG_REPORTS = 3000


class SignsOfLife(ctypes.Structure):
    """Shared memory. Unlike a pipe it cannot fill up, so a hung process never hangs the other."""

    _fields_ = (("parent_s", ctypes.c_double), ("engine_s", ctypes.c_double), ("armed", ctypes.c_bool))


class _Outbox:
    """Sends from a thread, so that a parent that has stopped reading never holds up the loop."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe
        self._reports: deque[Report | None] = deque(maxlen=_BACKLOG_REPORTS)
        self._waiting = threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)
        self._thread.start()

    def put(self, report: Report | None) -> None:
        self._reports.append(report)
        self._waiting.set()

    def close(self) -> None:
        self.put(None)
        self._thread.join(0.5)

    def _send(self) -> None:
        with suppress(OSError):
            while self._waiting.wait():
                self._waiting.clear()
                while self._reports:
                    if (report := self._reports.popleft()) is None:
                        return
                    self._pipe.send(report)


def serve(devices: DeviceChoice, commands: Connection, reports: Connection, signs: SignsOfLife) -> None:
    raise_priority()  # first, so that every thread inherits it
    end_with_parent()
    asked_to_end: list[bool] = []
    with on_stop_signal(lambda: asked_to_end.append(True)), closing(_Outbox(reports)) as outbox:
        try:
            with closing(Engine(devices, SystemClock())) as engine:
                _run(engine, commands, outbox, signs, asked_to_end)
                engine.stop()
                signs.armed = False
            outbox.put(engine.report())
        except UserError as error:
            outbox.put(Report(Status(fault=error.text)))
        except Exception as error:
            fault = Text("The engine failed ({error}); start again, and report this.", error=repr(error))
            outbox.put(Report(Status(fault=fault)))


def _run(engine: Engine, commands: Connection, outbox: _Outbox, signs: SignsOfLife, asked_to_end: list[bool]) -> None:
    clock = SystemClock()
    gc.freeze()  # a full collection over everything imported would pause the loop for tens of ms
    reported_s = -_REPORT_S
    while not asked_to_end:
        signs.engine_s = now_s = clock.now()
        if now_s - signs.parent_s > PARENT_SILENT_S:
            engine.trip(FROZEN)
        while commands.poll():
            try:
                command = commands.recv()
            except (EOFError, OSError):  # the parent is dead
                return
            if isinstance(command, Quit):
                return
            if isinstance(command, Check):
                engine.stop()
                signs.armed, signs.engine_s = False, now_s + _CHECK_S
            engine.obey(command)
        signs.engine_s, signs.armed = clock.now(), engine.armed
        engine.tick()
        if now_s - reported_s >= _REPORT_S:
            reported_s = now_s
            outbox.put(engine.report())
        clock.sleep(_TICK_S)
