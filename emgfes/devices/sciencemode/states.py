"""The states of a conversation with a stimulator, and the one table that changes them.

`docs/stimulator-link.md` explains the table and prints it.
"""

from enum import StrEnum, auto
from typing import NamedTuple

from emgfes.stimulation import Delivery


class State(StrEnum):
    """What the host knows of the device, and whether it owes the device a Stop."""

    ASKING = auto()  # nothing is known, so the host asks for the device's status
    CHECKING = auto()  # the device is silent, and the host asks whether anything is set up
    IDLE = auto()  # nothing is set up
    SET_UP = auto()  # our train is set up, and has not been started
    STARTING = auto()  # the first pulses have been asked for, and not acknowledged
    FLOWING = auto()  # the device gives the pulses that it last acknowledged
    UPDATING = auto()  # pulses flow, and a change to them has not been acknowledged
    STOPPING = auto()  # a Stop is owed, and pulses may be flowing
    CLEARING = auto()  # a Stop is owed to a device that is known to be silent


class Event(StrEnum):
    """The first two are the host's doing. All the others are frames from the device."""

    STOP_WANTED = auto()  # a stop, a release, a fault, or a set-up whose reply was lost
    PULSES_SENT = auto()  # the command asks for other pulses than the acknowledged ones
    SET_UP_ACKED = auto()
    PULSES_ACKED = auto()
    STOP_ACKED = auto()
    WRONG_LEVEL = auto()  # a RehaMove3 or P24 says that the level to be stopped is not set up
    FOUND_IDLE = auto()  # the status says that nothing is set up
    FOUND_SET_UP = auto()  # the status says that something is set up
    GREETED = auto()  # a RehaMove 2 has sent Init, which it does only while it is stopped


class Row(NamedTuple):
    """What one state says of the pulses, and the state that each event leads to from it."""

    delivery: Delivery
    moves: dict[Event, State]


def _row(delivery: Delivery, **moves: State) -> Row:
    return Row(delivery, {Event(event): state for event, state in moves.items()} | {Event.GREETED: State.CHECKING})


# An event that a row does not list leaves the state as it is. `_row` adds the greeting, which counts in every state.
TABLE = {
    State.ASKING: _row(
        Delivery.UNKNOWN, stop_wanted=State.STOPPING, found_idle=State.IDLE, found_set_up=State.STOPPING
    ),
    State.CHECKING: _row(
        Delivery.SILENT, stop_wanted=State.CLEARING, found_idle=State.IDLE, found_set_up=State.STOPPING
    ),
    State.IDLE: _row(
        Delivery.SILENT, stop_wanted=State.CLEARING, set_up_acked=State.SET_UP, found_set_up=State.STOPPING
    ),
    State.SET_UP: _row(Delivery.SILENT, stop_wanted=State.CLEARING, pulses_sent=State.STARTING),
    State.STARTING: _row(Delivery.UNKNOWN, stop_wanted=State.STOPPING, pulses_acked=State.FLOWING),
    State.FLOWING: _row(Delivery.FLOWING, stop_wanted=State.STOPPING, pulses_sent=State.UPDATING),
    State.UPDATING: _row(Delivery.FLOWING, stop_wanted=State.STOPPING, pulses_acked=State.FLOWING),
    State.STOPPING: _row(Delivery.UNKNOWN, stop_acked=State.IDLE, wrong_level=State.ASKING),
    State.CLEARING: _row(Delivery.SILENT, stop_acked=State.IDLE, wrong_level=State.CHECKING),
}
