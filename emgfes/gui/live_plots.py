"""The plots of a running session: those that its method has something to show in."""

from collections.abc import Sequence

from PySide6.QtWidgets import QFrame

from emgfes.clinic.session import Session
from emgfes.engine.messages import Report
from emgfes.gui.plots import DrivePlot, EnvelopePlot, RawPlot, TrackingPlot
from emgfes.gui.widgets import card
from emgfes.records.sessions import Exercise
from emgfes.records.wording import outputs_in_use, tuned_widths_us
from emgfes.samples import Sensor
from emgfes.text import tr


class LivePlots:
    def __init__(self, session: Session) -> None:
        self._session, profile = session, session.profile
        signal, outputs = profile.signal, outputs_in_use(profile)
        self.raw = RawPlot(signal.sensor, signal.names, signal.rate_hz) if signal.sensor is not Sensor.NONE else None
        self._strips: list[EnvelopePlot | DrivePlot] = []
        if self.raw is not None:
            # A sound arm that is only the reference would dwarf the weak muscle and its threshold.
            names = signal.names[:1] if profile.layout.same_arm else signal.names
            self._strips.append(EnvelopePlot(signal.sensor, names, profile.start_method().thresholds_uv))
        if widths_us := tuned_widths_us(profile):  # the current is then steady
            widest_us = max(most_us for _, most_us in widths_us.values())
            self._strips.append(DrivePlot(tr("Pulse width (µs)"), outputs, "width_us", widest_us))
        else:
            highest_ma = max(profile.stimulation.of(output).highest_ma for output in outputs)
            self._strips.append(DrivePlot(tr("Current (mA)"), outputs, "current_ma", highest_ma))
        self._tracking = TrackingPlot(session) if session.plan.exercise is Exercise.TRACKING else None
        self._all = [plot for plot in (self.raw, *self._strips, self._tracking) if plot is not None]
        self.card: QFrame = card(*self._all)

    def take(self, reports: Sequence[Report]) -> None:
        for plot in self._all:  # frozen, they would seem to show a current that is still on
            plot.setVisible(not self._session.asleep)
        decisions = [decision for report in reports for decision in report.decisions]
        if self.raw is not None and not self._session.asleep:
            self.raw.take([report.block for report in reports if report.block])
        for strip in (*self._strips, self._tracking):
            if strip is not None:
                strip.take(decisions)
