"""Choosing a controller and its options, and acknowledging its warnings."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtWidgets import QStackedWidget, QWidget
from typing_extensions import override

from emgfes.clinic.cautions import cautions
from emgfes.clinic.method_choice import (
    RING_CHANNELS,
    check_method,
    check_ring,
    choose_method,
    extras_offered,
    ring_is_offered,
)
from emgfes.control.methods.registry import METHODS, layout_of, wizard_options
from emgfes.engine.messages import Report
from emgfes.errors import UserError
from emgfes.gui.cautions import Cautions
from emgfes.gui.options_form import OptionsForm
from emgfes.gui.page import Page, Stage
from emgfes.gui.widgets import button, card, choice, column, form, label, row, tick_box
from emgfes.samples import OTHER
from emgfes.text import Text, tr

_EXTRAS = {
    "extend": Text("Lifting the wrist"),
    "pinch": Text("Pinching"),
    OTHER: Text("Other movements to ignore, such as bending the wrist"),
}


class MethodPage(Page):
    """The list of methods, with the chosen one's options and warnings."""

    stage = Stage.CALIBRATION

    @override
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
        self.ring = tick_box(tr("Use a ring of {n} electrode pairs, which needs no exact placement", n=RING_CHANNELS))
        more = self._build_extras()
        self._next = button(tr("Continue"), self._go_on, "primary")
        self._judged: tuple[str, dict[str, Any], bool, list[str]] | None = None
        body = row(
            card(form((tr("Method"), self.method)), self._about, self.ring, more, None, self.problem, self.cautions),
            card(label(tr("Options"), "heading"), self._stack),
            stretch=(1, 1),
        )
        lead = tr("The defaults suit most patients.")
        self.lay_out(tr("How the hand is controlled"), lead, body, self.back(), None, self._next)

    @override
    def refresh(self, reports: Sequence[Report]) -> None:
        name = self.method.currentData()
        if (chosen := (name, self.forms[name].values, self.ring.isChecked(), self._ticked(name))) != self._judged:
            self._judged = chosen
            self._describe(*chosen)
        self._next.setEnabled(self.cautions.acknowledged and not self.problem.text())

    def _build_extras(self) -> QWidget:
        """The ticks for more movements. Each one ticks the ring too, which it needs."""
        visit = self.clinic.visit
        self._offered = {name: extras_offered(self.clinic, name) for name in METHODS}
        self.extras = {name: tick_box(str(words)) for name, words in _EXTRAS.items()}
        for name, tick in self.extras.items():
            tick.toggled.connect(lambda on: self.ring.setChecked(on or self.ring.isChecked()))
            tick.setChecked(name in visit.layout.movements or (name == OTHER and visit.with_others))
        self._more = QWidget()
        heading = label(tr("More movements, which need the ring of electrodes:"), "muted")
        self._more.setLayout(layout := column(heading, *self.extras.values()))
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        return self._more

    def _ticked(self, name: str) -> list[str]:
        return [extra for extra in self._offered[name] if self.extras[extra].isChecked()]

    def _describe(self, name: str, values: dict[str, Any], ring: bool, extras: list[str]) -> None:
        devices = self.connection.devices
        self._about.setText(str(METHODS[name].suits))
        self._stack.setCurrentIndex(self.method.currentIndex())
        self.ring.setVisible(ring_is_offered(name, devices))
        self._more.setVisible(bool(self._offered[name]))
        for extra, tick in self.extras.items():
            tick.setVisible(extra in self._offered[name])
        try:
            check_method(name, values, devices)
            check_ring(extras, ring and ring_is_offered(name, devices))
        except UserError as error:
            self.problem.setText(f"✕  {error.text}")
            self.cautions.show_cautions([])
        else:
            self.problem.setText("")
            self.cautions.show_cautions(cautions(layout_of(name, values)))

    def _go_on(self) -> None:
        self.refresh([])  # a choice may have changed since the last frame
        if self._next.isEnabled():
            name = self.method.currentData()
            choose_method(self.clinic, name, self.forms[name].values, self.ring.isChecked(), self._ticked(name))
            self.finished.emit("next")


class CautionsPage(Page):
    """A returning patient's method is chosen already, but today's therapist may not have seen its warnings."""

    stage = Stage.CALIBRATION

    @override
    def build(self) -> None:
        visit = self.clinic.visit
        self.cautions, self._next = Cautions(), self.exit(tr("Continue"), "next", "primary")
        self.first_focus = self.cautions.tick
        body = card(label(str(visit.kind.title), "heading"), label(str(visit.kind.suits)), self.cautions, None)
        footer = self.back(), None, self.exit(tr("Change the method"), "method"), self._next
        self.lay_out(tr("Before you start"), "", row(body, None, stretch=(2, 1)), *footer)
        self.cautions.show_cautions(cautions(visit.layout, visit.stimulation.pattern))

    @override
    def refresh(self, reports: Sequence[Report]) -> None:
        self._next.setEnabled(self.cautions.acknowledged)
