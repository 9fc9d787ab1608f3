"""A hand seen from its thumb's side, where the fingers, the thumb and the wrist can all be seen to move.

It is a left hand with the wrist at 0, the fingers to the right and the palm downwards. Angles are in degrees towards
the palm.
"""

import cmath
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtGui import QColor, QPainter

from emgfes.gui.sketch import (
    LIGHT,
    SHADOW,
    blush,
    crease,
    curve,
    digit_outline,
    fading,
    heading,
    nail,
    qt,
    round_off,
    stroke,
    tint,
)
from emgfes.gui.theme import colours
from emgfes.pose import Held, Pose


class _Finger(NamedTuple):
    knuckle: complex  # of a closed hand
    spread: complex  # how far the knuckle moves as the hand opens and shows more of its back
    size: float
    fan_degrees: float


_FINGERS = (  # index first
    _Finger(8.5 - 0.3j, 0.5j, 1.0, 6),
    _Finger(8.7 - 0.95j, -0.65j, 1.08, -5),
    _Finger(8.3 - 1.4j, -1.8j, 1.0, -16),
    _Finger(7.6 - 1.7j, -2.9j, 0.8, -31),
)
_BONES_CM, _RADII_CM = (4.3, 2.5, 1.7), (1.25, 1.03, 0.88, 0.76)
_OPEN, _SLACK, _FIST = (0, 3, 3), (24, 32, 16), (72, 98, 52)  # the bend of each of a finger's joints
_ROUND_A_CYLINDER, _UNDER_A_KEY = (20, 54, 44), (52, 88, 50)
_THUMB_BASE = 1.5 + 0.9j
_THUMB_BONES_CM, _THUMB_RADII_CM = (4.3, 3.1, 2.0), (1.9, 1.3, 1.08, 0.92)
_THUMB_OUT, _THUMB_SLACK, _THUMB_ROUND_A_CYLINDER = (56, 58, 76), (44, 32, 20), (62, 42, 8)  # each bone's direction
_THUMB_PRESSING = (20, -6, -30)  # before it is turned to meet the index finger
_CYLINDER, _CYLINDER_CM = 9.25 + 4.15j, 3.1
_LIFT_DEGREES, _TILT_DEGREES = 42, 24
_OPEN_HAND_LEANS_DEGREES = 9  # away from the thumb, because its fingers fan out on that side
_FOREARM_CM = 9.0
_LINE_CM = 0.11
_SHADED_SKIN = "#D6B093"


class Skeleton(NamedTuple):
    """The joints of each finger, index first, and of the thumb, each from its base to its tip."""

    fingers: list[list[complex]]
    thumb: list[complex]
    wrist_turn: complex  # multiply a point of the hand by this to place it on the forearm


def skeleton(pose: Pose, held: Held | None = None) -> Skeleton:
    """Where the joints are in a pose. Fingers that close on something `held` stop at it."""
    closed = {Held.CYLINDER: _ROUND_A_CYLINDER, Held.KEY: _UNDER_A_KEY, None: _FIST}[held]
    bends = _between(_SLACK, _OPEN if pose.aperture > 0 else closed, abs(pose.aperture))
    spread = 0.25 + pose.aperture * (0.75 if pose.aperture > 0 else 0.2)
    fingers = []
    for finger in _FINGERS:
        directions = [finger.fan_degrees * spread + bend for bend in itertools.accumulate(bends)]
        bones_cm = [finger.size * cm for cm in _BONES_CM]
        fingers.append(_chain(finger.knuckle + spread * finger.spread, bones_cm, directions))
    pressed = _THUMB_ROUND_A_CYLINDER if held is Held.CYLINDER else _thumb_on(fingers[0], pose.aperture)
    directions = _between(_THUMB_SLACK, _THUMB_OUT if pose.thumb > 0 else pressed, abs(pose.thumb))
    return Skeleton(fingers, _chain(_THUMB_BASE, _THUMB_BONES_CM, directions), heading(-_LIFT_DEGREES * pose.lift))


def _between(start: Sequence[float], end: Sequence[float], share: float) -> list[float]:
    return [a + share * (b - a) for a, b in zip(start, end, strict=True)]


def _chain(base: complex, bones_cm: Sequence[float], directions: Sequence[float]) -> list[complex]:
    steps = (cm * heading(degrees) for cm, degrees in zip(bones_cm, directions, strict=True))
    return list(itertools.accumulate(steps, initial=base))


def _thumb_on(index: Sequence[complex], aperture: float) -> list[float]:
    """The thumb's directions when it presses the index finger: its tip if that is near, and in a fist its side."""
    curled = min(1.0, max(0.0, -aperture - 0.4) / 0.45)
    aim = (1 - curled) * (index[-1] - 1.0 + 0.6j) + curled * (0.65 * index[1] + 0.35 * index[2])
    reached = _chain(0j, _THUMB_BONES_CM, _THUMB_PRESSING)[-1]
    return [degrees + math.degrees(cmath.phase((aim - _THUMB_BASE) / reached)) for degrees in _THUMB_PRESSING]


def paint_hand(painter: QPainter, pose: Pose, held: Held | None = None) -> None:
    """Draw the hand and the end of its forearm."""
    grip = min(1.0, max(0.0, -pose.aperture - 0.3) / 0.4)  # the object appears as the fingers close on it
    _paint(painter, skeleton(pose, held), held, grip)


def _paint(painter: QPainter, bones: Skeleton, held: Held | None, grip: float) -> None:
    turn = bones.wrist_turn
    fingers = [[turn * joint for joint in finger] for finger in bones.fingers]
    thumb = [turn * joint for joint in bones.thumb]
    for depth in (3, 2, 1):
        _paint_finger(painter, fingers[depth], _FINGERS[depth].size, 0.04 * depth)
    if held is Held.CYLINDER and grip:
        _paint_cylinder(painter, turn * _CYLINDER, grip)
    _paint_finger(painter, fingers[0], 1.0, 0.0)
    _paint_body(painter, bones)
    for knuckle, joint, *_ in reversed(fingers):  # these melt each finger into the back of the hand
        blush(painter, knuckle - 0.15 * (joint - knuckle), knuckle + 0.75 * (joint - knuckle), 2.1, colours().skin, 1)
        blush(painter, knuckle - 0.9 * turn, knuckle + 0.9 * turn, 1.3, LIGHT, 0.35)
    if held is Held.KEY and grip:
        _paint_key(painter, 0.65 * fingers[0][1] + 0.35 * fingers[0][2], turn, grip)
    _paint_thumb(painter, thumb)


def paint_tilted_hand(painter: QPainter, tilt: float) -> None:
    """Draw the open hand from its back, turned at the wrist towards the thumb by a `tilt` of 1, or away by −1."""
    open_hand = skeleton(Pose(aperture=1, thumb=0.6))
    _paint(painter, open_hand._replace(wrist_turn=heading(_TILT_DEGREES * tilt + _OPEN_HAND_LEANS_DEGREES)), None, 0.0)


def _paint_body(painter: QPainter, bones: Skeleton) -> None:
    """The forearm, the back of the hand, the web and the ball of the thumb."""
    turn, half_turn = bones.wrist_turn, cmath.sqrt(bones.wrist_turn)
    index, little = bones.fingers[0], bones.fingers[-1]
    base, knuckle, joint, _ = bones.thumb
    metacarpal, phalanx = (knuckle - base) / _THUMB_BONES_CM[0], (joint - knuckle) / _THUMB_BONES_CM[1]
    first = (index[1] - index[0]) / _BONES_CM[0]
    ridge = little[0] - 1.13j
    back = [0.45 * ridge + 0.55 * (0.4 - 2.25j) - 0.15j, ridge - 1.2 + 0.02j, ridge]
    top = [-_FOREARM_CM - 3.0j, -5.5 - 2.55j, -2.6 - 2.2j, -2.15j * half_turn, *(turn * point for point in back)]
    under_index, over_thumb = index[0] + first * (1.9 + 1.12j), knuckle + phalanx * (1.2 - 1.17j)
    hollow = 0.36 * (under_index + over_thumb) + 0.28 * (5.2 + 1.2j)
    web = [turn * point for point in (under_index, hollow, over_thumb)]
    ball = [
        knuckle + phalanx * (1.0 + 1.17j),
        knuckle + (metacarpal + phalanx) * 0.68j,
        base + metacarpal * (1.9 + 1.85j),
    ]
    bottom = [*(turn * point for point in ball), (-0.5 + 2.3j) * half_turn, -3 + 2.3j, -6 + 2.7j, -_FOREARM_CM + 3.2j]
    knuckles = [turn * (0.75 * finger[0] + 0.25 * finger[1]) for finger in reversed(bones.fingers)]
    skin = curve([*top, top[-1], *knuckles, web[0], *web, web[-1], bottom[0], *bottom])
    fade = -_FOREARM_CM + 0j, 3.5 - _FOREARM_CM + 0j
    painter.fillPath(skin, fading(QColor(colours().skin), *fade))
    painter.save()
    painter.setClipPath(skin)
    for edge, depth_cm, layers in ((top, 1.0, 3), (bottom, 1.4, 4), (web, 0.5, 3)):
        round_off(painter, curve(edge), depth_cm, layers, fade)
    blush(painter, -7 - 0.6j, 1 - 0.5j, 2.6, LIGHT, 0.4)
    blush(painter, turn * (3.6 + 0.5j), turn * (8.2 + 1.0j), 2.4, LIGHT, 0.45)  # the first dorsal interosseous
    blush(painter, turn * (0.2 + 0.1j), turn * (3.2 + 0.7j), 1.1, SHADOW, 0.18)  # the snuffbox
    for finger in bones.fingers[:3]:
        start = 0.7 * (1.0 - 1.0j) + 0.3 * finger[0]
        crease(painter, [turn * (start - 0.4j), turn * (finger[0] - 1.0 - 0.55j)], 0.16, 0.1)
    crease(painter, [half_turn * point for point in (-0.7 + 2.3j, -0.45 + 1.6j, -0.5 + 0.8j)], 0.45)
    painter.restore()
    for edge in (top, bottom, web):
        stroke(painter, curve(edge), fading(QColor(colours().skin_line), *fade), _LINE_CM)


def _paint_finger(painter: QPainter, joints: Sequence[complex], size: float, shade: float) -> None:
    girth = 0.5 + 0.5 * min(1.0, size)
    shape, middle = curve(digit_outline(joints, [girth * cm for cm in _RADII_CM])), curve(joints)
    painter.fillPath(shape, QColor(_SHADED_SKIN))
    for width_cm in (1.35, 0.8):
        stroke(painter, middle, tint(colours().skin, 0.62 - 2 * shade), girth * width_cm)
    stroke(painter, shape, QColor(colours().skin_line), _LINE_CM)
    last = (joints[3] - joints[2]) / abs(joints[3] - joints[2])
    nail(painter, joints[3] + last * (-0.55 - 0.33j), joints[3] + last * (0.55 - 0.27j), 0.62)
    for before, joint, after in zip(joints, joints[1:], joints[2:], strict=False):
        along = (after - before) / abs(after - before)
        crease(painter, [joint + along * 0.85j * girth, joint + along * (0.05 + 0.1j)], 0.5)


def _paint_thumb(painter: QPainter, joints: Sequence[complex]) -> None:
    first, last = (joints[2] - joints[1]) / _THUMB_BONES_CM[1], (joints[3] - joints[2]) / _THUMB_BONES_CM[2]
    shape, middle = curve(digit_outline(joints[1:], _THUMB_RADII_CM[1:])), curve(joints[1:])
    root = joints[1] - 0.2 * first, joints[1] + 0.9 * first
    painter.fillPath(shape, fading(QColor(_SHADED_SKIN), *root))
    for width_cm in (1.8, 1.35, 0.8):
        stroke(painter, middle, tint(colours().skin, 0.55), width_cm)
    stroke(painter, shape, fading(QColor(colours().skin_line), *root), _LINE_CM)
    nail(painter, joints[3] + last * (-0.7 + 0.2j), joints[3] + last * (0.72 + 0.15j), 1.1)
    for offset in (-0.15, 0.15):
        crease(painter, [joints[2] + last * (offset + point) for point in (-0.4j, 0.1 + 0.15j, 0.7j)], 0.4)


def _paint_cylinder(painter: QPainter, centre: complex, opacity: float) -> None:
    """A cup, seen from above."""
    painter.save()
    painter.setOpacity(opacity)
    painter.setPen(QColor(0, 0, 0, 0))
    for radius_cm, colour in (
        (_CYLINDER_CM, "#3F7F8C"),
        (_CYLINDER_CM - 0.12, "#D5E8EC"),
        (_CYLINDER_CM - 0.5, "#7FB6C2"),
    ):
        painter.setBrush(QColor(colour))
        painter.drawEllipse(qt(centre), radius_cm, radius_cm)
    blush(painter, centre - 1.8, centre + 0.4 - 1.6j, 1.4, "#FFFFFF", 0.6)
    painter.restore()


def _paint_key(painter: QPainter, bow: complex, turn: complex, opacity: float) -> None:
    blade = [
        1 - 0.45j,
        6.2 - 0.45j,
        6.7,
        6.1 + 0.55j,
        5.6 + 0.2j,
        5.1 + 0.65j,
        4.6 + 0.2j,
        4.0 + 0.65j,
        3.5 + 0.45j,
        1 + 0.45j,
    ]
    shape = curve([bow + turn * point for corner in blade for point in (corner, corner)])
    ring = curve([bow])
    ring.addEllipse(qt(bow + 0.6 * turn), 1.55, 1.55)
    painter.save()
    painter.setOpacity(opacity)
    for part in (shape, ring):
        painter.fillPath(part, QColor("#D9B44A"))
        stroke(painter, part, QColor("#7A5F14"))
    painter.restore()
