"""A drawing of a forearm, with the place for a pair of electrodes or pads."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QWidget

from emgfes.gui.hand import paint_hand
from emgfes.gui.theme import colours
from emgfes.records.patients import Side
from emgfes.records.protocols import Site
from emgfes.text import tr

_LENGTH = 240  # from the wrist, at y = 0, to the elbow's crease


class ForearmView(QWidget):
    def __init__(self, site: Site, side: Side, forearm_cm: float, colour: str, pads: bool) -> None:
        super().__init__()
        self._site, self._forearm_cm, self._colour, self._pads = site, forearm_cm, colour, pads
        self.thumb_on_right = (side == "right") == (site.face == "front")
        self.setMinimumSize(150, 200)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def paintEvent(self, event: QPaintEvent) -> None:
        scale = min(self.width() / 260, self.height() / 440)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(self.width() / 2, self.height() / 2 - 52 * scale)
            painter.save()
            painter.scale(scale if self.thumb_on_right else -scale, scale)
            self._paint_arm(painter)
            self._paint_pair(painter)
            painter.restore()
            self._paint_ruler(painter, scale)

    def _paint_arm(self, painter: QPainter) -> None:
        arm = QPainterPath(QPointF(-25, 10))
        arm.cubicTo(-28, 80, -50, 140, -42, _LENGTH + 25)
        arm.lineTo(42, _LENGTH + 25)
        arm.cubicTo(52, 140, 28, 80, 25, 10)
        painter.setBrush(QColor(colours().skin))
        painter.setPen(QPen(QColor(colours().skin_line), 1.5))
        painter.drawPath(arm)
        painter.drawLine(-34, _LENGTH, 34, _LENGTH)
        paint_hand(painter, 0.7)

    def _paint_pair(self, painter: QPainter) -> None:
        painter.setBrush(QColor(self._colour))
        painter.setPen(QPen(QColor("white"), 2))
        for sign in (-1, 1):
            y = _LENGTH * (1 - self._site.position + sign * self._site.spacing_cm / 2 / self._forearm_cm)
            if self._pads:
                painter.drawRoundedRect(QRectF(-21, y - 21, 42, 42), 7, 7)
            else:
                painter.drawEllipse(QPointF(0, y), 9, 9)

    def _paint_ruler(self, painter: QPainter, scale: float) -> None:
        x, elbow, middle = 62 * scale, _LENGTH * scale, _LENGTH * (1 - self._site.position) * scale
        painter.setPen(QPen(QColor(colours().text), 1.5))
        painter.drawLine(QPointF(x, elbow), QPointF(x, middle))
        for y in (elbow, middle):
            painter.drawLine(QPointF(x - 6, y), QPointF(x + 6, y))
        text = f"{self._site.position * self._forearm_cm:.0f} cm"
        painter.drawText(QRectF(x + 8, middle, 90, elbow - middle), Qt.AlignmentFlag.AlignVCenter, text)
        flags = Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight
        painter.drawText(QRectF(-x - 86, elbow - 12, 90, 24), flags, tr("elbow"))
