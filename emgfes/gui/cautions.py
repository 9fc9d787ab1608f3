"""A method's warnings, and the tick that acknowledges them."""

from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from emgfes.gui.widgets import column, label, tick_box
from emgfes.text import Text, tr


class Cautions(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._shown: Sequence[Text] = ()
        self.words, self.tick = label("", "bad"), tick_box(tr("I have read these warnings"))
        self.setLayout(layout := column(self.words, self.tick))
        layout.setContentsMargins(0, 0, 0, 0)
        self.tick.hide()

    @property
    def acknowledged(self) -> bool:
        return not self._shown or self.tick.isChecked()

    def show_cautions(self, cautions: Sequence[Text]) -> None:
        """Other warnings need another tick."""
        if cautions != self._shown:
            self._shown = cautions
            self.words.setText("\n".join(f"⚠  {caution}" for caution in cautions))
            self.tick.setChecked(False)
            self.tick.setVisible(bool(cautions))
