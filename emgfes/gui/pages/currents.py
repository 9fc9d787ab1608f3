"""Finding one output's thresholds, or confirming last time's, with current only while a button is held."""

from collections.abc import Sequence

from PySide6.QtWidgets import QBoxLayout

from emgfes.control.titration import Trial, confirmed, highest_allowed_ma
from emgfes.engine.messages import Press, Report, Stop
from emgfes.gui.hand import HandView
from emgfes.gui.page import Page, Stage
from emgfes.gui.widgets import HoldButton, Item, button, card, column, label, row, set_role, tick_box
from emgfes.records.wording import SYNERGIST, movement_of, output_name
from emgfes.samples import Sensor
from emgfes.text import Text, tr

_MARKS = (
    (Text("Motor threshold"), Text("The first visible movement")),
    (Text("Functional threshold"), Text("The full movement")),
    (Text("Comfort ceiling"), Text("The most that is still comfortable")),
)
_FINDING = {
    "open": Text("Currents for opening"),
    "close": Text("Currents for closing"),
    SYNERGIST: Text("Currents for the second pads"),
}
_CONFIRMING = {
    "open": Text("Confirm the opening current"),
    "close": Text("Confirm the closing current"),
    SYNERGIST: Text("Confirm the current of the second pads"),
}


class _HeldPage(Page):
    stage = Stage.CURRENTS

    def controls(self) -> QBoxLayout:
        visit, devices = self.clinic.visit, self.connection.devices
        self.output, self._step_ma = visit.outputs_left[0], devices.stimulator_model.range.step_ma
        self.name = output_name(visit.layout, self.output)
        ceilings_ma = visit.patient.ceiling_ma(movement_of(visit.layout, self.output)), devices.clinic_ceiling_ma
        self.top_ma = highest_allowed_ma(visit.stimulation, self.output, devices.stimulator_model.range, *ceilings_ma)
        self.level_ma = self.known_ma = 0.0
        self._pressing = False  # until the engine's last word on a press has come
        self._in_reach = tick_box(tr("The hardware stop is within the patient's reach"), visit.stop_in_reach)
        self.hold = HoldButton(tr("Hold to stimulate"))
        self.hold.held.connect(self._press)
        self.hold.let_go.connect(lambda: self.connection.send(Stop()))
        self._level, self._hint = label("", "cue", wrap=False, centred=True), label("", "muted", centred=True)
        self._lower = button(tr("One step lower"), self._step_down)
        self._hand = HandView(visit.patient.affected_side)
        self.first_focus = self.hold if visit.stop_in_reach else self._in_reach
        level = column(None, self._level, self._hint, row(None, self._lower, None), None)
        simulated: list[Item] = [column(self._hand, label(tr("Simulated hand"), "muted", centred=True))]
        return column(self._in_reach, row(level, *simulated * devices.stimulator.simulated), self.hold, stretch=(0, 1))

    @property
    def can_mark(self) -> bool:
        return self.level_ma > 0 and not self._pressing

    def refresh(self, reports: Sequence[Report]) -> None:
        status = self.connection.status
        self.clinic.visit.stop_in_reach = self._in_reach.isChecked()
        self.hold.setEnabled(self._in_reach.isChecked() and status.stimulator_ready and status.alarm is None)
        if self._pressing and (self.connection.up_to_date or not self.connection.running):
            self.level_ma = status.reached_ma if status.alarm is None else 0.0
            self.known_ma = max(self.known_ma, self.level_ma)
            self._pressing = self.hold.is_held
            if not self._pressing and status.reached_ma:
                self.clinic.store.log_trial(self.clinic.visit.patient_id, self.name, status.reached_ma)
        self._level.setText(f"{self.level_ma:g} mA")
        if status.resting and self.hold.is_held:
            self._hint.setText(tr("The muscle must rest for a moment."))
        else:
            self._hint.setText(tr("It stops at {ma:g} mA.", ma=self.top_ma))
        self._lower.setEnabled(self.can_mark)
        self._hand.move_towards(status.simulated_aperture)

    def stopped(self) -> None:
        self.hold.release()

    def finish_output(self, **currents_ma: float) -> None:
        visit = self.clinic.visit
        visit.stimulation = visit.stimulation.with_output(visit.outputs_left.pop(0), **currents_ma)
        if not visit.outputs_left and visit.profile is not None:
            done = {"set_by_person": True, "titrated_on": self.connection.devices.stimulator.kind}
            visit.stimulation = visit.stimulation.model_copy(update=done)
            visit.profile = visit.profile.with_stimulation(visit.stimulation)
            self.clinic.store.save_currents(visit.calibration_id, visit.profile)
        self.finished.emit("again" if visit.outputs_left else "check" if visit.kind.sensor is Sensor.EMG else "next")

    def _press(self) -> None:
        self._pressing = True
        self.connection.send(Press(Trial(self.output, self.clinic.visit.stimulation, self.top_ma, self.known_ma)))

    def _step_down(self) -> None:
        self.level_ma = self.known_ma = max(0.0, self.level_ma - self._step_ma)


class TitrationPage(_HeldPage):
    def build(self) -> None:
        controls = self.controls()
        self.marks_ma: list[float] = []
        self._allowed_ma = self.top_ma
        self.mark_buttons = [button("", lambda n=n: self._mark(n)) for n in range(len(_MARKS))]  # type: ignore[misc]
        for mark in self.mark_buttons:
            mark.setFixedWidth(170)
        rows = [
            card(
                None, row(column(label(str(title), "heading"), label(str(meaning), "muted")), mark, stretch=(1,)), None
            )
            for (title, meaning), mark in zip(_MARKS, self.mark_buttons, strict=True)
        ]
        self._next = button(tr("Continue"), self._go_on, "primary")
        title = str(_FINDING[self.name])
        lead = tr("While you hold, the current climbs from zero a step at a time. Let go at each level, and mark it.")
        self.lay_out(title, lead, row(card(controls), column(*rows), stretch=(1, 1)), self.back(), None, self._next)

    def refresh(self, reports: Sequence[Report]) -> None:
        super().refresh(reports)
        for index, mark in enumerate(self.mark_buttons):
            marked = index < len(self.marks_ma)
            in_order = index <= len(self.marks_ma) and all(ma <= self.level_ma for ma in self.marks_ma[:index])
            mark.setText(f"✓ {self.marks_ma[index]:g} mA" if marked else tr("Mark"))
            mark.setEnabled(self.can_mark and in_order)
            set_role(mark, "primary" if index == len(self.marks_ma) else "")
        self._next.setEnabled(len(self.marks_ma) == len(_MARKS))

    def _mark(self, index: int) -> None:
        self.marks_ma[index:] = [self.level_ma]
        self.known_ma = self.level_ma
        self.top_ma = self.level_ma if len(self.marks_ma) == len(_MARKS) else self._allowed_ma

    def _go_on(self) -> None:
        motor_ma, functional_ma, ceiling_ma = self.marks_ma
        self.finish_output(motor_threshold_ma=motor_ma, functional_threshold_ma=functional_ma, ceiling_ma=ceiling_ma)


class ConfirmPage(_HeldPage):
    """Pads never sit twice in the same place, so last time's current is climbed to slowly, and never passed."""

    def build(self) -> None:
        controls = self.controls()
        self._last = last = self.clinic.visit.stimulation.of(self.output)
        self.top_ma = min(self.top_ma, last.functional_threshold_ma)
        self._seen = button(tr("I saw the full movement"), self._go_on, "primary")
        facts = card(
            label(tr("Last time"), "heading"),
            label(
                f"{_MARKS[0][0]}: {last.motor_threshold_ma:g} mA\n{_MARKS[1][0]}: {last.functional_threshold_ma:g} mA"
            ),
            label(tr("If the full movement comes sooner today, the currents are lowered to match."), "muted"),
            None,
        )
        title = str(_CONFIRMING[self.name])
        lead = tr("Hold until you see the full movement, then let go.")
        footer = self.exit(tr("Find the currents again"), "back"), None, self._seen
        self.lay_out(title, lead, row(card(controls), facts, stretch=(1, 1)), *footer)

    def refresh(self, reports: Sequence[Report]) -> None:
        super().refresh(reports)
        # Much less than last time is a slip of the finger, or pads so different that titration is due.
        least_ma = max(self._last.motor_threshold_ma, self._last.functional_threshold_ma / 2)
        self._seen.setEnabled(self.can_mark and self.level_ma > min(least_ma, self.top_ma) - self._step_ma)

    def _go_on(self) -> None:
        self.finish_output(**confirmed(self._last, self.level_ma, self._step_ma))
