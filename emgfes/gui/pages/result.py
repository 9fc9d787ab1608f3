"""How the movements separate, and a try-out with no current."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from emgfes.clinic.exercises import practice_for
from emgfes.control.calibration.fitting import advice, calibrate, forgiveness
from emgfes.control.calibration.signal_check import span_levels_uv, span_shaking_g
from emgfes.control.profile import Profile, Verdict
from emgfes.engine.messages import Load, Report
from emgfes.errors import UserError
from emgfes.findings import Finding
from emgfes.gui.hand import HandView
from emgfes.gui.page import Page, Stage
from emgfes.gui.plots import RepetitionPlot, SeparationPlot
from emgfes.gui.widgets import button, card, choice, column, label, row, show_finding
from emgfes.records.wording import MOVEMENTS, VERDICTS
from emgfes.samples import Sensor
from emgfes.stimulation import Output, State
from emgfes.text import tr


class ResultPage(Page):
    stage = Stage.CALIBRATION

    def build(self) -> None:
        visit = self.clinic.visit
        assert visit.take is not None
        self._take, self._recording = visit.take, visit.take.recording()
        self._profile: Profile | None = None
        worker = ThreadPoolExecutor(1)
        self._fitting = worker.submit(
            calibrate, self._recording, visit.controller, visit.stimulation, None, visit.options
        )
        worker.shutdown(wait=False)
        self._fitted = False
        self.verdict, self._advice, self._figures = (
            label(tr("Working…"), "figure"),
            label(),
            label("", "muted", wrap=False),
        )
        self._hand, self.state = HandView(visit.patient.affected_side), label("", "figure", centred=True)
        sensor, layout = visit.kind.sensor, visit.layout
        measure, figure = (span_levels_uv, "{:.0f} µV") if sensor is Sensor.EMG else (span_shaking_g, "{:.2f} g")
        levels, one_muscle = measure(self._recording), State.ASSIST in layout.states
        plot = RepetitionPlot(levels, layout, sensor) if one_muscle else SeparationPlot(levels)
        sizes = [level[0] if one_muscle else level.max() for _, level in levels]
        repetitions = {
            index: f"{index // 2 + 1}. {cue.prompt} ({figure.format(sizes[index])})"
            for index, cue in enumerate(self._take.cues)
            if index % 2
        }
        self.repetition = choice(repetitions)
        self._next = button(tr("Continue"), self._keep, "primary")
        self._next.setEnabled(False)
        try_out = card(label(tr("Try it, with no current"), "heading"), row(self._hand, self.state), stretch=(0, 1))
        self._advice.setMinimumHeight(62)
        verdict = card(self.verdict, self._advice, self._figures)
        body = row(card(plot), column(verdict, try_out, stretch=(0, 1)), stretch=(1, 1))
        footer = self.exit(tr("Redo all"), "back"), self.repetition, button(tr("Redo this one"), self._redo), None
        self.lay_out(tr("How the movements separate"), "", body, *footer, self._next)

    def refresh(self, reports: Sequence[Report]) -> None:
        if not self._fitted and self._fitting.done():
            self._fitted = True
            self._show_verdict()
        if self._profile is not None:
            self.clinic.exercise_patient(self.connection.status.now_s, self._practice.helped)
            for decision in [decision for report in reports for decision in report.decisions][-1:]:
                self.state.setText(str(MOVEMENTS[decision.intent.state]))
                self._hand.move_towards(self._practice.effort(decision.intent))

    def reconnected(self) -> None:
        if self._profile is not None:
            silent = self._profile.stimulation
            for output in Output:
                silent = silent.with_output(output, enabled=False)
            self.connection.send(Load(self._profile.with_stimulation(silent)))

    def _show_verdict(self) -> None:
        try:
            profile = self._fitting.result()
        except UserError as error:
            self.verdict.setText(str(VERDICTS[Verdict.POOR]))
            show_finding(self._advice, Finding(False, error.text))
            return
        self._profile = profile.model_copy(update={"simulated": self.clinic.patient_is_simulated})
        separation, self._practice = profile.separation, practice_for(profile)
        first, *others = profile.start_method().concerns or [advice(separation)]
        self.verdict.setText(str(VERDICTS[separation.verdict]))
        show_finding(self._advice, Finding(separation.verdict is Verdict.GOOD, first))
        self._advice.setText(" ".join(map(str, [self._advice.text(), *others, forgiveness(separation) or ""])))
        shares = "   ".join(f"{MOVEMENTS[name]} {100 * share:.0f} %" for name, share in separation.recognised.items())
        self._figures.setText(f"{tr('Recognised in repetitions left out of the fit:')}\n{shares}")
        self._next.setText(tr("Continue anyway") if separation.verdict is Verdict.POOR else tr("Continue"))
        self._next.setEnabled(True)
        self._next.setFocus()
        visit = self.clinic.visit
        visit.calibration_id = self.clinic.store.add_calibration(visit.patient_id, self._profile, self._recording)
        self.reconnected()

    def _redo(self) -> None:
        self._take.redo(self.repetition.currentData())
        self.finished.emit("redo")

    def _keep(self) -> None:
        self.clinic.visit.profile = self._profile
        self.finished.emit("next")
