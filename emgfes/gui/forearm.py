"""A drawing of an arm, with the place for a pair of electrodes or pads, or for the amplifier itself."""

from collections.abc import Sequence
from typing import Literal

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QWidget
from typing_extensions import override

from emgfes.gui.hand import paint_hand
from emgfes.gui.theme import colours
from emgfes.records.patients import Side
from emgfes.records.protocols import Site
from emgfes.text import tr

_LENGTH = 240  # from the wrist, at y = 0, to the elbow's crease
_PAD = 42
_RULER_X = 62
_WORDS_PX = 56  # the ruler's words keep their size, so in a narrow card the arm must shrink to leave them room

Shape = Literal["electrodes", "pads", "board"]


class ForearmView(QWidget):
    """An arm with one site on it. An upper arm has its shoulder at the bottom.

    `nearby` are pads on the same face, which are drawn in outline.
    """

    def __init__(
        self, site: Site, side: Side, forearm_cm: float, colour: str, shape: Shape, nearby: Sequence[Site]
    ) -> None:
        super().__init__()
        self._site, self._forearm_cm, self._colour, self._shape = site, forearm_cm, colour, shape
        self._nearby = nearby
        self.thumb_on_right = (side == "right") == (site.face == "front")
        self.setMinimumSize(150, 200)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    @override
    def paintEvent(self, event: QPaintEvent) -> None:
        scale = min(self.width() / 260, self.height() / 440, (self.width() / 2 - _WORDS_PX) / _RULER_X)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(self.width() / 2, self.height() / 2 - 52 * scale)
            painter.save()
            painter.scale(scale if self.thumb_on_right else -scale, scale)
            painter.setBrush(QColor(colours().skin))
            painter.setPen(QPen(QColor(colours().skin_line), 1.5))
            (self._paint_upper_arm if self._site.upper_arm else self._paint_arm)(painter)
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.setPen(QPen(QColor(colours().skin_line), 1.5, Qt.PenStyle.DashLine))
            for site in self._nearby:
                self._paint_site(painter, site, "pads")
            painter.setBrush(QColor(self._colour))
            painter.setPen(QPen(QColor("white"), 2))
            self._paint_site(painter, self._site, self._shape)
            painter.restore()
            self._paint_ruler(painter, scale)

    def _paint_arm(self, painter: QPainter) -> None:
        arm = QPainterPath(QPointF(-25, 10))
        arm.cubicTo(-28, 80, -50, 140, -42, _LENGTH + 25)
        arm.lineTo(42, _LENGTH + 25)
        arm.cubicTo(52, 140, 28, 80, 25, 10)
        painter.drawPath(arm)
        painter.drawLine(-34, _LENGTH, 34, _LENGTH)
        paint_hand(painter, 0.7)

    def _paint_upper_arm(self, painter: QPainter) -> None:
        arm = QPainterPath(QPointF(-30, -130))
        arm.cubicTo(-42, -70, -42, -30, -36, 0)
        arm.cubicTo(-38, 50, -50, 110, -46, 170)
        arm.cubicTo(-64, _LENGTH + 55, 64, _LENGTH + 55, 46, 170)
        arm.cubicTo(50, 110, 38, 50, 36, 0)
        arm.cubicTo(42, -30, 42, -70, 30, -130)
        painter.drawPath(arm)
        painter.drawArc(QRectF(-14, -12, 28, 24), 180 * 16, 180 * 16)

    def _paint_site(self, painter: QPainter, site: Site, shape: Shape) -> None:
        middle, apart = _LENGTH * (1 - site.position), _LENGTH * site.spacing_cm / self._forearm_cm
        if shape == "board":
            painter.drawRect(QRectF(-33, middle - 7, 66, 14))  # its strap
            painter.drawRoundedRect(QRectF(-24, middle - 26, 48, 52), 9, 9)
            return
        size = min(_PAD, 0.75 * apart)
        for y in (middle - apart / 2, middle + apart / 2):
            if shape == "pads":
                painter.drawRoundedRect(QRectF(-size / 2, y - size / 2, size, size), 7, 7)
            else:
                painter.drawEllipse(QPointF(0, y), 9, 9)

    def _paint_ruler(self, painter: QPainter, scale: float) -> None:
        x, elbow, middle = _RULER_X * scale, _LENGTH * scale, _LENGTH * (1 - self._site.position) * scale
        painter.setPen(QPen(QColor(colours().text), 1.5))
        painter.drawLine(QPointF(x, elbow), QPointF(x, middle))
        for y in (elbow, middle):
            painter.drawLine(QPointF(x - 6, y), QPointF(x + 6, y))
        upper, position = self._site.upper_arm, self._site.position
        text = (
            f"{100 * position:.0f} %" if upper else f"{position * self._forearm_cm:.0f} cm"
        )  # only the forearm is measured
        painter.drawText(QRectF(x + 8, middle, 90, elbow - middle), Qt.AlignmentFlag.AlignVCenter, text)
        flags = Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight
        painter.drawText(QRectF(-x - 86, elbow - 12, 90, 24), flags, tr("shoulder") if upper else tr("elbow"))
        if upper:
            painter.drawText(QRectF(-x - 86, -12, 90, 24), flags, tr("elbow"))
