"""A drawing of a hand that opens and closes."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QWidget
from typing_extensions import override

from emgfes.gui.theme import colours
from emgfes.records.patients import Side

# A right palm, fingers up, in units where the wrist is at (0, 0): base, length and greatest spread of each finger.
_FINGERS = ((-27, -78, 50, -24), (-9, -85, 64, -9), (9, -88, 70, 3), (27, -85, 63, 16))
_SHARES = (0.45, 0.32, 0.23)
_FIST_DEGREES = (75, 85, 30)


def _stroke(painter: QPainter, points: list[QPointF], width: float) -> None:
    path = QPainterPath(points[0])
    for point in points[1:]:
        path.lineTo(point)
    for colour, own_width in ((colours().skin_line, width + 3), (colours().skin, width)):
        pen = QPen(QColor(colour), own_width, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin)
        painter.strokePath(path, pen)


def paint_hand(painter: QPainter, aperture: float) -> None:
    """Draw a hand with its thumb on the right. `aperture` is −1 for a fist, 0 when relaxed, and 1 when wide open."""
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
        _stroke(painter, points[:2], 16)
        _stroke(painter, points[1:] if curl > 0.6 else points, 16)
    points = [QPointF(24, -24)]
    for length, angle in ((32, 58 - 50 * curl), (30, 52 - 125 * curl)):
        points.append(points[-1] + QPointF(math.sin(math.radians(angle)), -math.cos(math.radians(angle))) * length)
    _stroke(painter, points, 19)


class HandView(QWidget):
    """The patient's own palm, as they see it."""

    def __init__(self, side: Side) -> None:
        super().__init__()
        self._side = side
        self.aperture = 0.0
        self.setMinimumSize(110, 110)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def move_towards(self, aperture: float) -> None:
        """Ease one frame's way towards an aperture, from −1 to 1 as in `paint_hand`."""
        step = 0.25 * (max(-1.0, min(1.0, aperture)) - self.aperture)
        if abs(step) > 0.002:
            self.aperture += step
            self.update()

    @override
    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            scale = min(self.width(), self.height()) / 190
            painter.translate(QRectF(self.rect()).center())
            painter.scale(scale if self._side == "right" else -scale, scale)
            painter.translate(-10, 78)
            paint_hand(painter, self.aperture)
