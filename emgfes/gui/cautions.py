"""A method's warnings, and the tick that acknowledges them."""

from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from emgfes.gui.widgets import column, label, tick_box
from emgfes.text import Text, tr


class Cautions(QWidget):
    """A list of warnings, with one tick for all of them."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: Sequence[Text] = ()
        self.words, self.tick = label("", "bad"), tick_box(tr("I have read these warnings"))
        self.setLayout(layout := column(self.words, self.tick))
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        self.words.hide()
        self.tick.hide()

    @property
    def acknowledged(self) -> bool:
        """Whether the warnings are ticked, or there are none."""
        return not self._shown or self.tick.isChecked()

    def show_cautions(self, cautions: Sequence[Text]) -> None:
        """Show these warnings. If they differ from the last ones, the tick is cleared."""
        if cautions != self._shown:
            self._shown = cautions
            self.words.setText("\n".join(f"⚠  {caution}" for caution in cautions))
            self.tick.setChecked(False)
            for widget in (self.words, self.tick):
                widget.setVisible(bool(cautions))
