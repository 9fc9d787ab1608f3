"""The questions on pain and skin, wherever they are asked."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from emgfes.gui.widgets import choice, form
from emgfes.records.sessions import COMFORT, SKIN
from emgfes.records.tolerance import Tolerance
from emgfes.text import tr


class ToleranceForm(QWidget):
    """Comfort, skin and notes, starting from what is `known`."""

    changed = Signal()

    def __init__(self, known: Tolerance) -> None:
        super().__init__()
        self.comfort = choice({key: str(text) for key, text in COMFORT.items()}, known.comfort)
        self.skin = choice({key: str(text) for key, text in SKIN.items()}, known.skin)
        self.notes = QPlainTextEdit(known.notes, tabChangesFocus=True)
        rows = (tr("Comfort"), self.comfort), (tr("Skin under the pads"), self.skin), (tr("Notes"), self.notes)
        self.setLayout(layout := form(*rows))
        layout.setContentsMargins(0, 0, 0, 0)
        for signal in (self.comfort.currentIndexChanged, self.skin.currentIndexChanged, self.notes.textChanged):
            signal.connect(self.changed)

    @property
    def value(self) -> Tolerance:
        """The answers as they stand."""
        comfort, skin = self.comfort.currentData(), self.skin.currentData()
        return Tolerance(comfort=comfort, skin=skin, notes=self.notes.toPlainText())
