"""Plots. The live ones keep fixed-size buffers and steady axes, so that a frame costs little and memory stays flat."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QFont

from emgfes.control.therapy import Decision
from emgfes.engine.exercises import signed
from emgfes.gui.theme import colours
from emgfes.pipeline.hops import HOP_S
from emgfes.samples import Block, Floats, Span
from emgfes.text import Text, tr

SPAN_S = 8.0
MOVEMENTS = {"rest": Text("Rest"), "close": Text("Closing"), "open": Text("Opening")}


def channel_colour(index: int) -> str:
    return (colours().close, colours().open, colours().muted)[min(index, 2)]


class Plot(pg.PlotWidget):  # type: ignore[misc]
    def __init__(self, title: str) -> None:
        super().__init__(background=colours().card, enableMenu=False)
        self.setAccessibleName(title)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setFrameStyle(0)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.setMinimumHeight(90)
        self.setTitle(title, color=colours().muted, size="11pt", justify="left")
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(colours().line)
            self.getAxis(side).setTextPen(colours().muted)
            self.getAxis(side).setStyle(maxTickLevel=0, tickFont=QFont(self.font().family(), 10))
            self.getAxis(side).enableAutoSIPrefix(False)
        self.getAxis("left").setWidth(70)

    def curve(self, colour: str, width: int = 1) -> pg.PlotCurveItem:
        curve = pg.PlotCurveItem(pen=pg.mkPen(colour, width=width), skipFiniteCheck=True)
        curve.setSegmentedLineMode("on" if width > 1 else "auto")
        self.addItem(curve, ignoreBounds=True)
        return curve


class Strip(Plot):
    """The last `SPAN_S` of some signals, scrolling."""

    def __init__(self, title: str, pens: Sequence[str], rate_hz: float, width: int = 2) -> None:
        super().__init__(title)
        self.values = np.zeros((round(SPAN_S * rate_hz), len(pens)))
        self._time_s = np.linspace(-SPAN_S, 0, len(self.values))
        self._curves = [self.curve(colour, width) for colour in pens]
        self._top = 0.0
        self.setXRange(-SPAN_S, 0, padding=0)
        self.hideAxis("bottom")

    def add(self, rows: Floats) -> None:
        if len(rows):
            self.values = np.concatenate([self.values, np.nan_to_num(rows)])[-len(self.values) :]

    def show_values(self, values: Floats) -> None:
        if self.isVisible():
            for curve, own in zip(self._curves, values.T, strict=True):
                curve.setData(self._time_s, own)

    def fit(self, needed: float) -> bool:
        """Choose a round top, and keep it while it serves. Returns whether it changed."""
        if self._top / 5 < needed <= self._top:
            return False
        decade = 10 ** math.floor(math.log10(needed))
        self._top = next(decade * step for step in (1, 2, 3, 5, 10) if decade * step >= needed)
        self.setYRange(0, self._top, padding=0.1)
        self.getAxis("left").setTicks([[(value, f"{value:g}") for value in (0, self._top / 2, self._top)]])
        return True


class RawPlot(Strip):
    """Each channel in a lane of its own, less its electrode offset."""

    def __init__(self, channels: int, rate_hz: float) -> None:
        super().__init__(tr("Raw EMG"), [channel_colour(n) for n in range(channels)], rate_hz, width=1)
        self._lanes = -np.arange(channels)
        self._started = False
        self.setYRange(0.5 - channels, 0.5, padding=0)
        self.getAxis("left").setTicks([[(-n, str(n + 1)) for n in range(channels)]])

    def take(self, blocks: Sequence[Block]) -> None:
        for block in blocks:
            if not self._started:
                self.values[:], self._started = block.uv[0], True
            self.add(block.uv)
        centred = self.values - self.values.mean(axis=0)
        lane_uv = min(4000.0, max(100.0, 10 * float(centred.std(axis=0).max())))
        self.show_values(np.clip(centred / lane_uv, -0.5, 0.5) + self._lanes)


class EnvelopePlot(Strip):
    def __init__(self, channels: int, thresholds_uv: Sequence[float]) -> None:
        super().__init__(tr("Envelopes and thresholds (µV)"), [channel_colour(n) for n in range(channels)], 1 / HOP_S)
        self._least_top_uv = max(5.0, 4 * max(thresholds_uv, default=0.0))
        for index, uv in enumerate(thresholds_uv):
            self.addLine(y=uv, pen=pg.mkPen(channel_colour(index), style=Qt.PenStyle.DashLine))

    def take(self, decisions: Sequence[Decision]) -> None:
        self.add(np.array([d.intent.envelope_uv or (0.0,) * self.values.shape[1] for d in decisions]))
        self.fit(max(self._least_top_uv, float(self.values.max())))
        self.show_values(self.values)


class CurrentPlot(Strip):
    def __init__(self, ceiling_ma: float) -> None:
        super().__init__(tr("Current (mA)"), [colours().close, colours().open], 1 / HOP_S)
        self.fit(ceiling_ma)

    def take(self, decisions: Sequence[Decision]) -> None:
        self.add(np.array([(d.drive.close.current_ma, d.drive.open.current_ma) for d in decisions]))
        self.show_values(self.values)


class TrackingPlot(Strip):
    """The line to follow, with what is coming, and the effort made. Up is opening."""

    _AHEAD_S = 5.0

    def __init__(self) -> None:
        super().__init__(tr("Follow the line"), [colours().accent], 1 / HOP_S, width=3)
        self._target = self.curve(colours().band, 12)
        self._target.setZValue(-1)
        self._target_s = np.arange(-SPAN_S, self._AHEAD_S, 0.1)
        self.setRange(xRange=(-SPAN_S, self._AHEAD_S), yRange=(-1.25, 1.25), padding=0)
        self.getAxis("left").setTicks([[(1, tr("Open")), (0, tr("Relax")), (-1, tr("Close"))]])

    def take(self, decisions: Sequence[Decision], target_at: Callable[[float], float], now_s: float) -> None:
        self.add(np.array([[signed(d.intent.state, min(1.2, d.intent.effort))] for d in decisions]))
        self.show_values(self.values)
        self._target.setData(self._target_s, np.array([target_at(now_s + s) for s in self._target_s]))


class SeparationPlot(Plot):
    """A point for each repetition: well-separated movements form three distant groups."""

    def __init__(self, levels: Sequence[tuple[Span, Floats]]) -> None:
        super().__init__(tr("Each repetition"))
        legend = self.addLegend(offset=(-5, 5), labelTextColor=colours().text, labelTextSize="11pt")
        for (movement, title), symbol in zip(MOVEMENTS.items(), "ost", strict=True):
            points = np.array([uv for span, uv in levels if span.movement == movement])
            if len(points):
                x, y = points[:, 0], points[:, min(1, points.shape[1] - 1)]
                item = pg.ScatterPlotItem(
                    x, y, symbol=symbol, size=16, brush=colours().of(movement), pen=colours().card
                )
                self.addItem(item)
                legend.addItem(item, str(title))
        self.setLabel("bottom", tr("Channel {n} (µV)", n=1), color=colours().muted)
        self.setLabel("left", tr("Channel {n} (µV)", n=2), color=colours().muted)
