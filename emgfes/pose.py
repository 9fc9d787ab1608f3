"""How a hand is held, and how muscles come to hold it so."""

from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

from emgfes.muscles import Muscle

_TENODESIS = 0.45  # how far a fully lifted wrist curls slack fingers, by pulling on their flexor tendons
_WRIST_DROP = 0.35  # the finger flexors cross the wrist, and bend it unless its extensors hold it
_WRIST_RISE = 0.15  # the finger extensors cross it too
_THUMB_SPILL = 0.3  # current meant for the fingers also reaches the thumb's long muscles, which lie beneath


class Pose(NamedTuple):
    """Each part runs from −1 to 1, and is 0 in a relaxed hand."""

    aperture: float = 0.0  # of the fingers: from a fist to wide open
    thumb: float = 0.0  # from pressed on the index finger to stretched away from it
    lift: float = 0.0  # of the wrist: from bent towards the palm to extended
    tilt: float = 0.0  # of the wrist: from towards the little finger to towards the thumb
    reach: float = 0.0  # 1 has the elbow straight


class Held(Enum):
    """What a grasp is drawn closing on."""

    CYLINDER = auto()
    KEY = auto()


RELAXED = Pose()
_FULL = {
    "close": Pose(aperture=-1, thumb=-1),
    "open": Pose(aperture=1, thumb=1),
    "extend": Pose(lift=1),
    "pinch": Pose(aperture=-0.4, thumb=-1),
    "bend": Pose(lift=-1),
    "tilt_to_thumb": Pose(tilt=1),
    "tilt_to_little_finger": Pose(tilt=-1),
}


def pose_of(name: str, share: float) -> Pose:
    """A movement, or a task's picture, made so far of the way. Any other name gives a relaxed hand."""
    return Pose(*(share * part for part in _FULL.get(name, RELAXED)))


def pose_under(forces: Mapping[Muscle, float]) -> Pose:
    """How these muscles hold the arm, each pulling with a force from 0 to 1. One that is not listed is slack."""
    force = dict.fromkeys(Muscle, 0.0) | dict(forces)
    closing, opening = force[Muscle.FINGER_FLEXORS], force[Muscle.FINGER_EXTENSORS]
    wrist, thumb_in, thumb_out = (
        force[muscle] for muscle in (Muscle.WRIST_EXTENSORS, Muscle.THUMB_OPPOSITION, Muscle.THUMB_EXTENSORS)
    )
    return Pose(
        aperture=opening - closing - _TENODESIS * wrist * (1 - max(opening, closing)),
        thumb=max(thumb_out, _THUMB_SPILL * opening) - max(thumb_in, _THUMB_SPILL * closing),
        lift=wrist + (1 - wrist) * (_WRIST_RISE * opening - _WRIST_DROP * closing),
        reach=force[Muscle.TRICEPS],
    )
