"""Choosing the exercise, and the last confirmations before arming."""

from collections.abc import Sequence

from PySide6.QtWidgets import QButtonGroup, QPushButton

from emgfes.clinic.cautions import POOR_SEPARATION
from emgfes.clinic.exercises import Plan, practice_for
from emgfes.control.methods.base import MIRROR
from emgfes.control.profile import Verdict
from emgfes.engine.messages import Report
from emgfes.gui.page import Page, Stage
from emgfes.gui.widgets import Stepper, button, card, column, form, label, row, tick_box
from emgfes.records.sessions import Exercise, exercise_title
from emgfes.records.wording import PADS, outputs_in_use, tuned_widths_us, widths_text
from emgfes.text import Text, tr

_ABOUT = {
    Exercise.FREE: Text("The patient moves at will."),
    Exercise.TRACKING: Text("Graded effort, with a score."),
    Exercise.BLOCKS: Text("Move and relax on cue."),
    Exercise.GRASP: Text("Pick up an object, and let it go."),
}


class PlanPage(Page):
    stage = Stage.SESSION

    def build(self) -> None:
        visit = self.clinic.visit
        assert visit.profile is not None
        plan, stimulation = visit.plan, visit.stimulation
        self._exercises, rows = QButtonGroup(self), []
        self._offered, mirroring = practice_for(visit.profile).exercises, visit.profile.layout == MIRROR
        about = (
            _ABOUT
            if visit.profile.signal.channels
            else {Exercise.FREE: Text("The patient tries along with each cycle.")}
        )
        for index, exercise in enumerate(self._offered):
            option = QPushButton(str(exercise_title(exercise, visit.profile)))
            option.setCheckable(True)
            self._exercises.addButton(option, index)
            option.setChecked(exercise is plan.exercise or not index)
            rows.append(row(option, label(str(about[exercise]), "muted"), stretch=(1, 1)))
        self._opening_only = tick_box(
            tr("Opening only, for spastic flexors"), mirroring and (plan.opening_only or not stimulation.close.enabled)
        )
        self._opening_only.setEnabled(stimulation.close.enabled)
        self.minutes, self.blocks = Stepper(plan.minutes, 1, 60, 1, "min"), Stepper(plan.blocks, 1, 6, 1)
        self._break = Stepper(plan.break_min, 1, 15, 1, "min")
        self._ramp_up = Stepper(stimulation.ramp_up_s, 0.3, 3, 0.3, "s")
        self._ramp_down = Stepper(stimulation.ramp_down_s, 0, 2, 0.5, "s")
        timing = form(
            (tr("Length of a block"), self.minutes),
            (tr("Blocks"), self.blocks),
            (tr("Break between blocks"), self._break),
            (tr("Ramp up"), self._ramp_up),
            (tr("Ramp down"), self._ramp_down),
        )
        self._in_reach = tick_box(tr("The hardware stop is within the patient's reach"))
        poor = visit.profile.separation.verdict is Verdict.POOR
        self._accept = tick_box(f"{POOR_SEPARATION} {tr('I accept this.')}", not poor)
        self._too_long = label("", "bad", wrap=False)
        self._start = button(tr("Open the session"), self._go_on, "primary")
        self.first_focus = self._in_reach
        hint = label(tr("A spastic hand needs both ramps long."), "muted")
        names = outputs_in_use(visit.profile)
        lines = [f"{PADS[names[output]]}: {widths_text(*us)}" for output, us in tuned_widths_us(visit.profile).items()]
        self.widths = label("\n".join(lines))
        tuned = [label(tr("Tuned widths"), "heading"), self.widths] if lines else []
        method = label(str(visit.kind.title), "heading")
        cards = row(
            card(method, column(*rows), self._opening_only, None, *tuned), card(timing, hint, None), stretch=(1, 1)
        )
        footer = self.exit(tr("End visit"), "back"), self.exit(tr("Find the currents again"), "currents"), None
        body = column(cards, self._in_reach, self._accept, stretch=(1,))
        self.lay_out(tr("Today's session"), "", body, *footer, self._too_long, self._start)
        self._accept.setVisible(poor)
        self._opening_only.setVisible(mirroring)

    def refresh(self, reports: Sequence[Report]) -> None:
        limit_min = self.clinic.visit.stimulation.session_limit_min
        fits = self.minutes.value * self.blocks.value <= limit_min
        self._too_long.setText("" if fits else tr("At most {min:g} minutes in all.", min=limit_min))
        ready = self.connection.status.ready and self.connection.status.alarm is None
        self._start.setEnabled(fits and ready and self._in_reach.isChecked() and self._accept.isChecked())

    def _go_on(self) -> None:
        visit = self.clinic.visit
        assert visit.profile is not None
        self.clinic.store.check_room()
        exercise = self._offered[self._exercises.checkedId()]
        only = self._opening_only.isChecked()
        visit.plan = Plan(exercise, self.minutes.value, round(self.blocks.value), self._break.value, only)
        visit.poor_acknowledged = self._accept.isChecked()
        ramps = {"ramp_up_s": self._ramp_up.value, "ramp_down_s": self._ramp_down.value}
        visit.stimulation = visit.stimulation.model_copy(update=ramps)
        visit.profile = visit.profile.with_stimulation(visit.stimulation)
        self.clinic.store.save_currents(visit.calibration_id, visit.profile)
        self.finished.emit("next")
