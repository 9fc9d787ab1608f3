"""From the `--grasp` flags of `emgfes calibrate` to a pattern."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from emgfes.control.binding import bound, driven_by, joined
from emgfes.control.pattern import Pattern
from emgfes.errors import UserError
from emgfes.records.patterns import find_pattern
from emgfes.stimulation import FLEXING, Movement


class Grasp(NamedTuple):
    """One `--grasp`."""

    pattern: Pattern
    driver: Movement | None  # the movement that a person chose to drive it


def given_grasps(texts: Sequence[str]) -> list[Grasp]:
    """The pattern of each `--grasp [MOVEMENT=]NAME|FILE`."""
    grasps = []
    for text in texts:
        word, equals, rest = (part.strip() for part in text.partition("="))
        driver = Movement(word) if equals and word in list(Movement) else None
        grasps.append(Grasp(find_pattern(rest if driver else text).pattern, driver))
    return grasps


def combined(grasps: Sequence[Grasp], spelt: Pattern | None, asked: Sequence[Movement]) -> Pattern:
    """One pattern from the grasps and the `--pattern` flags, for a method that asks for these movements.

    A grasp that is driven by closing or pinching brings its opening along, unless another flag gives one.
    """
    parts = [driven_by(own.driver, own.pattern) if own.driver else bound(own.pattern, asked) for own in grasps]
    parts += [spelt] if spelt else []
    for movement in Movement:
        if sum(movement in own.movements for own in parts) > 1:
            raise UserError(
                "Two patterns are given for {movement}; give one, or name its movement, as in --grasp pinch=NAME.",
                movement=movement.value,
            )
    releases = [own.pattern.only([Movement.OPEN]) for own in grasps if own.driver in FLEXING]
    return reduce(joined, [*releases, *parts]).only(Movement)


def check_drivers(grasps: Sequence[Grasp], asked: Sequence[Movement]) -> None:
    """Raise a `UserError` if a movement was chosen to drive a grasp, and the method will never ask for it."""
    for own in grasps:
        if own.driver and own.driver not in asked:
            raise UserError(
                "{movement} cannot drive a pattern, because this calibration knows only {known}; "
                "record and label that movement, or choose one of those.",
                movement=own.driver.value,
                known=", ".join(asked),
            )
