"""One stored session, to scroll through and to replay."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from emgfes.control.registry import CONTROLLERS
from emgfes.engine.messages import Report
from emgfes.engine.rerun import comparison, refitted, rerun_table
from emgfes.gui.jobs import JobLine
from emgfes.gui.page import Page
from emgfes.gui.plots import channel_colour
from emgfes.gui.record_plots import LongPlot, show_raw
from emgfes.gui.theme import colours
from emgfes.gui.widgets import button, card, choice, column
from emgfes.records.journal import Decisions, Kind
from emgfes.records.sessions import TITLES, load_data
from emgfes.records.store import Store
from emgfes.stimulation import Output
from emgfes.text import Text, tr

_MOST_FLAGS = 200


class ViewerPage(Page):
    def build(self) -> None:
        store = self.clinic.store
        self._data = data = load_data(store, self.clinic.session_id)
        session, duration_s = data.session, max(1.0, len(data.block) / data.rate_hz)
        titles = (
            tr("Raw EMG"),
            tr("Envelopes (µV)"),
            tr("Current (mA), against seconds"),
            tr("Current in the replay (mA)"),
        )
        self.plots = raw, envelopes, currents, replayed = [LongPlot(title, duration_s) for title in titles]
        show_raw(raw, data.block.uv, data.rate_hz)
        for index, values in enumerate(data.decisions["envelope_uv"].T):
            envelopes.show_line(str(index), channel_colour(index), data.decisions["sample"] / data.rate_hz, values)
        envelopes.setYRange(
            0, 1.2 * float(np.percentile(np.append(np.nan_to_num(data.decisions["envelope_uv"]), 1), 99.9))
        )
        self._show_currents(currents, data.decisions)
        self._flag_events(envelopes)
        for plot in self.plots[1:]:
            plot.setXLink(raw)
        for plot in (raw, envelopes):
            plot.hideAxis("bottom")
        raw.setXRange(0, duration_s, padding=0)
        self._others = {c.id: c for c in store.calibrations(session.patient_id) if c.id != session.setup.calibration_id}
        options: dict[str | int, str] = {"": tr("As it was")}
        options |= {
            name: str(kind.title) for name, kind in CONTROLLERS.items() if name != session.setup.profile.controller
        }
        options |= {n: tr("Calibration of {date}", date=f"{c.made:%Y-%m-%d %H:%M}") for n, c in self._others.items()}
        self.under, self.job, self._back = choice(options), JobLine(store.folder), self.back()
        moves = [
            button(tr("Earlier"), lambda: self.move_view(shift=-0.5)),
            button(tr("Later"), lambda: self.move_view(shift=0.5)),
            button(tr("Zoom in"), lambda: self.move_view(scale=0.4)),
            button(tr("Zoom out"), lambda: self.move_view(scale=2.5)),
        ]
        title = f"{TITLES[session.setup.exercise]}  ·  {session.started:%Y-%m-%d %H:%M}"
        title += f"  ·  {tr('Simulated')}" * session.setup.simulated
        footer = self._back, *moves, None, self.under, button(tr("Replay"), self._replay, "primary")
        self.lay_out(title, "", column(card(*self.plots), self.job, stretch=(1,)), *footer)
        replayed.hide()

    def refresh(self, reports: Sequence[Report]) -> None:
        self._back.setEnabled(not self.job.busy)
        self.job.poll()

    def move_view(self, shift: float = 0.0, scale: float = 1.0) -> None:
        start_s, stop_s = self.plots[0].getViewBox().viewRange()[0]
        middle_s, half_s = (start_s + stop_s) / 2 + shift * (stop_s - start_s), scale * (stop_s - start_s) / 2
        self.plots[0].setXRange(middle_s - half_s, middle_s + half_s, padding=0)

    def _show_currents(self, plot: LongPlot, decisions: Decisions) -> None:
        for index, output in enumerate(Output):
            plot.show_line(
                output, colours().of(output), decisions["sample"] / self._data.rate_hz, decisions["drive"][:, index, 0]
            )
        plot.setYRange(0, max(self._data.session.setup.profile.stimulation.of(output).highest_ma for output in Output))

    def _flag_events(self, plot: LongPlot) -> None:
        flagged = [
            (time_s, event) for time_s, event in self._data.timed_events() if event.kind in (Kind.FAULT, Kind.MARK)
        ]
        for index, (time_s, event) in enumerate(flagged[:_MOST_FLAGS]):
            is_fault = event.kind is Kind.FAULT
            words = str(Text.from_json(event.detail["text"])).partition(";")[0] if is_fault else event.detail["note"]
            colour = colours().bad if is_fault else colours().text
            line = plot.addLine(x=time_s, pen=pg.mkPen(colour, style=Qt.PenStyle.DashLine))
            flag = pg.InfLineLabel(line, position=0.9 - 0.2 * (index % 3), color=colour, fill=colours().card)
            flag.setFormat(words[:60].replace("{", "{{").replace("}", "}}"))

    def _replay(self) -> None:
        under, data = self.under.currentData(), self._data

        def work(store: Store) -> Decisions:
            if under in self._others:
                return rerun_table(
                    data, self._others[under].profile.with_stimulation(data.session.setup.profile.stimulation)
                )
            return rerun_table(data, refitted(store, data, under) if under else None)

        def show(decisions: Decisions) -> str:
            self.plots[-1].show()
            self._show_currents(self.plots[-1], decisions)
            return str(comparison(data.decisions, decisions))

        self.job.start(work, show)
