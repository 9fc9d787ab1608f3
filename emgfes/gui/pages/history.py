"""A patient's sessions, trends and dose, and getting them out."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QListWidget
from typing_extensions import override

from emgfes.engine.messages import Report
from emgfes.gui.fitting import WrappingRow
from emgfes.gui.jobs import JobLine
from emgfes.gui.page import Page
from emgfes.gui.record_plots import DosePlot, TrendPlot
from emgfes.gui.widgets import button, card, choice, column, label, row, tick_box
from emgfes.records.progress import trends, weeks
from emgfes.records.sessions import COMFORT, SKIN, describe, sessions_of
from emgfes.records.store import Store
from emgfes.records.tolerance import notes_of
from emgfes.records.upkeep import files_folder
from emgfes.text import tr


class HistoryPage(Page):
    """The selected patient's sessions, and the notes that belong to none, newest first."""

    @override
    def build(self) -> None:
        assert self.clinic.selected_id is not None
        store, self._patient_id = self.clinic.store, self.clinic.selected_id
        patient, self._sessions = store.patient(self._patient_id), sessions_of(store, self._patient_id)
        self.first_focus = self.list = QListWidget()
        self._notes = notes_of(store, self._patient_id)[::-1]
        self._by_id = {session.id: session for session in self._sessions}
        for made, number, _ in self._notes:
            title = tr("Skin and pain") if number is None else self._by_id[number].setup.title
            self.list.addItem(f"{made:%Y-%m-%d %H:%M}  {title}")
        self._session_chosen = False
        self.details = label(tr("No sessions yet"))
        self.list.currentRowChanged.connect(self._show)
        self.list.setCurrentRow(0)
        known, trend_plot = trends(self._sessions), TrendPlot()
        self.trend_plot = trend_plot
        self.trend = choice({index: str(trend.title) for index, trend in enumerate(known)})
        self.trend.currentIndexChanged.connect(lambda index: trend_plot.show_trend(known[index]))
        for trend in known[:1]:
            trend_plot.show_trend(trend)
        self.job = JobLine(store.folder)
        self.format = choice({"csv": "CSV", "bdf": "BDF+", "bids": "EMG-BIDS"})
        self._identified = tick_box(tr("With name and notes"))
        self._actions = [
            button(tr("Session PDF"), lambda: self._report(self.clinic.session_id)),
            button(tr("Progress PDF"), lambda: self._report(None)),
            button(tr("Export"), self._export),
            self.exit(tr("Open session"), "view", "primary"),
            self.exit(tr("Skin and pain"), "amend"),
        ]
        plots = column(card(self.trend, trend_plot), card(DosePlot(weeks(self._sessions, patient))), stretch=(3, 2))
        session_pdf, progress_pdf, export, view, amend = self._actions
        self._of_a_session = session_pdf, view, amend
        files = WrappingRow(session_pdf, progress_pdf, None, self.format, self._identified, export)
        body = column(row(column(self.list, card(self.details)), plots, stretch=(1, 1)), files, stretch=(1,))
        self._ways_out = back, note = self.back(), self.exit(tr("Add a note"), "note")
        footer = back, button(tr("Open folder"), self._open_folder), self.job, note, amend, view
        self.lay_out(f"{tr('Sessions')}  ·  {patient.name[:50]}", "", body, *footer)

    @override
    def refresh(self, reports: Sequence[Report]) -> None:
        for action in self._actions:
            possible = self._session_chosen if action in self._of_a_session else bool(self._sessions)
            action.setEnabled(possible and not self.job.busy)
        for way_out in self._ways_out:
            way_out.setEnabled(not self.job.busy)  # work left running could stall the window during stimulation
        self.job.poll()

    def _show(self, index: int) -> None:
        _, number, noted = self._notes[index]
        self._session_chosen, lines = number is not None, []
        if number is not None:
            self.clinic.session_id, setup, summary = number, self._by_id[number].setup, self._by_id[number].summary
            lines += ["  ·  ".join([str(setup.method), *[tr("Simulated")] * setup.simulated])]
            lines += [tr("Interrupted: the program ended before the session did.")] * (not summary.finished)
            lines += [str(summary.stop_cause.text)] if summary.stop_cause else []
            lines += ["  ·  ".join(f"{title}: {value}".replace(" ", "\xa0") for title, value in describe(summary))]
        lines += [f"{tr('Comfort')}: {COMFORT[noted.comfort]}  ·  {tr('Skin under the pads')}: {SKIN[noted.skin]}"]
        self.details.setText("\n".join([*lines, " ".join(noted.notes.split())[:120]]).strip())

    def _report(self, session_id: int | None) -> None:
        def write(store: Store) -> Path:
            from emgfes.reports.progress import write_progress_report  # heavy, and seldom needed
            from emgfes.reports.session import write_session_report

            folder = files_folder(store, self._patient_id)
            path = folder / (f"progress-{date.today()}.pdf" if session_id is None else f"session-{session_id}.pdf")
            if session_id is None:
                write_progress_report(store, self._patient_id, path)
            else:
                write_session_report(store, session_id, path)
            return path

        self.job.start(write, lambda path: tr("Saved as {name}", name=path.name))

    def _export(self) -> None:
        kind, identified, job = str(self.format.currentData()), self._identified.isChecked(), self.job

        def write(store: Store) -> Path:
            from emgfes.exports.export import export_sessions

            folder = files_folder(store, self._patient_id) / (kind + "-identified" * identified)
            numbers = [session.id for session in self._sessions]
            export_sessions(store, numbers, kind, folder, identified, lambda share: setattr(job, "share", share))
            return folder

        job.start(write, lambda path: tr("Saved as {name}", name=path.name))

    def _open_folder(self) -> None:
        folder = files_folder(self.clinic.store, self._patient_id)
        self.job.message.setText(str(folder))
        QDesktopServices.openUrl(QUrl.fromLocalFile(folder))
