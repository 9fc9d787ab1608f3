"""The muscles that pads can be put on, and which of them an output's name means."""

from collections.abc import Mapping, Sequence
from enum import StrEnum

from emgfes.stimulation import Movement
from emgfes.text import Text


class Muscle(StrEnum):
    """A muscle group under one pair of pads. Its value is the usual name of its output."""

    FINGER_FLEXORS = "finger_flexors"
    FINGER_EXTENSORS = "finger_extensors"
    THUMB_OPPOSITION = "thumb_opposition"
    THUMB_EXTENSORS = "thumb_extensors"
    WRIST_EXTENSORS = "wrist_extensors"
    TRICEPS = "triceps"

    @property
    def label(self) -> Text:
        """Its title, for a person. The name `title` is taken by a method of every string."""
        return _LABELS[self]

    @property
    def is_flexor(self) -> bool:
        """Whether it closes the hand, and so pulls the same way as the spasticity that follows a stroke."""
        return self in (Muscle.FINGER_FLEXORS, Muscle.THUMB_OPPOSITION)


_LABELS = {
    Muscle.FINGER_FLEXORS: Text("Finger flexors"),
    Muscle.FINGER_EXTENSORS: Text("Finger extensors"),
    Muscle.THUMB_OPPOSITION: Text("Thumb opposition"),
    Muscle.THUMB_EXTENSORS: Text("Thumb extensors"),
    Muscle.WRIST_EXTENSORS: Text("Wrist extensors"),
    Muscle.TRICEPS: Text("Triceps"),
}
_BY_NAME = {muscle.value: muscle for muscle in Muscle} | {
    # An output may also be named after the movement that it makes.
    "close": Muscle.FINGER_FLEXORS,
    "open": Muscle.FINGER_EXTENSORS,
    "extend": Muscle.WRIST_EXTENSORS,
    "pinch": Muscle.THUMB_OPPOSITION,
}


def muscle_of(output_name: str) -> Muscle | None:
    """Return the muscle that an output's name means, whatever its case or hyphens, or None for any other name."""
    return _BY_NAME.get(output_name.casefold().replace("-", "_"))


def muscle_in(movements: Mapping[Movement, Sequence[str]], output_name: str) -> Muscle | None:
    """Return the muscle under an output's pads, given the outputs that a pattern lists for each movement.

    It is None for `close` or `open` where a method has borrowed that output as a second pair for the other movement.
    """
    for own, other in ((Movement.CLOSE, Movement.OPEN), (Movement.OPEN, Movement.CLOSE)):
        if output_name == own and own in movements.get(other, ()) and own not in movements.get(own, ()):
            return None
    return muscle_of(output_name)


def prime_mover(movement: Movement) -> Muscle:
    """Return the muscle that makes a movement when it has only one pair of pads."""
    return _BY_NAME[movement]


def muscles_under(movements: Mapping[Movement, Sequence[str]], output_name: str) -> set[Muscle]:
    """Return the muscles that an output may be on. If its name does not say, they are its movements' prime movers."""
    if muscle := muscle_in(movements, output_name):
        return {muscle}
    return {prime_mover(movement) for movement, names in movements.items() if output_name in names}
