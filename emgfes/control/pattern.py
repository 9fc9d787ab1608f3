"""A pattern: which outputs make each movement, in what order, and by how much at each effort."""

import itertools
from collections.abc import Collection, Iterable, Mapping
from typing import Self

from pydantic import Field, model_validator

from emgfes.errors import UserError
from emgfes.safety.prescription import OutputName, Prescription, plain_name
from emgfes.schema import Schema
from emgfes.stimulation import FLEXING, Movement

# Of the output that has a movement's own name.
USUAL_CHANNELS = {Movement.CLOSE: 1, Movement.OPEN: 2, Movement.EXTEND: 3, Movement.PINCH: 4}
_FINGER_FLEXORS = ("close", "finger_flexors")
_FINGER_EXTENSORS = ("open", "finger_extensors")
_STEADYING = "wrist_extensors"  # they hold the wrist up during a grasp, so they may work with any movement
LONGEST_DELAY_S = 3.0
LONGEST_RELEASE_DELAY_S = 1.0
HIGHEST_JOINING_EFFORT = 0.9


class Part(Schema):
    """When one output works in one movement, and how hard."""

    delay_s: float = Field(default=0, ge=0, le=LONGEST_DELAY_S)  # from the start of the movement
    release_delay_s: float = Field(default=0, ge=0, le=LONGEST_RELEASE_DELAY_S)  # from the hand's coming to rest
    from_effort: float = Field(default=0, ge=0, le=HIGHEST_JOINING_EFFORT)  # it is off below this
    share: float = Field(default=1, ge=0, le=1)  # of the way from its motor to its functional threshold, at full effort

    def strength(self, effort: float) -> float:
        """The output's own strength, from 0 to 1, at an effort at which it is on."""
        return self.share * max(0.0, effort - self.from_effort) / (1 - self.from_effort)


PLAIN = Part()


class Pattern(Schema):
    """A movement that is not listed gives no current."""

    movements: dict[Movement, tuple[OutputName, ...]]
    parts: dict[Movement, dict[OutputName, Part]] = Field(default_factory=dict)  # those that are not `PLAIN`

    @classmethod
    def of_parts(cls, parts: Mapping[Movement, Mapping[str, Part]]) -> Self:
        """The pattern in which each movement has these outputs. A movement with none is left out."""
        special = {key: {name: part for name, part in own.items() if part != PLAIN} for key, own in parts.items()}
        return cls(
            movements={movement: tuple(own) for movement, own in parts.items() if own},
            parts={movement: own for movement, own in special.items() if own},
        )

    @property
    def names(self) -> tuple[str, ...]:
        """Every output that it drives, each once."""
        return tuple(dict.fromkeys(itertools.chain(*self.movements.values())))

    def of(self, movement: Movement | None) -> tuple[str, ...]:
        """The names of the outputs that make a movement."""
        return self.movements.get(movement, ()) if movement else ()

    def part(self, movement: Movement | None, name: str) -> Part:
        """What one output does in one movement."""
        return self.parts.get(movement, {}).get(name, PLAIN) if movement else PLAIN

    def parts_of(self, movement: Movement) -> dict[str, Part]:
        """The part of each output that makes a movement, by the output's name."""
        return {name: self.part(movement, name) for name in self.of(movement)}

    def in_order(self, movement: Movement) -> dict[str, Part]:
        """As `parts_of`, with the earliest first."""
        return dict(sorted(self.parts_of(movement).items(), key=lambda item: item[1].delay_s))

    def settings_of(self, name: str) -> dict[str, float]:
        """Where one output's parts are not `PLAIN`, by keys such as `close_delay_s`."""
        return {
            f"{movement}_{key}": value
            for movement in self.served_by(name)
            for key, value in self.part(movement, name).model_dump(exclude_defaults=True).items()
        }

    def only(self, movements: Iterable[Movement]) -> Self:
        """A copy with just these movements, in this order."""
        return self.of_parts({movement: self.parts_of(movement) for movement in movements})

    def without(self, names: Collection[str]) -> Self:
        """A copy in which these outputs take no part."""
        return self.of_parts(
            {
                key: {name: self.part(key, name) for name in own if name not in names}
                for key, own in self.movements.items()
            }
        )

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

    @model_validator(mode="after")
    def _parts_belong(self) -> Self:
        for movement, parts in self.parts.items():
            for name in parts.keys() - self.of(movement):
                raise ValueError(f"{name} has a part in {movement}, but is not one of its outputs")
        return self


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
