"""A drawing of a hand that opens, closes, pinches and moves at the wrist."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QWidget
from typing_extensions import override

from emgfes.gui.theme import colours
from emgfes.pose import RELAXED, Pose
from emgfes.records.patients import Side

# A right palm, fingers up, in units where the wrist is at (0, 0): base, length and greatest spread of each finger.
_FINGERS = ((-27, -78, 50, -24), (-9, -85, 64, -9), (9, -88, 70, 3), (27, -85, 63, 16))
_SHARES = (0.45, 0.32, 0.23)
_FIST_DEGREES = (75, 85, 30)
# The points of the index finger and of the thumb in a full pinch, where their tips meet beside the palm.
_PINCHING_INDEX = ((27, -85), (44, -112), (66, -110), (74, -88))
_PINCHING_THUMB = ((24, -24), (58, -44), (74, -71))
_LIFT_DEGREES, _TILT_DEGREES = 55, 28
_SEEN_FROM_THE_SIDE = 0.05  # from the palm's side, lifting the wrist would not show


def _stroke(painter: QPainter, points: list[QPointF], width: float) -> None:
    path = QPainterPath(points[0])
    for point in points[1:]:
        path.lineTo(point)
    for colour, own_width in ((colours().skin_line, width + 3), (colours().skin, width)):
        pen = QPen(QColor(colour), own_width, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin)
        painter.strokePath(path, pen)


def _towards(points: list[QPointF], aims: tuple[tuple[int, int], ...], share: float) -> list[QPointF]:
    return [point + (QPointF(*aim) - point) * share for point, aim in zip(points, aims, strict=True)]


def _paint_from_the_side(painter: QPainter, lift: float) -> None:
    """Draw a level forearm with its palm down, and the hand turned up or down at the wrist."""
    painter.translate(0, -78)
    _stroke(painter, [QPointF(-62, 0), QPointF(0, 0)], 38)
    painter.rotate(-_LIFT_DEGREES * lift)
    _stroke(painter, [QPointF(46, -5), QPointF(72, -1), QPointF(90, 12)], 15)
    _stroke(painter, [QPointF(4, 0), QPointF(42, 0)], 31)
    _stroke(painter, [QPointF(14, 8), QPointF(36, 22), QPointF(56, 25)], 15)


def paint_hand(painter: QPainter, aperture: float, pinch: float = 0.0) -> None:
    """Draw a palm with its thumb on the right. `aperture` and `pinch` are as in a `Pose`."""
    curl = 0.33 - aperture * (0.33 if aperture > 0 else 0.67)
    spread = 0.2 + aperture * (0.8 if aperture > 0 else 0.2)
    palm = QPainterPath(QPointF(-25, 12))
    palm.cubicTo(-25, -10, -40, -25, -37, -78)
    palm.quadTo(0, -102, 37, -84)
    palm.cubicTo(38, -50, 46, -25, 25, 0)
    palm.lineTo(25, 12)
    painter.setBrush(QColor(colours().skin))
    painter.setPen(QPen(QColor(colours().skin_line), 1.5))
    painter.drawPath(palm)
    for x, y, length, degrees in _FINGERS:
        points, bend, lean = [QPointF(x, y)], 0.0, math.radians(degrees * spread)
        for share, fist in zip(_SHARES, _FIST_DEGREES, strict=True):
            bend += math.radians(fist * curl)
            seen = length * share * math.cos(bend)  # foreshortened, and past 90° folded over the palm
            points.append(points[-1] + QPointF(math.sin(lean), -math.cos(lean)) * seen)
        if x == _PINCHING_INDEX[0][0]:
            points = _towards(points, _PINCHING_INDEX, pinch)
        _stroke(painter, points[:2], 16)
        _stroke(painter, points[1:] if curl > 0.6 else points, 16)
    points = [QPointF(24, -24)]
    for length, angle in ((32, 58 - 50 * curl), (30, 52 - 125 * curl)):
        points.append(points[-1] + QPointF(math.sin(math.radians(angle)), -math.cos(math.radians(angle))) * length)
    _stroke(painter, _towards(points, _PINCHING_THUMB, pinch), 19)


class HandView(QWidget):
    """The patient's own palm, as they see it."""

    def __init__(self, side: Side) -> None:
        super().__init__()
        self._side = side
        self.pose = RELAXED
        self.setMinimumSize(110, 110)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def move_towards(self, pose: Pose) -> None:
        """Ease one frame's way towards a pose."""
        steps = [0.25 * (max(-1.0, min(1.0, aim)) - now) for aim, now in zip(pose, self.pose, strict=True)]
        if max(map(abs, steps)) > 0.002:
            self.pose = Pose(*(now + step for now, step in zip(self.pose, steps, strict=True)))
            self.update()

    @override
    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            scale = min(self.width(), self.height()) / 190
            painter.translate(QRectF(self.rect()).center())
            painter.scale(scale if self._side == "right" else -scale, scale)
            painter.translate(-10, 78)
            if abs(self.pose.lift) > _SEEN_FROM_THE_SIDE:
                _paint_from_the_side(painter, self.pose.lift)
            else:
                painter.rotate(_TILT_DEGREES * self.pose.tilt)
                paint_hand(
                    painter,
                    self.pose.aperture,
                    max(0.0, self.pose.aperture - self.pose.thumb - 0.3) * (self.pose.thumb < 0),
                )
