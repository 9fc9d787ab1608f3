"""The screens with a held button for each whole movement: confirming last time's currents, and trying a pattern."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from PySide6.QtWidgets import QFrame, QGridLayout
from typing_extensions import override

from emgfes.clinic.confirming import ConfirmingCurrents
from emgfes.clinic.delivery import held_in, resting_notice
from emgfes.clinic.pattern_choice import ChosenPattern
from emgfes.clinic.presses import Presses
from emgfes.clinic.stimulated_rest import load_disarmed
from emgfes.clinic.together import Together, has_muscles_together
from emgfes.clinic.visit import Step
from emgfes.control.pattern import LONGEST_DELAY_S
from emgfes.engine.messages import Report
from emgfes.gui.current_widgets import CutOffBox, delivered_text
from emgfes.gui.hand import HandView
from emgfes.gui.page import Page, Stage
from emgfes.gui.pattern_widgets import KeepBox
from emgfes.gui.widgets import HoldButton, Item, Stepper, button, card, column, label, row, show_finding
from emgfes.records.wording import MOVEMENTS, output_name, output_title
from emgfes.stimulation import Delivery, Movement
from emgfes.stops import StopCause
from emgfes.text import tr


class _MovementsPage(Page):
    stage = Stage.CURRENTS

    def _make_controls(self, presses: Presses, press: Callable[[Movement], None]) -> None:
        visit = self.clinic.visit
        self._presses, self._movements = presses, visit.movements
        self.holds = {own: HoldButton(tr("Hold: {movement}", movement=MOVEMENTS[own])) for own in self._movements}
        for movement, hold in self.holds.items():
            hold.held.connect(partial(press, movement))
            hold.let_go.connect(presses.let_go)
        self.hold = next(iter(self.holds.values()))  # the first, which takes the focus
        self._cut_off = CutOffBox(self.connection.devices.stimulator_model, visit.cut_off_in_reach)
        self._cut_off.tick.clicked.connect(self._move_focus_on)
        self._hand, self._resting = HandView(visit.patient.affected_side), label("", "bad")
        self.first_focus = self.hold if visit.cut_off_in_reach else self._cut_off.tick

    def _body(self, cards: Sequence[QFrame], *under: Item) -> Item:
        hand = card(self._hand, label(tr("Simulated hand"), "muted", centred=True), stretch=(1,))
        beside = [hand] if self.connection.devices.stimulator.simulated else []
        middle = row(column(*cards), *beside, stretch=(4, *[1] * len(beside)))
        return column(row(self._cut_off, self._resting, stretch=(0, 1)), middle, *under, stretch=(0, 1))

    def _title(self, name: str) -> str:
        visit = self.clinic.visit
        called, channel = output_name(visit.layout, name), visit.profile.prescription.of(name).channel
        return f"{channel} · {output_title(called)}"

    def _move_focus_on(self) -> None:
        """Or a held Enter would press the tick again, and nothing would climb."""
        self.refresh([])
        if self.hold.isEnabled():
            self.hold.setFocus()

    @override
    def refresh(self, reports: Sequence[Report]) -> None:
        status, visit = self.connection.status, self.clinic.visit
        visit.cut_off_in_reach = self._cut_off.tick.isChecked()
        for hold in self.holds.values():
            if not self._presses.held:
                hold.release()
            hold.setEnabled(self._presses.allowed)
        self._resting.setText(str(resting_notice(status, visit.profile) or "") if self._presses.cut_short else "")
        pressed = [movement for movement, hold in self.holds.items() if hold.is_held]
        self._hand.move_towards(status.simulated_pose, held_in(visit.profile.pattern, pressed))

    @override
    def stopped(self, cause: StopCause) -> None:
        for hold in self.holds.values():
            hold.release()

    @override
    def reconnected(self) -> None:
        load_disarmed(self.clinic)

    @override
    def leave(self) -> None:
        self._presses.finish()


class ConfirmPage(_MovementsPage):
    """One climb to last time's currents for each movement, which is also its stimulated rest."""

    @override
    def build(self) -> None:
        self.currents = currents = ConfirmingCurrents(self.clinic)
        self._make_controls(currents.presses, currents.press)
        self.figures = {movement: label() for movement in self.holds}
        self.findings = {movement: label() for movement in self.holds}
        self._lower = {own: button(tr("One step lower"), partial(currents.step_down, own)) for own in self.holds}
        grid = QGridLayout()
        grid.setColumnStretch(1, 1)
        grid.setHorizontalSpacing(14)
        for line, (own, hold) in enumerate(self.holds.items()):
            words = column(None, self.figures[own], self.findings[own], None)
            words.setSpacing(0)
            grid.addWidget(hold, line, 0)
            grid.addLayout(words, line, 1)
            grid.addWidget(self._lower[own], line, 2)
        cards = [card(grid)]
        self._seen = button("", lambda: self.finished.emit(currents.keep(skipping_rest=True)), "primary")
        self._check = button(tr("Check rest under stimulation"), lambda: self.finished.emit(currents.keep()))
        self._adjust = button(tr("Adjust the pattern"), self._go_on_to_adjust)
        lead = tr(
            "Hold each button until you see the full movement. If it comes sooner today, the currents are lowered."
        )
        if self.clinic.visit.profile.reads_emg_under_current:
            lead += " " + tr("If the patient relaxes and you hold on, the rest is checked too, and it stops by itself.")
        footer = self.exit(tr("Find the currents again"), "back"), self._adjust, None, self._check, self._seen
        self.lay_out(tr("Confirm the currents"), lead, self._body(cards), *footer)
        self._adjust.setVisible(has_muscles_together(self.clinic.visit))

    @override
    def refresh(self, reports: Sequence[Report]) -> None:
        currents = self.currents
        currents.follow(reports)
        super().refresh(reports)
        for movement, tops_ma in currents.tops_ma.items():
            self.figures[movement].setText(self._figures_of(movement, tops_ma))
            show_finding(self.findings[movement], currents.rests[movement], "")
            self.findings[movement].setVisible(currents.rests[movement] is not None)
            self._lower[movement].setEnabled(currents.has_level(movement))
        skips = currents.complete and currents.skips_rest
        self._seen.setText(tr("I saw each in full; skip the rest check") if skips else tr("I saw each full movement"))
        self._check.setVisible(skips)
        for widget in (self._seen, self._adjust):
            widget.setEnabled(currents.complete)

    def _figures_of(self, movement: Movement, tops_ma: Mapping[str, float]) -> str:
        status, currents = self.connection.status, self.currents
        live = status.delivery is not Delivery.SILENT and movement is currents.pressed
        at_level = currents.has_level(movement) and not live
        lines = [tr("Level reached") if at_level else tr("Current now")]
        for name, top_ma in tops_ma.items():
            now = delivered_text(status, name) if live else f"{currents.levels_ma[movement][name] * at_level:g} mA"
            lines.append(f"{self._title(name)}: {now.removesuffix(' mA')} / {top_ma:g} mA")
        return "\n".join(lines)

    def _go_on_to_adjust(self) -> None:
        self.currents.keep()
        self.finished.emit(Step.TRY_TOGETHER)


class TogetherPage(_MovementsPage):
    """Each movement as a session will give it, with each muscle's full current and its delay."""

    @override
    def build(self) -> None:
        self.together = together = Together(self.clinic)
        self._make_controls(together.presses, together.press)
        self.currents: dict[tuple[Movement, str], Stepper] = {}
        self.delays: dict[tuple[Movement, str], Stepper] = {}
        self._figures = {
            (movement, name): label(wrap=False) for movement, own in self._movements.items() for name in own
        }
        cards = [card(row(self._grid(own), hold, stretch=(0, 1))) for own, hold in self.holds.items()]
        self.keep_box = KeepBox(self.clinic, lambda: ChosenPattern.of(self.clinic.visit.profile))
        lead = tr(
            "Hold to try each movement with its ramps and delays. Balance the muscles, with the object in the hand."
        )
        go_on = button(tr("Continue"), lambda: self.finished.emit(together.keep()), "primary")
        footer = self.exit(tr("Find the currents again"), "back"), self.keep_box, None, go_on
        self.lay_out(tr("The muscles together"), lead, self._body(cards), *footer)

    @override
    def refresh(self, reports: Sequence[Report]) -> None:
        self.together.follow(reports)
        super().refresh(reports)
        for (_, name), figure in self._figures.items():
            figure.setText(delivered_text(self.connection.status, name))

    def _grid(self, movement: Movement) -> QGridLayout:
        grid, prescription = QGridLayout(), self.clinic.visit.profile.prescription
        grid.setVerticalSpacing(2)
        grid.setColumnMinimumWidth(0, 150)
        grid.setColumnMinimumWidth(1, 64)
        for place, title in enumerate((tr("Current now"), tr("Full current"), tr("Starts after")), 1):
            grid.addWidget(label(title, "muted", wrap=False), 0, place)
        for line, (name, part) in enumerate(self._movements[movement].items(), 1):
            own, step_ma = prescription.of(name), self.clinic.device.step_ma
            current = Stepper(own.functional_threshold_ma, own.motor_threshold_ma, own.highest_ma, step_ma, "mA")
            delay = Stepper(part.delay_s, 0, LONGEST_DELAY_S, 0.1, "s")
            current.changed.connect(partial(self._set_current, name))
            delay.changed.connect(partial(self.together.set_delay, movement, name))
            self.currents[movement, name], self.delays[movement, name] = current, delay
            for place, widget in enumerate((label(self._title(name)), self._figures[movement, name], current, delay)):
                grid.addWidget(widget, line, place)
        return grid

    def _set_current(self, name: str, functional_ma: float) -> None:
        self.together.set_current(name, functional_ma)
        for (_, other), stepper in self.currents.items():  # an output may serve several movements
            if other == name:
                stepper.set(functional_ma)
