"""What every screen is."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import ClassVar

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton, QWidget

from emgfes.clinic.visit import Clinic
from emgfes.engine.messages import Report
from emgfes.gui.widgets import Item, button, column, label, row
from emgfes.text import tr


class Stage(Enum):
    PATIENT = auto()
    DEVICES = auto()
    CALIBRATION = auto()
    CURRENTS = auto()
    SESSION = auto()


class Page(QWidget):
    """It does not know what comes next: it emits an outcome, and the flow table decides."""

    finished = Signal(str)
    stage: ClassVar[Stage] = Stage.PATIENT
    locked = False  # the patient has the controls

    def __init__(self, clinic: Clinic) -> None:
        super().__init__()
        self.clinic = clinic
        self.connection = clinic.connection
        self.first_focus: QWidget | None = None
        self.build()

    def build(self) -> None:
        raise NotImplementedError

    def refresh(self, reports: Sequence[Report]) -> None:
        """Called once a frame, with what the engine has reported since the last."""

    def stopped(self) -> None:
        """Stop was pressed. The current has been dealt with already."""

    def reconnected(self) -> None:
        """A new engine is starting, which knows nothing of this screen."""

    def leave(self) -> None:
        """The screen is about to go."""

    def exit(self, text: str, outcome: str, role: str = "") -> QPushButton:
        return button(text, lambda: self.finished.emit(outcome), role)

    def back(self) -> QPushButton:
        return self.exit(tr("Back"), "back")

    def lay_out(self, title: str, lead: str, body: Item, *footer: Item) -> None:
        """The last item of the footer is the obvious next step."""
        self.heading, self.lead = label(title, "title"), label(lead, "muted")
        self.lead.setVisible(False)
        self.setLayout(layout := column(self.heading, self.lead, body, row(*footer), stretch=(0, 0, 1, 0)))
        self.lead.setVisible(bool(lead))
        layout.setContentsMargins(28, 14, 28, 16)
        if self.first_focus is None and isinstance(footer[-1], QWidget):
            self.first_focus = footer[-1]
