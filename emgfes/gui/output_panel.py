"""Each output of a running session: what it is delivering, and its trim."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QLayout, QWidget

from emgfes.clinic.treatment import Treatment
from emgfes.engine.messages import Status
from emgfes.gui.current_widgets import delivered_text
from emgfes.gui.theme import colours
from emgfes.gui.widgets import Stepper, card, column, label, row
from emgfes.records.wording import output_title, outputs_in_use, tuned_widths_us
from emgfes.stimulation import Delivery
from emgfes.text import tr

_MOST_CARDS = 2
_NAME_PX = 165


class OutputPanel(QWidget):
    """A large card for each of up to two outputs, and a grid for more. `step_ma` is the stimulator's step."""

    def __init__(self, treatment: Treatment, step_ma: float) -> None:
        super().__init__()
        session, profile = treatment.session, treatment.prescribed
        self._session = session
        self._outputs, self._by_width = outputs_in_use(profile), bool(tuned_widths_us(profile))
        self._colours, large = colours().of_outputs(self._outputs), len(self._outputs) <= _MOST_CARDS
        self.figures = {name: label("", "figure" if large else "heading", wrap=False) for name in self._outputs}
        self.trims: dict[str, Stepper] = {}
        for own in map(profile.prescription.of, self._outputs):
            trim = Stepper(own.functional_threshold_ma, own.motor_threshold_ma, own.highest_ma, step_ma, "mA")
            trim.changed.connect(partial(treatment.steerer.trim, own.name))
            trim.ended.connect(partial(treatment.steerer.trim_ended, own.name))
            self.trims[own.name] = trim
        graded = profile.signal.channels and not session.practice.helped
        caption = tr("At full effort") if graded else tr("Full current")
        self.setLayout(layout := self._cards(caption) if large else self._grid(caption))
        layout.setContentsMargins(0, 0, 0, 0)
        self.setFixedWidth(420 if large else 540)

    def show_delivery(self, status: Status) -> None:
        """Show what the stimulator has acknowledged on each output."""
        for name, figure in self.figures.items():
            off = (
                name in self._session.profile.stimulation.steering.switched_off
                and status.delivery is not Delivery.UNKNOWN
            )
            off &= name not in status.delivered
            figure.setText(tr("Off") if off else delivered_text(status, name, self._by_width))

    def _cards(self, caption: str) -> QLayout:
        cards = []
        for name, trim in self.trims.items():
            now = column(self._title(name, "heading"), self.figures[name])
            cards.append(card(row(now, column(label(caption, "muted"), trim), stretch=(1,))))
        return column(*cards)

    def _grid(self, caption: str) -> QLayout:
        grid = QGridLayout()
        grid.setHorizontalSpacing(24)
        grid.setVerticalSpacing(4)
        for index, (name, trim) in enumerate(self.trims.items()):
            trim.setToolTip(caption)
            cell = column(row(self._title(name, ""), None, self.figures[name]), trim)
            cell.setSpacing(0)
            grid.addLayout(cell, *divmod(index, 2))
            grid.setColumnStretch(index % 2, 1)
        return column(card(grid))

    def _title(self, name: str, role: str) -> QLabel:
        words = str(output_title(self._outputs[name]))
        title = label("", role, wrap=False)
        title.setStyleSheet(f"color: {self._colours[name]}")
        title.ensurePolished()
        title.setText(title.fontMetrics().elidedText(words, Qt.TextElideMode.ElideMiddle, _NAME_PX))
        title.setToolTip(words)
        return title
