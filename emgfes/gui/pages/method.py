"""Choosing a controller. Its form is made from what it declares."""

from typing import Any, Literal, get_args, get_origin

from PySide6.QtWidgets import QCheckBox, QComboBox, QStackedWidget, QWidget

from emgfes.control.registry import CONTROLLERS
from emgfes.gui.page import Page, Stage
from emgfes.gui.widgets import Stepper, button, card, choice, column, form, label, row, tick_box
from emgfes.schema import Schema
from emgfes.text import tr

_MOST_CHANNELS = 8


class OptionsForm(QWidget):
    """A control for each option that has a title."""

    def __init__(self, options: type[Schema]) -> None:
        super().__init__()
        self.controls: dict[str, QWidget] = {}
        rows = []
        for name, field in options.model_fields.items():
            if field.title is None:
                continue
            hints: Any = field.json_schema_extra or {}
            if get_origin(field.annotation) is Literal:
                titles = dict(zip(get_args(field.annotation), map(tr, hints["titles"]), strict=True))
                self.controls[name] = choice(titles, field.default)
            elif field.annotation is bool:
                self.controls[name] = tick_box("", field.default)
            else:
                low, high = field.metadata[0].ge, field.metadata[1].le
                self.controls[name] = Stepper(field.default, low, high, hints["step"], hints.get("unit", ""))
            rows.append((tr(field.title), self.controls[name]))
        self.setLayout(layout := form(*rows))
        layout.setContentsMargins(0, 0, 0, 0)

    @property
    def values(self) -> dict[str, Any]:
        return {name: _value(control) for name, control in self.controls.items()}


class MethodPage(Page):
    stage = Stage.CALIBRATION

    def build(self) -> None:
        self.method = choice(
            {name: str(kind.title) for name, kind in CONTROLLERS.items()}, self.clinic.visit.controller
        )
        self._about = label()
        self.forms = {name: OptionsForm(kind.options_type) for name, kind in CONTROLLERS.items()}
        self._stack = QStackedWidget()
        for options in self.forms.values():
            self._stack.addWidget(options)
        self.ring = tick_box(tr("Use a ring of {n} electrode pairs, which needs no exact placement", n=_MOST_CHANNELS))
        body = row(
            card(form((tr("Method"), self.method)), self._about, None),
            card(label(tr("Options"), "heading"), self._stack),
            stretch=(1, 1),
        )
        lead = tr("The defaults suit most patients.")
        footer = self.back(), None, button(tr("Continue"), self._go_on, "primary")
        self.lay_out(tr("How the hand is controlled"), lead, column(body, self.ring), *footer)
        self.method.currentIndexChanged.connect(self._describe)
        self._describe()

    def _describe(self) -> None:
        kind = CONTROLLERS[self.method.currentData()]
        self._about.setText(str(kind.suits))
        self._stack.setCurrentIndex(self.method.currentIndex())
        self._ring_possible = (
            _MOST_CHANNELS in kind.channel_counts and self.connection.wiring.amplifier.kind != "ganglion"
        )
        self.ring.setVisible(self._ring_possible)

    def _go_on(self) -> None:
        visit = self.clinic.visit
        visit.controller, visit.previous = self.method.currentData(), None
        visit.options = self.forms[visit.controller].values
        names = [site.name for site in self.clinic.protocol.electrodes]
        if self._ring_possible and self.ring.isChecked():
            names += [f"emg{n}" for n in range(len(names) + 1, _MOST_CHANNELS + 1)]
        self.clinic.use_channels(tuple(names))
        self.finished.emit("next")


def _value(control: QWidget) -> Any:
    if isinstance(control, Stepper):
        return control.value
    if isinstance(control, QCheckBox):
        return control.isChecked()
    assert isinstance(control, QComboBox)
    return control.currentData()
