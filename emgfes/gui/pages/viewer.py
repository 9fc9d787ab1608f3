"""One stored session, to scroll through and to replay."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from emgfes.clinic.session_replay import comparison, interchangeable, refits, refitted, rerun_table
from emgfes.control.methods.registry import METHODS
from emgfes.engine.messages import Report
from emgfes.gui.jobs import JobLine
from emgfes.gui.page import Page
from emgfes.gui.plots import channel_colour
from emgfes.gui.record_plots import LongPlot, show_raw
from emgfes.gui.theme import colours
from emgfes.gui.widgets import button, card, choice, column
from emgfes.records.journal import Decisions, Kind
from emgfes.records.sessions import load_data
from emgfes.records.store import Store
from emgfes.records.wording import SIGNALS, outputs_in_use, tuned_widths_us
from emgfes.stimulation import Output
from emgfes.text import Text, tr

_MOST_FLAGS = 200
_CURRENTS = Text("Current (mA), against seconds"), Text("Current in the replay (mA)")
_WIDTHS = Text("Pulse width (µs), against seconds"), Text("Pulse width in the replay (µs)")


class ViewerPage(Page):
    def build(self) -> None:
        store = self.clinic.store
        self._data = data = load_data(store, self.clinic.session_id)
        session, duration_s = data.session, max(1.0, len(data.block) / data.rate_hz)
        profile, self._outputs = session.setup.profile, outputs_in_use(session.setup.profile)
        # Where the width carries the effort, the current is steady and shows nothing.
        self._field, titles = (1, _WIDTHS) if tuned_widths_us(profile) else (0, _CURRENTS)
        currents, replayed = (LongPlot(str(title), duration_s) for title in titles)
        signals = self._signal_plots(duration_s) if profile.signal.channels else []
        self.plots = [*signals, currents, replayed]
        self._show_currents(currents, data.decisions)
        self._flag_events(signals[-1] if signals else currents)
        for plot in self.plots[1:]:
            plot.setXLink(self.plots[0])
        self.plots[0].setXRange(0, duration_s, padding=0)
        self._others = {
            c.id: c
            for c in store.calibrations(session.patient_id)
            if signals and c.id != session.setup.calibration_id and interchangeable(profile, c.profile)
        }
        options: dict[str | int, str] = {"": tr("As it was")}
        options |= {name: str(METHODS[name].title) for name in refits(profile)}
        options |= {n: tr("Calibration of {date}", date=f"{c.made:%Y-%m-%d %H:%M}") for n, c in self._others.items()}
        self.under, self.job, self._back = choice(options), JobLine(store.folder), self.back()
        moves = [
            button(tr("Earlier"), lambda: self.move_view(shift=-0.5)),
            button(tr("Later"), lambda: self.move_view(shift=0.5)),
            button(tr("Zoom in"), lambda: self.move_view(scale=0.4)),
            button(tr("Zoom out"), lambda: self.move_view(scale=2.5)),
        ]
        title = f"{session.setup.title}  ·  {session.started:%Y-%m-%d %H:%M}"
        title += f"  ·  {tr('Simulated')}" * session.setup.simulated
        footer = self._back, *moves, None, self.under, button(tr("Replay"), self._replay, "primary")
        self.lay_out(title, str(session.setup.method), column(card(*self.plots), self.job, stretch=(1,)), *footer)
        replayed.hide()

    def refresh(self, reports: Sequence[Report]) -> None:
        self._back.setEnabled(not self.job.busy)
        self.job.poll()

    def move_view(self, shift: float = 0.0, scale: float = 1.0) -> None:
        start_s, stop_s = self.plots[0].getViewBox().viewRange()[0]
        middle_s, half_s = (start_s + stop_s) / 2 + shift * (stop_s - start_s), scale * (stop_s - start_s) / 2
        self.plots[0].setXRange(middle_s - half_s, middle_s + half_s, padding=0)

    def _signal_plots(self, duration_s: float) -> list[LongPlot]:
        data, signal = self._data, self._data.session.setup.profile.signal
        raw, envelopes = (LongPlot(str(title), duration_s) for title in SIGNALS[signal.sensor])
        show_raw(raw, data.block.uv, signal)
        levels, time_s = data.decisions["envelope_uv"], data.decisions["sample"] / data.rate_hz
        for index, name in enumerate(signal.names):
            envelopes.show_line(str(index), channel_colour(name, index), time_s, levels[:, index])
        envelopes.setYRange(0, 1.2 * float(np.percentile(np.append(np.nan_to_num(levels), 0), 99.9)) or 1)
        for plot in (raw, envelopes):
            plot.hideAxis("bottom")
        return [raw, envelopes]

    def _show_currents(self, plot: LongPlot, decisions: Decisions) -> None:
        stimulation, time_s = self._data.session.setup.profile.stimulation, decisions["sample"] / self._data.rate_hz
        for output, name in self._outputs.items():
            plot.show_line(
                name, colours().of(name), time_s, decisions["drive"][:, list(Output).index(output), self._field]
            )
        plot.setYRange(
            0, max((own.highest_ma, own.widest_us)[self._field] for own in map(stimulation.of, self._outputs))
        )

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
