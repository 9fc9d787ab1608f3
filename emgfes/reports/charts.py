"""Plain charts, drawn as vectors so that they print sharply and their words stay text."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator
from reportlab.lib.colors import HexColor
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import Flowable

from emgfes.reports.fonts import BOLD, REGULAR, shortened
from emgfes.reports.layout import GREY, INK, RULE, WIDTH

Values = np.typing.NDArray[np.float64]
HEIGHT = 44 * mm
_SIZE = 7
_LEFT, _RIGHT, _BELOW, _LEGEND_ROW = 30, 28, 24, 10


class Curve(NamedTuple):
    label: str
    colour: str
    x: Values
    y: Values  # NaN leaves a gap
    look: Literal["line", "dots", "bars", "dashes"] = "line"


class Axis(NamedTuple):
    low: float
    high: float
    ticks: list[tuple[float, str]]
    title: str = ""


def thinned(x: Values, y: Values, bins: int = 600) -> tuple[Values, Values]:
    """The least and the most of each stretch of x, so that no peak is lost."""
    if len(x) <= 2 * bins:
        return x, y
    ordered = np.maximum.accumulate(x)
    starts = np.unique(np.searchsorted(ordered, np.linspace(ordered[0], ordered[-1], bins, endpoint=False)))
    stops = np.append(starts[1:], len(x)) - 1
    # The last value comes too, so that a level which then holds for long is drawn where it held.
    xs = np.column_stack([x[starts], x[starts], x[starts], x[stops]])
    ys = np.column_stack([y[starts], np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts), y[stops]])
    return xs.ravel(), ys.ravel()


class Chart(Flowable):
    """Curves over an axis, from zero up. `moments` are drawn as upright lines at their x."""

    def __init__(
        self, title: str, axis: Axis, curves: Sequence[Curve], moments: Sequence[Curve] = (), width: float = WIDTH
    ) -> None:
        super().__init__()
        self._title, self._axis, self._curves, self._moments = title, axis, curves, moments
        self._named = [curve for curve in (*curves, *moments) if curve.label]
        self._columns = int(width // 115)
        legend = _LEGEND_ROW * max(1, -(-len(self._named) // self._columns))
        self.width, self.height = width, HEIGHT + legend
        values = np.concatenate([[0.0], *(curve.y[np.isfinite(curve.y)] for curve in curves)])
        locator = MaxNLocator(4, steps=[1, 2, 5, 10], integer=bool((values % 1 == 0).all()))
        self._levels = [float(level) for level in locator.tick_values(values.min(), 1.02 * values.max() or 1.0)]
        self._top = HEIGHT - 24
        self.spaceBefore = self.spaceAfter = 5

    def wrap(self, aW: float, aH: float) -> tuple[float, float]:
        return self.width, self.height

    def draw(self) -> None:
        self._draw_axes()
        for moment in self._moments:
            self._pen(moment, 0.6)
            self.canv.lines([(x, _BELOW, x, self._top) for x in sorted({round(self._x(x), 1) for x in moment.x})])
        for number, curve in enumerate(self._curves, 1):
            self._draw_curve(curve, covered=number < len(self._curves))
        self._draw_legend()

    def _x(self, value: float) -> float:
        share = (value - self._axis.low) / (self._axis.high - self._axis.low)
        return float(_LEFT + share * (self.width - _LEFT - _RIGHT))

    def _y(self, value: float) -> float:
        low, high = self._levels[0], self._levels[-1]
        return float(_BELOW + (value - low) / (high - low) * (self._top - _BELOW))

    def _pen(self, curve: Curve, width: float) -> None:
        self.canv.setStrokeColor(HexColor(curve.colour))
        self.canv.setFillColor(HexColor(curve.colour))
        self.canv.setLineWidth(width)
        self.canv.setLineJoin(1)
        self.canv.setDash([3, 2] if curve.look == "dashes" else [])

    def _draw_axes(self) -> None:
        canvas = self.canv
        canvas.setFillColor(INK)
        canvas.setFont(BOLD, 8)
        canvas.drawString(0, self.height - 13, self._title)
        canvas.setFont(REGULAR, _SIZE)
        canvas.setFillColor(GREY)
        canvas.setStrokeColor(RULE)
        canvas.setLineWidth(0.4)
        for level in self._levels:
            canvas.line(_LEFT, self._y(level), self.width - _RIGHT, self._y(level))
            canvas.drawRightString(_LEFT - 4, self._y(level) - 2.5, f"{level:g}")
        for value, label in self._axis.ticks:
            canvas.line(self._x(value), _BELOW, self._x(value), _BELOW - 3)
            canvas.drawCentredString(self._x(value), _BELOW - 11, label)
        canvas.drawCentredString((_LEFT + self.width - _RIGHT) / 2, _BELOW - 21, self._axis.title)

    def _draw_curve(self, curve: Curve, covered: bool) -> None:
        """One that a later curve may cover has larger dots, which show around equal values."""
        self._pen(curve, 0.6 if curve.look == "line" else 2 if covered else 0.9)
        points = [(self._x(x), self._y(y)) for x, y in zip(curve.x, curve.y, strict=True)]
        if curve.look == "bars":
            half = min(18, 0.35 * (self.width - _LEFT - _RIGHT) / max(1, len(points)))
            for x, y in points:
                self.canv.rect(x - half, _BELOW, 2 * half, y - _BELOW, stroke=0, fill=1)
            return
        path, joined = self.canv.beginPath(), False
        for x, y in points:
            if known := bool(np.isfinite(y)):
                (path.lineTo if joined else path.moveTo)(round(x, 1), round(y, 1))
            joined = known
        if np.isfinite(curve.y).any():
            self.canv.drawPath(path)
        if curve.look == "dots" and len(points) <= 60:
            for x, y in points:
                self.canv.circle(x, y, 2.8 if covered else 1.6, stroke=0, fill=1)

    def _draw_legend(self) -> None:
        room, x = (self.width - _LEFT) / self._columns, float(_LEFT)
        for number, curve in enumerate(self._named):
            row, column = divmod(number, self._columns)
            x, y = x if column else _LEFT, self.height - 25 - row * _LEGEND_ROW
            self._pen(curve, 5 if curve.look == "bars" else 1.2)
            self.canv.line(x, y + 2.5, x + 12, y + 2.5)
            self.canv.setFillColor(GREY)
            x += 16
            for font, piece in shortened(curve.label, _SIZE, room - 28):
                self.canv.setFont(font, _SIZE)
                self.canv.drawString(x, y, piece)
                x += stringWidth(piece, font, _SIZE)
            x += 12
