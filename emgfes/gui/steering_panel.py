"""The further settings of a running session. They stay folded away until the therapist asks for them."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget
from typing_extensions import override

from emgfes.clinic.dials import Dial
from emgfes.clinic.treatment import Treatment
from emgfes.control.steering import Setting
from emgfes.gui.widgets import button, column, label, row, scrolling, tick_box
from emgfes.records.change_words import SETTINGS, value_text
from emgfes.records.wording import output_title, outputs_in_use
from emgfes.text import tr

_LEAST_CAPTION_PX = 150  # a long name is cut, or it would push the trims off a narrow screen


class DialView(QWidget):
    """A figure between − and +. Unlike a `Stepper` it keeps no value: it shows what the engine has taken."""

    def __init__(self, title: str, turn: Callable[[int], object]) -> None:
        super().__init__()
        self.figure = label(wrap=False, centred=True)
        self.figure.setMinimumWidth(62)
        self.less, self.more = button("−", partial(turn, -1), "nudge"), button("+", partial(turn, 1), "nudge")
        for widget, name in ((self.less, tr("Less")), (self.more, tr("More"))):
            widget.setAccessibleName(f"{title}: {name}")
        self.setLayout(layout := row(self.less, self.figure, self.more))
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)


class SteeringPanel(QWidget):
    """A row for each output, with its switch and its width, and one for each setting of the whole session."""

    def __init__(self, treatment: Treatment) -> None:
        super().__init__()
        self._treatment, self._steerer = treatment, treatment.steerer
        self.views: dict[Dial, DialView] = {}
        self.switches: dict[str, QCheckBox] = {}
        self._grid = QGridLayout()
        self._grid.setVerticalSpacing(4)
        self._grid.setColumnStretch(0, 1)
        for name, called in outputs_in_use(treatment.prescribed).items():
            self.switches[name] = tick_box(str(output_title(called)), True)
            self.switches[name].clicked.connect(partial(self._switch, name))
            self._add(Dial(Setting.WIDTH, name), self.switches[name], self.switches[name].text())
        for dial in self._steerer.dials:
            self._add(dial, label(title := str(SETTINGS[dial.setting])), title)
        hint = label(tr("Switching an output, or changing the frequency, ends the current for a moment."), "muted")
        self._content = column(self._grid, hint, None)
        self._area = scrolling(self._content)
        self.setLayout(layout := column(self._area))
        for own in (layout, self._content):
            own.setContentsMargins(0, 0, 0, 0)

    @override
    def minimumSizeHint(self) -> QSize:
        """Wide enough for its rows, in whichever sizes the theme now has, so that it scrolls only downwards."""
        width_px = self._content.minimumSize().width() + self._area.verticalScrollBar().sizeHint().width()
        return QSize(width_px, super().minimumSizeHint().height())

    def show_settings(self) -> None:
        """Show where every setting stands."""
        for dial, view in self.views.items():
            view.figure.setText(value_text(dial.setting, self._steerer.reading(dial)))
        for name, switch in self.switches.items():
            switch.setChecked(bool(self._steerer.reading(Dial(Setting.ON, name))))

    def _add(self, dial: Dial, caption: QWidget, title: str) -> None:
        caption.setMinimumWidth(_LEAST_CAPTION_PX)
        self._grid.addWidget(caption, len(self.views), 0)
        self._grid.addWidget(view := DialView(title, partial(self._steerer.turn, dial)), len(self.views), 1)
        self.views[dial] = view

    def _switch(self, name: str) -> None:
        self._steerer.switch(name, self.switches[name].isChecked())
