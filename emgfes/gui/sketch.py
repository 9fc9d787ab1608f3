"""What the drawings of the arm and hand are made with: smooth curves, soft shadows, and lines that fade.

Lengths are in centimetres of a life-size arm. A point is a complex number, so that turning it is a multiplication.
"""

import cmath
import itertools
import math
from collections.abc import Sequence

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QBrush, QColor, QLinearGradient, QPainter, QPainterPath, QPen, QRadialGradient

from emgfes.gui.theme import colours

SHADOW = "#9C5F3C"
LIGHT = "#FFF4E8"
FLUSH = "#D98672"  # of the pads of the fingers and palm
NAIL = "#F6DDD3"
OUTLINE_CM = 0.085


def heading(degrees: float) -> complex:
    """A step of length 1, turned clockwise on the screen from pointing right."""
    return cmath.rect(1, math.radians(degrees))


def qt(point: complex) -> QPointF:
    """The same point, for Qt."""
    return QPointF(point.real, point.imag)


def tint(colour: str, opacity: float) -> QColor:
    """A colour with an opacity from 0 to 1."""
    tinted = QColor(colour)
    tinted.setAlphaF(max(0.0, min(1.0, opacity)))
    return tinted


def curve(points: Sequence[complex]) -> QPainterPath:
    """A smooth curve through the points. A point that is given twice running is a corner."""
    path = QPainterPath(qt(points[0]))
    path.setFillRule(Qt.FillRule.WindingFill)
    padded = [points[0], *points, points[-1]]
    for before, start, end, after in zip(padded, padded[1:], padded[2:], padded[3:], strict=False):
        if reach := abs(end - start) / 3:
            leaving, arriving = _tangent(before, start, end), _tangent(start, end, after)
            path.cubicTo(qt(start + reach * leaving), qt(end - reach * arriving), qt(end))
    return path


def _tangent(before: complex, point: complex, after: complex) -> complex:
    return _unit(_unit(point - before) + _unit(after - point))


def _unit(step: complex) -> complex:
    return step / abs(step) if step else 0j


def digit_outline(joints: Sequence[complex], radii: Sequence[float]) -> list[complex]:
    """The points of a finger's or thumb's outline, which is rounded at its root and at its tip."""
    bones = [_unit(end - start) for start, end in itertools.pairwise(joints)]
    sides = []
    for side in (-1j, 1j):
        points = [joints[0] + side * bones[0] * radii[0]]
        for index, bone in enumerate(bones):
            middle, joint, radius = (joints[index] + joints[index + 1]) / 2, joints[index + 1], radii[index + 1]
            following = bones[min(index + 1, len(bones) - 1)]
            bend = cmath.phase(following / bone)
            points.append(middle + side * bone * 0.485 * (radii[index] + radius))
            outwards = side * _unit(bone + following)
            if bend * side.imag > 0.35:  # the inside of a bent joint folds into a crease
                points += [joint + outwards * radius * 0.92 / max(0.7, math.cos(bend / 2))] * 2
            elif abs(bend) > 0.7:
                points += [joint + outwards * radius * 1.03 * cmath.rect(1, turn * bend) for turn in (-0.3, 0.3)]
            else:
                points.append(joint + outwards * radius)
        sides.append(points)
    tip = [joints[-1] + bones[-1] * heading(degrees) * radii[-1] * 1.04 for degrees in (-45, 0, 45)]
    root = [joints[0] + bones[0] * heading(degrees) * radii[0] for degrees in (135, 180, 225)]
    return [*root[1:], *sides[0], *tip, *reversed(sides[1]), *root[:2]]


def fading(colour: QColor, gone: complex, whole: complex) -> QBrush:
    """A brush that is clear at the point `gone`, and has its colour from the point `whole` on."""
    gradient, clear = QLinearGradient(qt(gone), qt(whole)), QColor(colour)
    clear.setAlpha(0)
    gradient.setColorAt(0, clear)
    gradient.setColorAt(1, colour)
    return QBrush(gradient)


def stroke(painter: QPainter, path: QPainterPath, brush: QBrush | QColor, width_cm: float = OUTLINE_CM) -> None:
    """Draw a line with round ends."""
    pen = QPen(QBrush(brush), width_cm, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin)
    painter.strokePath(path, pen)


def crease(painter: QPainter, points: Sequence[complex], opacity: float = 0.6, width_cm: float = 0.07) -> None:
    """Draw a line in the skin, which fades at both ends."""
    gradient = QLinearGradient(qt(points[0]), qt(points[-1]))
    for place, share in ((0, 0.15), (0.25, 1), (0.75, 1), (1, 0.15)):
        gradient.setColorAt(place, tint(colours().skin_line, share * opacity))
    stroke(painter, curve(points), QBrush(gradient), width_cm)


def blush(painter: QPainter, start: complex, end: complex, width_cm: float, colour: str, opacity: float) -> None:
    """Lay a soft oval of colour from one point to another, as the light on a muscle or the shade beside it."""
    gradient = QRadialGradient(0, 0, 1)
    for place, share in ((0, 1), (0.3, 0.8), (0.7, 0.22), (1, 0)):
        gradient.setColorAt(place, tint(colour, share * opacity))
    painter.save()
    painter.translate(qt((start + end) / 2))
    painter.rotate(math.degrees(cmath.phase(end - start)))
    painter.scale(abs(end - start) / 2, width_cm / 2)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(gradient)
    painter.drawEllipse(QPointF(), 1, 1)
    painter.restore()


def round_off(
    painter: QPainter, edge: QPainterPath, depth_cm: float, layers: int, fade: tuple[complex, complex] | None = None
) -> None:
    """Darken the skin towards an edge, so that it looks round. The painter must be clipped to the skin."""
    shade = tint(SHADOW, 0.33 / layers)
    for layer in range(1, layers + 1):
        stroke(painter, edge, fading(shade, *fade) if fade else shade, 2 * depth_cm * (layer / layers) ** 1.5)


def nail(painter: QPainter, root: complex, tip: complex, width_cm: float) -> None:
    """Draw a fingernail from its root to its free edge."""
    along, side = tip - root, 1j * _unit(tip - root) * width_cm / 2
    half = [(0.1, 0.7), (0.45, 1), (0.85, 0.85)]
    points = [root + along * share + side * width for share, width in half]
    back = [root + along * share - side * width for share, width in reversed(half)]
    shape = curve([root, *points, tip, *back, root])
    painter.fillPath(shape, QColor(NAIL))
    stroke(painter, shape, tint(colours().skin_line, 0.7), 0.05)
