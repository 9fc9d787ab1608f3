"""A pattern: which outputs make each movement."""

import itertools
from collections.abc import Iterable

from emgfes.errors import UserError
from emgfes.safety.prescription import OutputName, Prescription, plain_name
from emgfes.schema import Schema
from emgfes.stimulation import FLEXING, Movement

# Of the output that has a movement's own name.
USUAL_CHANNELS = {Movement.CLOSE: 1, Movement.OPEN: 2, Movement.EXTEND: 3, Movement.PINCH: 4}
_FINGER_FLEXORS = ("close", "finger_flexors")
_FINGER_EXTENSORS = ("open", "finger_extensors")
_STEADYING = "wrist_extensors"  # they hold the wrist up during a grasp, so they may work with any movement


class Pattern(Schema):
    """A movement that is not listed gives no current."""

    movements: dict[Movement, tuple[OutputName, ...]]

    @property
    def names(self) -> tuple[str, ...]:
        """Every output that it drives, each once."""
        return tuple(dict.fromkeys(itertools.chain(*self.movements.values())))

    def of(self, movement: Movement | None) -> tuple[str, ...]:
        """The names of the outputs that make a movement."""
        return self.movements.get(movement, ()) if movement else ()

    def served_by(self, name: str) -> tuple[Movement, ...]:
        """The movements that one output takes part in."""
        return tuple(movement for movement, names in self.movements.items() if name in names)

    def check(self, prescription: Prescription) -> None:
        """Raise a `UserError` unless the prescription has its outputs, and lets each movement's work together."""
        for movement, names in self.movements.items():
            for name in names:
                if name not in prescription.names:
                    raise UserError(
                        "The pattern for {movement} needs an output called {name}; give its channel and thresholds.",
                        movement=movement.value,
                        name=name,
                    )
            for first, second in itertools.combinations(names, 2):
                if prescription.are_opposed(first, second):
                    raise UserError(
                        "The pattern for {movement} drives {first} and {second} together, but they are opposed; "
                        "leave one of them out.",
                        movement=movement.value,
                        first=first,
                        second=second,
                    )


def usual_opposites(names: Iterable[str], pattern: Pattern) -> list[tuple[str, str]]:
    """The pairs among these outputs that are opposed whether or not a person says so.

    They are the finger flexors against the finger extensors, and any output that only closes or pinches against any
    that opens and does neither. The wrist extensors are opposed to nothing.
    """

    def is_usual_for(name: str, movement: Movement) -> bool:
        # An output may have been called `pinch` or `extend` by a person who meant no such movement.
        return plain_name(name) == movement and movement in pattern.served_by(name)

    def work_of(name: str) -> set[Movement]:
        steadies = plain_name(name) == _STEADYING or is_usual_for(name, Movement.EXTEND)
        return set() if steadies else set(pattern.served_by(name))

    def are_opposed(closer: str, opener: str) -> bool:
        closers_work, openers_work = work_of(closer), work_of(opener)
        only_flexes = bool(closers_work) and closers_work <= FLEXING
        if only_flexes and Movement.OPEN in openers_work and not openers_work & FLEXING:
            return True
        pinches = is_usual_for(closer, Movement.PINCH) or (only_flexes and Movement.PINCH in closers_work)
        return plain_name(opener) in _FINGER_EXTENSORS and (pinches or plain_name(closer) in _FINGER_FLEXORS)

    return [pair for pair in itertools.permutations(names, 2) if are_opposed(*pair)]
