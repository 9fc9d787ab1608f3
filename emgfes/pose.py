"""How a hand is held, for drawing it."""

from typing import NamedTuple


class Pose(NamedTuple):
    """Each part runs from −1 to 1, and is 0 in a relaxed hand."""

    aperture: float = 0.0  # from a fist to wide open
    pinch: float = 0.0  # 1 has the thumb on the tip of the index finger
    lift: float = 0.0  # of the wrist: from bent towards the palm to extended
    tilt: float = 0.0  # of the wrist: from towards the little finger to towards the thumb


RELAXED = Pose()
_FULL = {
    "close": Pose(aperture=-1),
    "open": Pose(aperture=1),
    "extend": Pose(lift=1),
    "pinch": Pose(pinch=1),
    "bend": Pose(lift=-1),
    "tilt_to_thumb": Pose(tilt=1),
    "tilt_to_little_finger": Pose(tilt=-1),
}


def pose_of(name: str, share: float) -> Pose:
    """A movement, or a task's picture, made so far of the way. Any other name gives a relaxed hand."""
    return Pose(*(share * part for part in _FULL.get(name, RELAXED)))
