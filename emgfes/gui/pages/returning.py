"""A returning patient's one screen before the signal is read: the placing, the warnings and the safety questions."""

from collections.abc import Sequence

from PySide6.QtWidgets import QPushButton
from typing_extensions import override

from emgfes.clinic.calibration import after_placement
from emgfes.clinic.device_setup import ready_and_in_reach
from emgfes.clinic.returning import notes_today, obstacle, offers_opening_only, take_up, warnings_today
from emgfes.engine.messages import Report
from emgfes.gui.cautions import Cautions
from emgfes.gui.pages.placement import PlacementPage
from emgfes.gui.widgets import Item, button, column, label, row, tick_box
from emgfes.text import tr

# This screen comes by itself, with its button where the last two had theirs. A press meant for those affirms nothing.
_UNREAD_S = 1.0


class ReturningPlacementPage(PlacementPage):
    """The drawings of the outputs that will be used today. The button that goes on affirms the cut-off."""

    next: QPushButton

    @override
    def lay_out(self, title: str, lead: str, body: Item, *footer: Item) -> None:
        visit, model = self.clinic.visit, self.connection.devices.stimulator_model
        assert visit.previous is not None
        self.cautions, self._obstacle = Cautions(), obstacle(self.clinic)
        self._shown_s, self._read = self.connection.status.now_s, False
        self.opening_only = tick_box(tr("Opening only, for spastic flexors"), visit.plan.opening_only)
        self.opening_only.clicked.connect(self._switch_closing)
        self.notes = label("\n".join(map(str, notes_today(visit))))
        alerts = label("\n".join(f"⚠  {text}" for text in (self._obstacle, model.caution) if text), "bad")
        self.next = button(str(ready_and_in_reach(model)), self._affirm, "primary")
        pattern = self.exit(tr("Change the pattern"), "pattern")
        others = self.exit(tr("Change the method"), "method"), pattern
        choosing = row(self.notes, self.opening_only, stretch=(1,))
        body = column(alerts, self.cautions, choosing, body, stretch=(0, 0, 0, 1))
        body.setSpacing(2)
        super().lay_out(title, lead, body, *footer[:-1], *others, self.next)
        choosing.insertWidget(0, self.lead, 1)  # on one line, to leave the height to the drawings
        self.cautions.show_cautions(warnings_today(visit))
        self.opening_only.setVisible(offers_opening_only(visit.previous.profile))
        pattern.setVisible(not visit.layout.synergists)
        for words in (self.notes, alerts):
            words.setVisible(bool(words.text()))
        self.cautions.setVisible(not self.cautions.acknowledged)
        if not self.cautions.acknowledged:
            self.first_focus = self.cautions.tick

    @override
    def refresh(self, reports: Sequence[Report]) -> None:
        super().refresh(reports)
        was_read, self._read = self._read, self._read or abs(self.connection.status.now_s - self._shown_s) >= _UNREAD_S
        self.next.setEnabled(self._read and self.cautions.acknowledged and self._obstacle is None)
        if self._read and not was_read and self.first_focus is self.next:
            self.next.setFocus()

    def _switch_closing(self) -> None:
        take_up(self.clinic.visit, self.opening_only.isChecked())
        self.finished.emit("changed")

    def _affirm(self) -> None:
        self.clinic.visit.cut_off_in_reach = True
        self.finished.emit(after_placement(self.clinic))
