"""Which of the patient's movements drives which part of a pattern that was written for any method."""

from collections.abc import Collection, Mapping
from typing import Any, get_args

from emgfes.control.methods.registry import method_named
from emgfes.control.pattern import Pattern
from emgfes.errors import UserError
from emgfes.stimulation import FLEXING, Movement

# The other movement of the same muscles' side of the forearm.
_AKIN = {
    Movement.CLOSE: Movement.PINCH,
    Movement.PINCH: Movement.CLOSE,
    Movement.OPEN: Movement.EXTEND,
    Movement.EXTEND: Movement.OPEN,
}


def bound(pattern: Pattern, asked: Collection[Movement]) -> Pattern:
    """The pattern for a method that asks for these movements.

    Where the method cannot ask for a movement, the one akin to it stands in, if that is free: opening for lifting the
    wrist, and closing for pinching.
    """

    def driver(movement: Movement) -> Movement:
        akin = _AKIN[movement]
        return akin if movement not in asked and akin in asked and not pattern.of(akin) else movement

    return Pattern.of_parts({driver(movement): pattern.parts_of(movement) for movement in pattern.movements})


def can_drive(movement: Movement, pattern: Pattern) -> bool:
    """Whether `driven_by` finds a part for this movement."""
    return bool(pattern.of(movement) or pattern.of(_AKIN[movement]))


def driven_by(movement: Movement, pattern: Pattern) -> Pattern:
    """The part of a pattern that one movement can drive: its own, or else that of the movement akin to it.

    A flexing movement never drives a pattern's opening, nor the reverse, since the ceilings and opening-only sessions
    tell flexors from extensors by the movement.
    """
    parts = pattern.parts_of(movement) or pattern.parts_of(_AKIN[movement])
    if not parts:
        raise UserError(
            "That pattern has nothing for {movement} to drive; use {others}, or another pattern.",
            movement=movement.value,
            others=", ".join(own for own in Movement if (own in FLEXING) != (movement in FLEXING)),
        )
    return Pattern.of_parts({movement: parts})


def joined(first: Pattern, second: Pattern) -> Pattern:
    """The movements of both. Where both have a movement, the second's holds."""
    return Pattern.of_parts({key: own.parts_of(key) for own in (first, second) for key in own.movements})


def options_for(controller: str, options: Mapping[str, Any], pattern: Pattern) -> dict[str, Any]:
    """The options, with `output` set for a pattern that only opens or only closes, unless it is set already."""
    field = method_named(controller).options_type.model_fields.get("output")
    sides = {Movement.CLOSE if movement in FLEXING else Movement.OPEN for movement in pattern.movements}
    if field is None or len(sides) != 1 or (side := sides.pop().value) not in get_args(field.annotation):
        return dict(options)
    return {"output": side, **options}
