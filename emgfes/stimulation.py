"""What is asked of a stimulator, and what a stimulator can give."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple


class State(StrEnum):
    """What a controller takes the hand to be doing."""

    REST = "rest"
    CLOSE = "close"
    OPEN = "open"
    ASSIST = "assist"  # in the modes that help one muscle


class Output(StrEnum):
    """A pair of pads, named for the movement that it causes."""

    CLOSE = "close"
    OPEN = "open"

    @property
    def antagonist(self) -> "Output":
        return Output.OPEN if self is Output.CLOSE else Output.CLOSE


class Pulse(NamedTuple):
    """One biphasic pulse. The width is that of one phase."""

    current_ma: float
    width_us: float


OFF = Pulse(0.0, 0.0)


class Drive(NamedTuple):
    """The pulse that each output repeats."""

    close: Pulse = OFF
    open: Pulse = OFF

    @staticmethod
    def only(output: Output, pulse: Pulse) -> "Drive":
        return Drive(close=pulse) if output is Output.CLOSE else Drive(open=pulse)

    def of(self, output: Output) -> Pulse:
        return self.close if output is Output.CLOSE else self.open


SILENT = Drive()


class Delivery(StrEnum):
    """What a stimulator is known to be doing. Only its replies make it silent or flowing."""

    SILENT = "silent"
    FLOWING = "flowing"
    UNKNOWN = "unknown"


class Train(NamedTuple):
    """What stays fixed while armed. Channels count from 1, as printed on the device."""

    frequency_hz: float
    close_channel: int
    open_channel: int

    def by_channel(self, drive: Drive) -> dict[int, Pulse]:
        return {self.close_channel: drive.close, self.open_channel: drive.open}


@dataclass(frozen=True)
class DeviceRange:
    """What one model of stimulator can deliver."""

    title: str
    channels: int
    step_ma: float
    max_ma: float
    min_us: int
    max_us: int
    max_hz: float
