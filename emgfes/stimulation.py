"""What is asked of a stimulator, and what a stimulator can give."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, NoReturn


class State(StrEnum):
    """What a method takes the hand to be doing."""

    REST = "rest"
    CLOSE = "close"
    OPEN = "open"
    EXTEND = "extend"
    PINCH = "pinch"
    ASSIST = "assist"  # an attempt, in the methods that help one movement


class Movement(StrEnum):
    """What the patient means to do. A pattern says which outputs make each movement."""

    CLOSE = "close"
    OPEN = "open"
    EXTEND = "extend"  # the wrist
    PINCH = "pinch"


FLEXING = frozenset({Movement.CLOSE, Movement.PINCH})  # the movements that flexors make; extensors make the others


class Pulse(NamedTuple):
    """One biphasic pulse. The width is that of one phase."""

    current_ma: float
    width_us: float


OFF = Pulse(0.0, 0.0)


class Drive(dict[str, Pulse]):
    """The pulse that each output repeats, by the output's name. It lists the outputs that are on, and never changes.

    It is a `dict` because the loop compares and searches drives thousands of times a second.
    """

    __slots__ = ()

    def of(self, name: str) -> Pulse:
        """The pulse of one output, which is `OFF` if the output is not listed."""
        return self.get(name, OFF)

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[type["Drive"], tuple[dict[str, Pulse]]]:
        return Drive, (dict(self),)

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a Drive never changes")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


SILENT = Drive()


class Delivery(StrEnum):
    """What a stimulator is known to be doing. Only its replies make it silent or flowing."""

    SILENT = "silent"
    FLOWING = "flowing"
    UNKNOWN = "unknown"


class Train(NamedTuple):
    """What stays fixed while armed: the frequency, and each output's channel, counted from 1 as on the device."""

    frequency_hz: float
    channels: Mapping[str, int]

    def by_channel(self, drive: Drive) -> dict[int, Pulse]:
        """The pulse on every channel of the train, `OFF` included."""
        return {channel: drive.of(name) for name, channel in self.channels.items()}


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
    max_hz_on_every_channel: float  # when all of its channels are in use
    pulse_overhead_us: int  # the time that a pulse takes beyond its two phases
