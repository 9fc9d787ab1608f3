"""A patient's earlier sessions."""

from PySide6.QtWidgets import QListWidget

from emgfes.gui.page import Page
from emgfes.gui.widgets import card, label, row
from emgfes.records.sessions import COMFORT, SKIN, TITLES, Exercise, describe, sessions_of
from emgfes.text import tr


class HistoryPage(Page):
    def build(self) -> None:
        assert self.clinic.selected_id is not None
        self._sessions = sessions_of(self.clinic.store, self.clinic.selected_id)[::-1]
        self.first_focus = self.list = QListWidget()
        self.list.addItems(
            [f"{s.started:%Y-%m-%d %H:%M}  {TITLES[Exercise(s.setup.exercise)]}" for s in self._sessions]
        )
        self.details = label(tr("No sessions yet"))
        self.list.currentRowChanged.connect(self._show)
        self.list.setCurrentRow(0)
        name = self.clinic.store.patient(self.clinic.selected_id).name[:80]
        self.lay_out(tr("Sessions"), name, row(self.list, card(self.details, None), stretch=(1, 1)), self.back(), None)

    def _show(self, index: int) -> None:
        session = self._sessions[index]
        summary = session.summary
        lines = [tr("Simulated")] * session.setup.simulated
        lines += [tr("Interrupted: the program ended before the session did.")] * (not summary.finished)
        lines += [f"{title}: {value}" for title, value in describe(summary)]
        lines += [f"{tr('Comfort')}: {COMFORT[summary.comfort]}", f"{tr('Skin under the pads')}: {SKIN[summary.skin]}"]
        self.details.setText("\n".join([*lines, " ".join(summary.notes.split())[:600]]))
