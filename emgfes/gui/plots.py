"""Plots. The live ones keep fixed-size buffers and steady axes, so that a frame costs little and memory stays flat."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QFont

from emgfes.clinic.session import Session
from emgfes.control.chain import Decision
from emgfes.control.methods.base import MIRROR, Layout
from emgfes.gui.theme import colours
from emgfes.pipeline.hops import HOP_S
from emgfes.records.wording import MOVEMENTS, SIGNALS, SYNERGIST, channel_hue
from emgfes.samples import Block, Floats, Sensor, Span
from emgfes.stimulation import Output, State
from emgfes.text import tr

SPAN_S = 8.0


def channel_colour(name: str, index: int) -> str:
    return colours().of(channel_hue(name, index))


def _channel_colours(names: Sequence[str]) -> list[str]:
    return [channel_colour(name, index) for index, name in enumerate(names)]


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

    def fit(self, needed: float, signed: bool = False) -> bool:
        """Choose a round top, and keep it while it serves. Returns whether it changed."""
        if self._top / 5 < needed <= self._top:
            return False
        decade = 10 ** math.floor(math.log10(needed))
        self._top = next(decade * step for step in (1, 2, 3, 5, 10) if decade * step >= needed)
        low = -self._top if signed else 0
        self.setYRange(low, self._top, padding=0.1)
        self.getAxis("left").setTicks([[(value, f"{value:g}") for value in (low, (low + self._top) / 2, self._top)]])
        return True


class RawPlot(Strip):
    """EMG in a lane a channel, less its electrode offset. Acceleration on one scale, less gravity."""

    def __init__(self, sensor: Sensor, names: Sequence[str], rate_hz: float) -> None:
        self._in_lanes, channels = sensor is Sensor.EMG, len(names)
        super().__init__(str(SIGNALS[sensor].raw), _channel_colours(names), rate_hz, width=1)
        self._lanes = -np.arange(channels)
        self._started = False
        if self._in_lanes:
            self.setYRange(0.5 - channels, 0.5, padding=0)
            self.getAxis("left").setTicks([[(-n, str(n + 1)) for n in range(channels)]])

    def take(self, blocks: Sequence[Block]) -> None:
        for block in blocks:
            if not self._started:
                self.values[:], self._started = block.uv[0], True
            self.add(block.uv)
        centred = self.values - self.values.mean(axis=0)
        if self._in_lanes:
            lane_uv = min(4000.0, max(100.0, 10 * float(centred.std(axis=0).max())))
            self.show_values(np.clip(centred / lane_uv, -0.5, 0.5) + self._lanes)
        else:
            self.fit(max(0.1, float(np.abs(centred).max())), signed=True)
            self.show_values(centred)


class EnvelopePlot(Strip):
    def __init__(self, sensor: Sensor, names: Sequence[str], thresholds_uv: Sequence[float]) -> None:
        is_emg, pens = sensor is Sensor.EMG, _channel_colours(names)
        super().__init__(
            tr("Envelopes and thresholds (µV)") if is_emg else str(SIGNALS[sensor].envelope), pens, 1 / HOP_S
        )
        self._least_top_uv = max(5.0 if is_emg else 0.05, 4 * max(thresholds_uv, default=0.0))
        for colour, uv in zip(pens, thresholds_uv, strict=False):
            self.addLine(y=uv, pen=pg.mkPen(colour, style=Qt.PenStyle.DashLine))

    def take(self, decisions: Sequence[Decision]) -> None:
        shown = self.values.shape[1]
        self.add(np.array([d.intent.envelope_uv[:shown] or (0.0,) * shown for d in decisions]))
        self.fit(max(self._least_top_uv, float(self.values.max())))
        self.show_values(self.values)


class DrivePlot(Strip):
    """One field of each output's pulse."""

    def __init__(self, title: str, outputs: Mapping[Output, str], field: str, top: float) -> None:
        super().__init__(title, [colours().of(name) for name in outputs.values()], 1 / HOP_S)
        self._outputs, self._field = outputs, field
        if SYNERGIST in outputs.values():  # or it would hide the first, which it often equals
            self._curves[0].setPen(pg.mkPen(colours().of(next(iter(outputs.values()))), width=6))
        self.fit(top)

    def take(self, decisions: Sequence[Decision]) -> None:
        self.add(np.array([[getattr(d.drive.of(output), self._field) for output in self._outputs] for d in decisions]))
        self.show_values(self.values)


class TrackingPlot(Strip):
    """The line to follow, with what is coming, and the effort made. Up is opening, or the only movement."""

    _AHEAD_S = 5.0

    def __init__(self, session: Session) -> None:
        super().__init__(tr("Follow the line"), [colours().accent], 1 / HOP_S, width=3)
        self._session, helped = session, session.practice.helped
        self._up = -1 if helped is State.CLOSE else 1
        self._target = self.curve(colours().band, 12)
        self._target.setZValue(-1)
        self._target_s = np.arange(-SPAN_S, self._AHEAD_S, 0.1)
        self.setRange(xRange=(-SPAN_S, self._AHEAD_S), yRange=(-0.2 if helped else -1.25, 1.25), padding=0)
        self.getAxis("left").setTicks([[(self._up, tr("Open")), (0, tr("Relax")), (-self._up, tr("Close"))]])

    def take(self, decisions: Sequence[Decision]) -> None:
        session = self._session
        self.add(np.clip([[self._up * session.practice.effort(d.intent)] for d in decisions], -1.2, 1.2))
        self.show_values(self.values)
        targets = [self._up * session.schedule.target_at(session.elapsed_s + s) for s in self._target_s]
        self._target.setData(self._target_s, np.array(targets))


class RepetitionPlot(Plot):
    """For one muscle, a bar for each rest and repetition: the efforts should stand well above the others."""

    def __init__(self, levels: Sequence[tuple[Span, Floats]], layout: Layout, sensor: Sensor) -> None:
        super().__init__(tr("Each repetition (µV)") if sensor is Sensor.EMG else tr("Shaking in each repetition (g)"))
        legend = self.addLegend(offset=(-5, 5), labelTextColor=colours().text, labelTextSize="11pt", colCount=2)
        for state in layout.states:
            places = [n for n, (span, _) in enumerate(levels) if layout.targets[span.movement] is state]
            heights = [levels[n][1][0] for n in places]
            self.addItem(
                bars := pg.BarGraphItem(x=places, height=heights, width=0.7, brush=colours().of(state), pen=None)
            )
            legend.addItem(bars, str(MOVEMENTS[state]))
        self.setYRange(0, 1.2 * max(float(level[0]) for _, level in levels) or 1)
        self.getAxis("bottom").setTicks([[(n, str(n // 2 + 1)) for n in range(1, len(levels), 2)]])


class SeparationPlot(Plot):
    """A point for each repetition: well-separated movements form three distant groups."""

    def __init__(self, levels: Sequence[tuple[Span, Floats]]) -> None:
        super().__init__(tr("Each repetition"))
        legend = self.addLegend(offset=(-5, 5), labelTextColor=colours().text, labelTextSize="11pt")
        for movement, symbol in zip(MIRROR.states, "ost", strict=True):
            points = np.array([uv for span, uv in levels if span.movement == movement])
            if len(points):
                x, y = points[:, 0], points[:, min(1, points.shape[1] - 1)]
                item = pg.ScatterPlotItem(
                    x, y, symbol=symbol, size=16, brush=colours().of(movement), pen=colours().card
                )
                self.addItem(item)
                legend.addItem(item, str(MOVEMENTS[movement]))
        self.setLabel("bottom", tr("Channel {n} (µV)", n=1), color=colours().muted)
        self.setLabel("left", tr("Channel {n} (µV)", n=2), color=colours().muted)
