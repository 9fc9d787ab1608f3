"""Checking on the patient that the current cannot keep itself going."""

from collections.abc import Sequence

from emgfes.clinic.cautions import artefact_cautions
from emgfes.clinic.stimulated_rest import StimulatedRest
from emgfes.control.titration import Trial
from emgfes.engine.messages import Load, Press, Report, Stop
from emgfes.gui.page import Page, Stage
from emgfes.gui.widgets import HoldButton, card, label, progress_bar, row, set_role, show_finding
from emgfes.records.wording import PADS, outputs_in_use
from emgfes.safety.limits import round_down
from emgfes.stimulation import Output
from emgfes.text import tr


class StimulatedRestPage(Page):
    """The profile is loaded but never armed: the current comes from the held button alone."""

    stage = Stage.CURRENTS

    def build(self) -> None:
        assert self.clinic.visit.profile is not None
        self._profile = self.clinic.visit.profile
        self._names = outputs_in_use(self._profile)
        self.left = list(self._names)
        self._check: StimulatedRest | None = None
        self.hold = self.first_focus = HoldButton(tr("Hold to stimulate"))
        self.hold.held.connect(self._press)
        self.hold.let_go.connect(self._let_go)
        self._pads, self._level = label("", "heading", centred=True), label("", "cue", centred=True)
        self._hint, self._progress = label("", "muted", centred=True), progress_bar()
        self.findings = {output: label("…", "muted") for output in self._names}
        results = [w for o, name in self._names.items() for w in (label(str(PADS[name]), "heading"), self.findings[o])]
        controls = card(None, self._pads, self._level, self._hint, None, self._progress, self.hold)
        self._next = self.exit("", "next")
        lead = tr(
            "The patient relaxes completely, and lets the current move the hand. Hold until it stops by itself. "
            "The EMG must go on reading rest."
        )
        footer = self.exit(tr("End visit"), "back"), self.exit(tr("Change the pulses"), "currents"), None, self._next
        self.lay_out(tr("Rest under stimulation"), lead, row(controls, card(*results, None), stretch=(1, 1)), *footer)
        self.reconnected()

    def reconnected(self) -> None:
        self.connection.send(Load(self._profile))

    def stopped(self) -> None:
        self.hold.release()

    def refresh(self, reports: Sequence[Report]) -> None:
        status = self.connection.status
        if self._check is not None:
            self._follow(self._check, self.left[0], reports)
        self.hold.setEnabled(bool(self.left) and status.ready and status.alarm is None)
        self._pads.setText(str(PADS[self._names[self.left[0]]]) if self.left else "")
        self._level.setText(f"{max(pulse.current_ma for pulse in status.drive):g} mA")
        self._progress.setValue(round(1000 * self._check.progress) if self._check else 0)
        if status.resting and self.hold.is_held:
            self._hint.setText(tr("The muscle must rest for a moment."))
        else:
            self._hint.setText(tr("It stops at {ma:g} mA.", ma=self._top_ma(self.left[0])) if self.left else "")
        # Pulses seldom reach the other arm's electrodes, so there the check is only advised.
        optional = not (self._profile.layout.same_arm or artefact_cautions(self._profile))
        self._next.setText(tr("Skip") if self.left and optional else tr("Continue"))
        self._next.setEnabled(optional or not self.left)
        set_role(self._next, "" if self.left else "primary")

    def _top_ma(self, output: Output) -> float:
        step_ma = self.connection.devices.stimulator_model.range.step_ma
        return round_down(self._profile.stimulation.of(output).functional_threshold_ma, step_ma)

    def _press(self) -> None:
        output, stimulation = self.left[0], self._profile.stimulation
        top_ma = self._top_ma(output)
        self._check = StimulatedRest(top_ma, stimulation.removal)
        show_finding(self.findings[output], None)
        self.connection.send(Press(Trial(output, stimulation, top_ma, known_ma=top_ma)))

    def _let_go(self) -> None:
        self.connection.send(Stop())
        check, self._check = self._check, None
        if check is not None and check.highest_ma:
            self.clinic.store.log_trial(self.clinic.visit.patient_id, self._names[self.left[0]], check.highest_ma)

    def _follow(self, check: StimulatedRest, output: Output, reports: Sequence[Report]) -> None:
        for report in reports:
            check.take(report.decisions, min(report.status.reached_ma, report.status.drive.of(output).current_ma))
        if check.finding is not None:
            self.hold.release()
            show_finding(self.findings[output], check.finding)
            if check.finding.ok:
                self.left.pop(0)
            if not self.left:
                self._next.setEnabled(True)
                self._next.setFocus()
