"""How the movements separate, and a try-out with no current."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from typing_extensions import override

from emgfes.clinic.calibration import drop_movement, fit, store_calibration, try_out
from emgfes.clinic.exercises import practice_for
from emgfes.control.calibration.fitting import advice, forgiveness
from emgfes.control.calibration.signal_check import span_levels_uv, span_shaking_g
from emgfes.control.calibration.verdict import movement_to_drop
from emgfes.control.profile import Profile, Separation, Verdict
from emgfes.engine.messages import Report
from emgfes.errors import UserError
from emgfes.findings import Finding
from emgfes.gui.hand import HandView
from emgfes.gui.page import Page, Stage
from emgfes.gui.plots import RepetitionPlot, SeparationPlot
from emgfes.gui.widgets import button, card, choice, column, label, row, show_finding
from emgfes.records.wording import MOVEMENTS, VERDICTS, confusion_words
from emgfes.samples import Sensor
from emgfes.stimulation import State
from emgfes.text import tr

_SHARES_A_LINE = 3
_MOST_CONFUSIONS = 2  # more would not fit a small screen; the report has them all


class ResultPage(Page):
    """The verdict on a new calibration, which is fitted off the window's thread."""

    stage = Stage.CALIBRATION

    @override
    def build(self) -> None:
        visit = self.clinic.visit
        assert visit.cued_recording is not None
        self._cued_recording, self._recording = visit.cued_recording, visit.cued_recording.recording()
        self._profile: Profile | None = None
        worker = ThreadPoolExecutor(1)
        self._fitting = worker.submit(fit, visit, self._recording)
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
            for index, cue in enumerate(self._cued_recording.cues)
            if index % 2
        }
        self.repetition = choice(repetitions)
        self._next = button(tr("Continue"), self._keep, "primary")
        self._next.setEnabled(False)
        trying = card(label(tr("Try it, with no current"), "heading"), row(self._hand, self.state), stretch=(0, 1))
        self._advice.setMinimumHeight(62)
        self.confusions, self._drop = label(), button("", self._drop_movement)
        verdict = card(row(self.verdict, None, self._drop), self._advice, self._figures, self.confusions)
        body = row(card(plot), column(verdict, trying, stretch=(0, 1)), stretch=(1, 1))
        footer = self.exit(tr("Redo all"), "back"), self.repetition, button(tr("Redo this one"), self._redo), None
        self.lay_out(tr("How the movements separate"), "", body, *footer, self._next)
        self._drop.hide()
        self.confusions.hide()

    @override
    def refresh(self, reports: Sequence[Report]) -> None:
        if not self._fitted and self._fitting.done():
            self._fitted = True
            self._show_verdict()
        if self._profile is not None:
            self.clinic.virtual_patient.exercise(self.connection.status.now_s, self._practice)
            for decision in [decision for report in reports for decision in report.decisions][-1:]:
                self.state.setText(str(MOVEMENTS[decision.intent.state]))
                self._hand.move_towards(self._practice.pose(decision.intent))

    @override
    def reconnected(self) -> None:
        if self._profile is not None:
            try_out(self.clinic, self._profile)

    def _show_verdict(self) -> None:
        try:
            profile = self._fitting.result()
        except UserError as error:
            self.verdict.setText(str(VERDICTS[Verdict.POOR]))
            show_finding(self._advice, Finding(False, error.text))
            return
        self._calibration_id, self._profile = store_calibration(self.clinic, profile, self._recording)
        separation, self._practice = profile.separation, practice_for(profile)
        first, *others = profile.start_method().concerns or [advice(separation)]
        self.verdict.setText(str(VERDICTS[separation.verdict]))
        show_finding(self._advice, Finding(separation.verdict is Verdict.GOOD, first))
        self._advice.setText(" ".join(map(str, [self._advice.text(), *others, forgiveness(separation) or ""])))
        self._show_figures(separation)
        self._next.setText(tr("Continue anyway") if separation.verdict is Verdict.POOR else tr("Continue"))
        self._next.setEnabled(True)
        self._next.setFocus()
        self.reconnected()

    def _show_figures(self, separation: Separation) -> None:
        shares = [f"{MOVEMENTS[name]} {100 * share:.0f} %" for name, share in separation.recognised.items()]
        lines = ["   ".join(shares[start : start + _SHARES_A_LINE]) for start in range(0, len(shares), _SHARES_A_LINE)]
        self._figures.setText("\n".join([tr("Recognised in repetitions left out of the fit:"), *lines]))
        confused = confusion_words(separation, _MOST_CONFUSIONS)
        self.confusions.setText("\n".join(map(str, confused)))
        self.confusions.setVisible(bool(confused))
        self._worst = movement_to_drop(separation)
        if self._worst is not None:
            self._drop.setText(tr("Drop “{movement}”", movement=MOVEMENTS[self._worst]))
            self._drop.show()

    def _drop_movement(self) -> None:
        assert self._worst is not None
        drop_movement(self.clinic.visit, self._worst)
        self.finished.emit("drop")

    def _redo(self) -> None:
        self._cued_recording.redo(self.repetition.currentData())
        self.finished.emit("redo")

    def _keep(self) -> None:
        assert self._profile is not None
        self.clinic.visit.adopt(self._calibration_id, self._profile)
        self.finished.emit("next")
