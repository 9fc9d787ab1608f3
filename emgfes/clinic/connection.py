"""The window's hold on the engine."""

from collections.abc import Callable

from emgfes.control.gate import Phase
from emgfes.engine.device_choice import DeviceChoice
from emgfes.engine.messages import Command, Report, Status
from emgfes.engine.process import EngineProcess
from emgfes.errors import UserError


class Connection:
    """An engine that may not exist yet, or any more."""

    def __init__(self, start: Callable[[DeviceChoice], EngineProcess] = EngineProcess) -> None:
        self.devices = DeviceChoice()
        self.status = Status()
        self.engine: EngineProcess | None = None
        self._start = start
        self._sent = 0

    @property
    def running(self) -> bool:
        return self.engine is not None and self.engine.running

    @property
    def up_to_date(self) -> bool:
        """Whether `status` reflects every command sent."""
        return self.status.obeyed == self._sent

    def open(self, devices: DeviceChoice) -> None:
        self.close()
        self.devices, self._sent = devices, 0
        try:
            self.engine = self._start(devices)
            self.status = Status()
        except UserError as error:
            self.status = Status(phase=Phase.FAULT, fault=error.text)

    def send(self, command: Command) -> None:
        if self.engine is not None:
            self._sent += 1
            self.engine.send(command)

    def poll(self) -> list[Report]:
        if self.engine is None:
            return []
        reports = self.engine.poll()
        self.status = self.engine.status
        return reports

    def close(self) -> None:
        engine, self.engine = self.engine, None
        if engine is not None:
            engine.close()
            self.status = Status(stop_unconfirmed=engine.status.stop_unconfirmed)
