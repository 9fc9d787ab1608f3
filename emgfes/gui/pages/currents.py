"""Finding one output's thresholds, or confirming last time's, with current only while a button is held."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtWidgets import QBoxLayout
from typing_extensions import override

from emgfes.clinic.currents import Climbs, ConfirmingCurrents, FindingCurrents
from emgfes.clinic.delivery import resting_notice
from emgfes.engine.messages import Report
from emgfes.gui.current_widgets import CutOffBox, delivered_text
from emgfes.gui.hand import HandView
from emgfes.gui.page import Page, Stage
from emgfes.gui.widgets import HoldButton, Item, button, card, column, label, row, set_role
from emgfes.records.wording import SYNERGIST, output_name
from emgfes.stimulation import Delivery
from emgfes.stops import StopCause
from emgfes.text import Text, tr

_MARKS = (
    (Text("Motor threshold"), Text("The first visible movement")),
    (Text("Functional threshold"), Text("The full movement")),
    (Text("Comfort ceiling"), Text("The most that is still comfortable")),
)
_FINDING = {
    "open": Text("Currents for opening"),
    "close": Text("Currents for closing"),
    "extend": Text("Currents for lifting the wrist"),
    "pinch": Text("Currents for pinching"),
    SYNERGIST: Text("Currents for the second pads"),
}
_CONFIRMING = {
    "open": Text("Confirm the opening current"),
    "close": Text("Confirm the closing current"),
    "extend": Text("Confirm the current for lifting the wrist"),
    "pinch": Text("Confirm the pinching current"),
    SYNERGIST: Text("Confirm the current of the second pads"),
}


class _HeldPage(Page):
    stage = Stage.CURRENTS

    def _controls(self, climbs: Climbs) -> QBoxLayout:
        visit, devices = self.clinic.visit, self.connection.devices
        self._climbs, self._called = climbs, output_name(visit.layout, climbs.output.name)
        self._cut_off = CutOffBox(devices.stimulator_model, visit.cut_off_in_reach)
        self.hold = HoldButton(tr("Hold to stimulate"))
        self.hold.held.connect(climbs.press)
        self.hold.let_go.connect(climbs.presses.let_go)
        self.figure, self.hint = label("", "cue", wrap=False, centred=True), label("", "muted", centred=True)
        self._meaning = label("", "heading", centred=True)
        self._lower = button(tr("One step lower"), climbs.step_down)
        self._hand = HandView(visit.patient.affected_side)
        self.first_focus = self.hold if visit.cut_off_in_reach else self._cut_off.tick
        level = column(None, self._meaning, self.figure, self.hint, row(None, self._lower, None), None)
        simulated: list[Item] = [column(self._hand, label(tr("Simulated hand"), "muted", centred=True))]
        return column(self._cut_off, row(level, *simulated * devices.stimulator.simulated), self.hold, stretch=(0, 1))

    @override
    def refresh(self, reports: Sequence[Report]) -> None:
        climbs, status, visit = self._climbs, self.connection.status, self.clinic.visit
        visit.cut_off_in_reach = self._cut_off.tick.isChecked()
        self.hold.setEnabled(climbs.presses.allowed)
        climbs.follow(reports)
        at_level = climbs.has_level and status.delivery is Delivery.SILENT
        self._meaning.setText(tr("Level reached") if at_level else tr("Current now"))
        self.figure.setText(f"{climbs.level_ma:g} mA" if at_level else delivered_text(status, climbs.output.name))
        resting = resting_notice(status, visit.profile) if climbs.presses.held else None
        self.hint.setText(str(resting or Text("It stops at {ma:g} mA.", ma=climbs.top_ma)))
        self._lower.setEnabled(climbs.has_level)
        self._hand.move_towards(status.simulated_pose)

    @override
    def stopped(self, cause: StopCause) -> None:
        self.hold.release()

    @override
    def leave(self) -> None:
        self._climbs.presses.finish()


class TitrationPage(_HeldPage):
    """The three marks of one output."""

    @override
    def build(self) -> None:
        self.currents = currents = FindingCurrents(self.clinic)
        controls = self._controls(currents)
        self.mark_buttons = [button("", partial(currents.mark, index)) for index in range(len(_MARKS))]
        for mark in self.mark_buttons:
            mark.setFixedWidth(170)
        rows = [
            card(
                None, row(column(label(str(title), "heading"), label(str(meaning), "muted")), mark, stretch=(1,)), None
            )
            for (title, meaning), mark in zip(_MARKS, self.mark_buttons, strict=True)
        ]
        self._next = button(tr("Continue"), lambda: self.finished.emit(currents.keep()), "primary")
        title = str(_FINDING.get(self._called) or Text("Currents for {name}", name=self._called))
        lead = tr("While you hold, the current climbs from zero a step at a time. Let go at each level, and mark it.")
        self.lay_out(title, lead, row(card(controls), column(*rows), stretch=(1, 1)), self.back(), None, self._next)

    @override
    def refresh(self, reports: Sequence[Report]) -> None:
        super().refresh(reports)
        marks_ma = self.currents.marks_ma
        for index, mark in enumerate(self.mark_buttons):
            mark.setText(f"✓ {marks_ma[index]:g} mA" if index < len(marks_ma) else tr("Mark"))
            mark.setEnabled(self.currents.may_mark(index))
            set_role(mark, "primary" if index == len(marks_ma) else "")
        self._next.setEnabled(self.currents.complete)


class ConfirmPage(_HeldPage):
    """One climb to last time's full movement, on one output."""

    @override
    def build(self) -> None:
        self.currents = currents = ConfirmingCurrents(self.clinic)
        controls, last = self._controls(currents), currents.output
        self._seen = button(tr("I saw the full movement"), lambda: self.finished.emit(currents.keep()), "primary")
        facts = card(
            label(tr("Last time"), "heading"),
            label(
                f"{_MARKS[0][0]}: {last.motor_threshold_ma:g} mA\n{_MARKS[1][0]}: {last.functional_threshold_ma:g} mA"
            ),
            label(tr("If the full movement comes sooner today, the currents are lowered to match."), "muted"),
            None,
        )
        title = str(_CONFIRMING.get(self._called) or Text("Confirm the current of {name}", name=self._called))
        lead = tr("Hold until you see the full movement, then let go.")
        footer = self.exit(tr("Find the currents again"), "back"), None, self._seen
        self.lay_out(title, lead, row(card(controls), facts, stretch=(1, 1)), *footer)

    @override
    def refresh(self, reports: Sequence[Report]) -> None:
        super().refresh(reports)
        self._seen.setEnabled(self.currents.complete)
