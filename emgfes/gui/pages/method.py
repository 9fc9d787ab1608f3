"""Choosing a controller and its options, and acknowledging its warnings."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtWidgets import QStackedWidget

from emgfes.clinic.cautions import cautions
from emgfes.control.methods.cycle import Timing
from emgfes.control.methods.registry import METHODS, checked_options, wizard_options
from emgfes.control.settings import Stimulation
from emgfes.devices.accelerometer import check_has_accelerometer
from emgfes.engine.device_choice import NO_AMPLIFIER
from emgfes.engine.messages import Report
from emgfes.errors import UserError
from emgfes.gui.cautions import Cautions
from emgfes.gui.options_form import OptionsForm
from emgfes.gui.page import Page, Stage
from emgfes.gui.widgets import button, card, choice, form, label, row, tick_box
from emgfes.samples import Sensor
from emgfes.text import tr

_MOST_CHANNELS = 8


class MethodPage(Page):
    stage = Stage.CALIBRATION

    def build(self) -> None:
        visit = self.clinic.visit
        self.method = choice({name: str(kind.title) for name, kind in METHODS.items()}, visit.controller)
        self._about, self.problem, self.cautions = label(), label("", "bad"), Cautions()
        self.forms = {
            name: OptionsForm(
                kind.options_type, wizard_options(name) | (visit.options if name == visit.controller else {})
            )
            for name, kind in METHODS.items()
        }
        self._stack = QStackedWidget()
        for options in self.forms.values():
            self._stack.addWidget(options)
        self.ring = tick_box(tr("Use a ring of {n} electrode pairs, which needs no exact placement", n=_MOST_CHANNELS))
        self._next = button(tr("Continue"), self._go_on, "primary")
        self._judged: tuple[str, dict[str, Any]] | None = None
        body = row(
            card(form((tr("Method"), self.method)), self._about, self.ring, None, self.problem, self.cautions),
            card(label(tr("Options"), "heading"), self._stack),
            stretch=(1, 1),
        )
        lead = tr("The defaults suit most patients.")
        self.lay_out(tr("How the hand is controlled"), lead, body, self.back(), None, self._next)

    def refresh(self, reports: Sequence[Report]) -> None:
        name = self.method.currentData()
        if (chosen := (name, self.forms[name].values)) != self._judged:
            self._judged = chosen
            self._describe(*chosen)
        self._next.setEnabled(self.cautions.acknowledged and not self.problem.text())

    def _describe(self, name: str, values: dict[str, Any]) -> None:
        kind, amplifier = METHODS[name], self.connection.devices.amplifier
        self._about.setText(str(kind.suits))
        self._stack.setCurrentIndex(self.method.currentIndex())
        self.ring.setVisible(_MOST_CHANNELS in kind.channel_counts and amplifier.kind != "ganglion")
        try:
            if amplifier.kind == NO_AMPLIFIER and kind.sensor is not Sensor.NONE:
                raise UserError("This method needs an amplifier; go back and connect one.")
            if kind.sensor is Sensor.ACCELEROMETER and not amplifier.simulated:
                check_has_accelerometer(amplifier.kind)
            options = checked_options(name, values)
            if isinstance(options, Timing):  # now, and not after a calibration
                options.check(Stimulation(), len(kind.layout(options).outputs))
        except UserError as error:
            self.problem.setText(f"✕  {error.text}")
            self.cautions.show_cautions([])
        else:
            self.problem.setText("")
            self.cautions.show_cautions(cautions(kind.layout(options)))

    def _go_on(self) -> None:
        self.refresh([])  # a choice may have changed since the last frame
        if self._next.isEnabled():
            name, visit = self.method.currentData(), self.clinic.visit
            visit.choose(name, self.forms[name].values)
            count = _MOST_CHANNELS if self.ring.isChecked() and not self.ring.isHidden() else 0
            self.clinic.connect_for_method([f"emg{n + 1}" for n in range(len(visit.layout.columns), count)])
            self.finished.emit("next")


class CautionsPage(Page):
    """A returning patient's method is chosen already, but today's therapist may not have seen its warnings."""

    stage = Stage.CALIBRATION

    def build(self) -> None:
        visit = self.clinic.visit
        self.cautions, self._next = Cautions(), self.exit(tr("Continue"), "next", "primary")
        self.first_focus = self.cautions.tick
        body = card(label(str(visit.kind.title), "heading"), label(str(visit.kind.suits)), self.cautions, None)
        footer = self.back(), None, self.exit(tr("Change the method"), "method"), self._next
        self.lay_out(tr("Before you start"), "", row(body, None, stretch=(2, 1)), *footer)
        self.cautions.show_cautions(cautions(visit.layout))

    def refresh(self, reports: Sequence[Report]) -> None:
        self._next.setEnabled(self.cautions.acknowledged)
