"""An arm as an anatomy book draws it: the palm's side, the back, and the back of the upper arm.

The elbow is at 0 and the wrist crease at 26, with the hand to the right and the thumb's side upwards.
"""

from collections.abc import Collection
from functools import cache
from typing import NamedTuple

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath

from emgfes.clinic.placement import Face
from emgfes.gui.sketch import (
    FLUSH,
    LIGHT,
    SHADOW,
    blush,
    crease,
    curve,
    digit_outline,
    fading,
    heading,
    nail,
    round_off,
    stroke,
    tint,
)
from emgfes.gui.theme import colours
from emgfes.muscles import Muscle
from emgfes.text import Text


class Landmark(NamedTuple):
    """A place that can be seen or felt. Its name goes on the thumb's side of the drawing, or on the other."""

    title: Text
    point: complex
    thumb_side: bool
    bony: bool = True


class _Belly(NamedTuple):
    """A muscle: the line through its middle, its half-width at each point of that line, and its tendons."""

    middle: tuple[complex, ...]
    half_cm: tuple[float, ...]
    tendons: tuple[tuple[complex, ...], ...] = ()


BOUNDS: dict[Face, QRectF] = {
    "front": QRectF(-6.5, -8.4, 52.2, 14),
    "back": QRectF(-6.5, -8.4, 52.2, 14),
    "upper": QRectF(-35, -7, 44, 15),
}
LANDMARKS: dict[Face, tuple[Landmark, ...]] = {
    "front": (
        Landmark(Text("Elbow crease"), -3.2j, True, bony=False),
        Landmark(Text("Wrist crease"), 26 - 2.2j, True, bony=False),
        Landmark(Text("Medial epicondyle"), -0.6 + 4.2j, False),
        Landmark(Text("Ulnar styloid"), 25 + 2.6j, False),
    ),
    "back": (
        Landmark(Text("Lateral epicondyle"), -0.6j, True),
        Landmark(Text("Radial styloid"), 25.6 - 2.5j, True),
        Landmark(Text("Olecranon"), -1 + 3.9j, False),
        Landmark(Text("Ulnar styloid"), 24.9 + 2.1j, False),
    ),
    "upper": (
        Landmark(Text("Acromion"), -30 - 1.8j, True),
        Landmark(Text("Lateral epicondyle"), -0.5 - 3.4j, True),
        Landmark(Text("Olecranon"), 0.3j, False),
    ),
}
_FINGERS = (  # each one's knuckle, direction and size, index first
    (35.0 - 2.95j, -7, 1.0),
    (35.4 - 0.75j, -1, 1.08),
    (35.0 + 1.35j, 5, 1.01),
    (34.2 + 3.25j, 11, 0.81),
)
_JOINTS_CM = (0, 4.2, 6.6, 8.2)
_THUMB = (31.0 - 4.7j, 33.9 - 6.4j, 35.8 - 7.3j)
_THUMB_SIDE = (-7 - 4.4j, -3 - 4.35j, -4.6j, 3 - 4.9j, 6.5 - 4.8j, 11 - 4.25j, 17 - 3.4j, 22 - 2.95j, 24.4 - 2.95j)
_RADIAL_WRIST = (25.6 - 3.1j, 26.7 - 3.2j, 28.2 - 4.25j, 30.1 - 5.7j)
_ULNAR_HAND = (34.1 + 4.3j, 31 + 4.35j, 28.2 + 3.8j, 26.3 + 2.95j, 24.8 + 3.08j, 22.8 + 2.85j, 17 + 3.3j)
_ULNAR_SIDE = (11 + 4.1j, 6 + 4.55j, 2.2 + 4.6j, -0.7 + 4.95j, -2.8 + 4.45j, -7 + 4.45j)
_SHOULDER = (-35 + 8j, -32.6 + 4j, -31.6 - 0.5j, -30.2 - 3.7j, -27.3 - 5.8j, -23 - 6.2j, -17.5 - 5.3j, -13 - 5.1j)
_UPPER_ARM = (-8 - 4.7j, -3 - 4.15j, -0.3 - 4.35j, 3.5 - 4.75j, 9 - 4.5j, 9 - 4.5j, 9 + 4.3j, 9 + 4.3j, 2.5 + 4.4j)
_ARMPIT = (-0.5 + 4.65j, -2.8 + 4.1j, -7 + 4.35j, -13 + 4.9j, -19.5 + 4.9j, -19.5 + 4.9j, -15.5 + 6.2j, -10 + 8j)
_BELLIES: dict[tuple[Face, Muscle], _Belly] = {
    ("front", Muscle.FINGER_FLEXORS): _Belly(
        (-0.3 + 3.9j, 4 + 2.1j, 9 + 0.8j, 14 + 0.5j, 19.5 + 0.4j),
        (0.3, 1.6, 2.3, 1.9, 1.0),
        tuple((17 + 0.4j + 0.55j * n, 22 + 0.3j + 0.45j * n, 25.6 + 0.2j + 0.36j * n) for n in (-1.5, -0.5, 0.5, 1.5)),
    ),
    ("front", Muscle.THUMB_OPPOSITION): _Belly((26.6 - 0.9j, 28 - 1.9j, 30 - 3.2j, 31.9 - 4.8j), (0.5, 1.6, 1.55, 0.3)),
    ("back", Muscle.FINGER_EXTENSORS): _Belly(
        (0.2 - 0.5j, 4 + 0.4j, 9 + 1.0j, 14 + 1.0j, 19 + 0.6j),
        (0.25, 1.15, 1.6, 1.35, 0.6),
        tuple((16.5 + 0.8j, 26 + 0.3j + 0.14j * knuckle.imag, knuckle - 0.6) for knuckle, _, _ in _FINGERS),
    ),
    ("back", Muscle.WRIST_EXTENSORS): _Belly(
        (-2.5 - 1.7j, 1.5 - 2.3j, 5.5 - 2.6j, 10 - 2.4j, 14.5 - 2.0j),
        (0.3, 1.2, 1.5, 1.15, 0.35),
        ((12.5 - 2.3j, 22 - 1.8j, 28 - 1.9j), (12.5 - 2.1j, 22 - 1.3j, 28 - 1.0j)),
    ),
    ("back", Muscle.THUMB_EXTENSORS): _Belly(
        (14.5 + 0.2j, 17 - 0.7j, 20 - 1.4j, 23 - 1.7j),
        (0.2, 0.95, 0.95, 0.25),
        ((21.7 - 1.5j, 26.3 - 1.5j, 31 - 4.6j, 33.6 - 6.2j), (21.7 - 1.7j, 26.2 - 2.6j, 30.6 - 5.1j)),
    ),
    ("upper", Muscle.TRICEPS): _Belly(
        (-23.5 + 3j, -19 + 1.1j, -14 + 0j, -9 + 0j, -4.5 + 0.1j),
        (0.3, 2.6, 3.7, 3.2, 1.5),
        tuple((-8 + 0.6j * n, -3.5 + 0.1j + 0.42j * n, -0.6 + 0.3j + 0.3j * n) for n in (-2, -1, 0, 1, 2)),
    ),
}
_MUSCLE_RED, _TENDON_WHITE, _VEIN_BLUE = "#B8493F", "#FFFBF2", "#6F8FA8"
_FADE_CM = 4.0


def _joints(knuckle: complex, degrees: float, size: float) -> list[complex]:
    return [knuckle + size * cm * heading(degrees) for cm in _JOINTS_CM]


@cache
def _outline(upper: bool) -> QPainterPath:
    if upper:
        return curve([*_SHOULDER, *_UPPER_ARM, *_ARMPIT])
    points = [*_THUMB_SIDE, *_RADIAL_WRIST, *digit_outline(_THUMB, (1.35, 1.1, 0.92))[3:-3]]
    points += [32.5 - 4.15j, 33.2 - 3.9j, 35 - 4.1j]  # the thumb's web
    for index, (knuckle, degrees, size) in enumerate(_FINGERS):
        girth = 0.5 + 0.5 * min(1.0, size)
        side = digit_outline(_joints(knuckle, degrees, size), [girth * cm for cm in (1.05, 0.97, 0.85, 0.75)])[3:-3]
        points += [(points[-1] + side[0]) / 2 - 0.45] * bool(index) + side
    return curve([*points, *_ULNAR_HAND, *_ULNAR_SIDE])


def paint_arm(painter: QPainter, face: Face, muscles: Collection[Muscle], paper: str) -> None:
    """Draw one face of the arm, with these muscles showing through the skin. Its cut end fades into the `paper`."""
    outline, bounds = _outline(face == "upper"), BOUNDS[face]
    painter.save()
    painter.setClipRect(bounds)
    painter.fillPath(outline, QColor(colours().skin))
    painter.save()
    painter.setClipPath(outline, Qt.ClipOperation.IntersectClip)
    round_off(painter, outline, 0.95, 8)
    {"front": _paint_palm_side, "back": _paint_back, "upper": _paint_upper_arm}[face](painter)
    for landmark in LANDMARKS[face]:
        if landmark.bony:
            blush(painter, landmark.point - 1.3, landmark.point + 1.5, 2.6, SHADOW, 0.17)
            blush(painter, landmark.point - 1.0, landmark.point + 0.9, 1.7, LIGHT, 0.6)
    for (own_face, muscle), belly in _BELLIES.items():
        if own_face == face and muscle in muscles:
            _paint_belly(painter, belly)
    painter.restore()
    stroke(painter, outline, QColor(colours().skin_line), 0.11)
    painter.restore()
    cuts = [(bounds.right() - _FADE_CM + 0j, bounds.right() - 0.5), (5.6j, 7.8j)] if face == "upper" else []
    for gone, whole in cuts or [(bounds.left() + _FADE_CM + 0j, bounds.left() + 0.3)]:
        painter.fillRect(bounds.adjusted(-0.2, -0.2, 0.2, 0.2), fading(QColor(paper), gone, whole))


def _paint_belly(painter: QPainter, belly: _Belly) -> None:
    line = belly.middle
    steps = [after - before for before, after in zip((line[0], *line), (*line[1:], line[-1]), strict=False)]

    def fibre(share: float) -> list[complex]:
        widths = zip(line, steps, belly.half_cm, strict=True)
        return [point + 1j * share * cm * step / abs(step) for point, step, cm in widths]

    for tendon in belly.tendons:
        for colour, width_cm in ((tint(SHADOW, 0.18), 0.34), (tint(_TENDON_WHITE, 0.65), 0.2)):
            stroke(
                painter,
                curve(tendon),
                fading(colour, tendon[-1], tendon[-1] + 0.2 * (tendon[0] - tendon[-1])),
                width_cm,
            )
    sides = fibre(-1), fibre(1)[::-1]
    shape = curve([*sides[0], sides[0][-1], sides[1][0], *sides[1]])
    into_tendon = line[-1] + 0.04 * steps[-1], line[-1] - 0.5 * steps[-1]
    painter.fillPath(shape, fading(tint(_MUSCLE_RED, 0.3), *into_tendon))
    for share in (-1, -0.7, -0.35, 0, 0.35, 0.7, 1):
        stroke(painter, curve(fibre(share)), fading(tint(_MUSCLE_RED, 0.3), *into_tendon), 0.06)


def _paint_vein(painter: QPainter, *points: complex) -> None:
    stroke(painter, curve(points), fading(tint(_VEIN_BLUE, 0.14), points[-1], points[1]), 0.28)


def _across(painter: QPainter, joint: complex, along: complex, half_cm: float, bow_cm: float, opacity: float) -> None:
    crease(painter, [joint - along * half_cm * 1j, joint + along * bow_cm, joint + along * half_cm * 1j], opacity)


def _paint_palm_side(painter: QPainter) -> None:
    blush(painter, -3 - 3j, 15 - 2.2j, 3.2, LIGHT, 0.55)  # the brachioradialis
    blush(painter, 0 + 2.4j, 18 + 1j, 3.6, LIGHT, 0.45)  # the flexors
    blush(painter, -2.5 - 0.3j, 6 - 0.6j, 2.6, SHADOW, 0.25)  # the hollow of the elbow
    blush(painter, -9 + 0j, -1.5 + 0j, 5, LIGHT, 0.5)  # the biceps
    for vein in ((-7 - 2.6j, -1 - 2.2j, 3 - 2.4j, 9 - 3j), (-7 + 3j, -1 + 1.2j, 1.2 - 1j, 3 - 2.4j)):
        _paint_vein(painter, *vein)
    crease(painter, [0.3 - 3.9j, -0.05 - 1.5j, 1j, 0.35 + 3.2j], 0.85, 0.1)
    crease(painter, [-0.6 - 2.6j, -0.8 - 0.4j, -0.65 + 1.8j], 0.4)
    for tendon in ((18 - 1.2j, 22 - 1.1j, 25.5 - 1.1j), (18 + 0j, 22 - 0.1j, 25.5 - 0.1j)):
        crease(painter, tendon, 0.2, 0.12)
    crease(painter, [25.9 - 2.8j, 26.1 - 1j, 26.1 + 1j, 25.9 + 2.7j], 0.9, 0.1)
    crease(painter, [25 - 2.2j, 25.2 + 0j, 25 + 2.2j], 0.45)
    blush(painter, 26 - 1j, 36.5 + 1j, 9, FLUSH, 0.22)
    blush(painter, 28.5 + 0j, 34.5 + 0.3j, 3.4, SHADOW, 0.26)  # the hollow of the palm
    for start, end, width_cm in ((26.3 - 1.1j, 32.3 - 4.6j, 4.0), (26.4 + 2j, 33.5 + 3.2j, 2.6)):  # thenar, hypothenar
        blush(painter, start, end, width_cm + 1, FLUSH, 0.35)
        blush(painter, start, end, width_cm - 1, LIGHT, 0.65)
    crease(painter, [33.5 - 3.85j, 32 - 1.8j, 29.5 - 0.35j, 26.6 - 0.1j], 0.95, 0.1)
    crease(painter, [33.7 - 3.85j, 33.1 - 1.4j, 32 + 1.0j, 30.8 + 2.8j], 0.85, 0.1)
    crease(painter, [35.6 - 1.9j, 34.3 - 0.2j, 33.5 + 2j, 33.2 + 4.2j], 0.9, 0.1)
    for knuckle, degrees, size in _FINGERS:
        joints, along = _joints(knuckle, degrees, size), heading(degrees)
        blush(painter, knuckle - 0.6, knuckle + 1.8, 1.8, LIGHT, 0.5)
        blush(painter, joints[2], joints[3] + 1.2 * along, 1.8, FLUSH, 0.45)
        for joint in (knuckle + 2 * size * along, joints[1] - 0.1, joints[1] + 0.12, joints[2]):
            _across(painter, joint, along, 0.8, -0.06, 0.65)
    along = heading(-28)
    blush(painter, _THUMB[1], _THUMB[2] + 1.3 * along, 2.1, FLUSH, 0.45)
    for joint in (_THUMB[0] + 0.9 * along, _THUMB[1]):
        _across(painter, joint, along, 1.0, -0.1, 0.7)


def _paint_knuckle(painter: QPainter, joint: complex, along: complex, half_cm: float) -> None:
    blush(painter, joint - along, joint + along, 1.7, SHADOW, 0.16)
    for offset_cm in (-0.25, 0, 0.25):
        _across(painter, joint + offset_cm * along, along, half_cm - abs(offset_cm) / 2, 0.6 * offset_cm, 0.55)


def _paint_back(painter: QPainter) -> None:
    blush(painter, -4 - 2.9j, 14 - 2.4j, 3.0, LIGHT, 0.55)  # the radial extensors
    blush(painter, 1 + 0.6j, 22 + 0.5j, 3.0, LIGHT, 0.45)
    blush(painter, 0 - 1.1j, 14 - 0.9j, 1.2, SHADOW, 0.16)
    blush(painter, 0 + 3.3j, 23 + 2.1j, 1.1, SHADOW, 0.2)  # the furrow along the ulna
    blush(painter, -2.2 + 1.3j, 1.8 + 1.3j, 2.4, SHADOW, 0.22)  # the dimple beside the olecranon
    for offset_cm in (0, 0.5):
        crease(painter, [point - offset_cm for point in (-1.7 + 2.3j, -2.2 + 3.2j, -2.1 + 4.2j)], 0.35)
    for offset_cm in (0, 0.55):
        crease(painter, [point + offset_cm for point in (26 - 1.9j, 26.2 + 0j, 26 + 1.9j)], 0.25)
    blush(painter, 26.5 + 0j, 35 + 0.2j, 6, LIGHT, 0.4)
    blush(painter, 25.8 - 2j, 28.8 - 3j, 1.1, SHADOW, 0.25)  # the snuffbox
    blush(painter, 29.5 - 2.7j, 33.5 - 3.5j, 1.6, LIGHT, 0.55)
    for vein in ((31 - 1.7j, 28 - 0.9j, 25 - 1j, 22 - 1.6j), (31 - 1.7j, 31.3 + 0j, 31.3 + 1.9j, 33.5 + 2.3j)):
        _paint_vein(painter, *vein)
    for knuckle, degrees, size in _FINGERS:
        joints, along = _joints(knuckle, degrees, size), heading(degrees)
        crease(painter, [27.5 + 0.3j * knuckle.imag + 0.3j, knuckle - 1 + 0.3j], 0.22, 0.12)
        blush(painter, knuckle - 1.3, knuckle + 1.5, 2.3, SHADOW, 0.17)
        blush(painter, knuckle - 1.0, knuckle + 0.8, 1.5, LIGHT, 0.6)
        _across(painter, knuckle + 0.5, along, 0.55, 0.25, 0.4)
        _paint_knuckle(painter, joints[1], along, 0.62)
        _across(painter, joints[2], along, 0.5, 0.05, 0.5)
        nail(painter, joints[3] - 0.7 * along, joints[3] + 0.62 * along, 1.05 * min(1.0, size + 0.05))
    along = heading(-26)
    _paint_knuckle(painter, _THUMB[1], along, 0.7)
    nail(painter, _THUMB[2] - along * (0.7 + 0.2j), _THUMB[2] + along * (0.75 - 0.15j), 1.15)


def _paint_upper_arm(painter: QPainter) -> None:
    blush(painter, -31 - 2j, -18 - 3.5j, 6, LIGHT, 0.6)  # the deltoid
    blush(painter, -24 + 3.5j, -15.5 - 4.8j, 1.8, SHADOW, 0.3)
    crease(painter, [-25 + 4j, -21.5 - 0.4j, -16.5 - 4.6j], 0.35, 0.1)
    blush(painter, -20 + 2.2j, -5 + 2j, 3.6, LIGHT, 0.5)  # the two heads of the triceps that show
    blush(painter, -18 - 2.4j, -6 - 2.2j, 3.2, LIGHT, 0.5)
    blush(painter, -10 + 0j, -1 + 0.2j, 2.6, SHADOW, 0.18)
    crease(painter, [-23.5 + 4.4j, -21.5 + 4.7j, -19.5 + 4.9j], 0.8, 0.1)
    for start in (-2.2 - 2j, -2.2 + 2.5j):
        blush(painter, start, start + 4, 1.8, SHADOW, 0.22)
    for offset_cm in (0, 0.55, 1.1):
        _across(painter, -1.3 - offset_cm + 0.3j, 1, 1.3, -0.4, 0.35)
