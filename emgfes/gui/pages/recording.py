"""Gathering a signal under cues: a whole calibration, or a returning patient's short check."""

from collections.abc import Sequence

from emgfes.clinic.cues import CuedRecording, calibration_cues, check_cues
from emgfes.control.calibration.fitting import advice, recheck
from emgfes.control.profile import Verdict
from emgfes.engine.messages import Report
from emgfes.findings import Finding
from emgfes.gui.cue_view import CueView
from emgfes.gui.page import Page, Stage
from emgfes.gui.widgets import button, card, label, set_role, show_finding
from emgfes.text import Text, tr


class _CuedPage(Page):
    stage = Stage.CALIBRATION
    take: CuedRecording
    cue: CueView
    running = False

    def stopped(self) -> None:
        if self.running and not self.take.done:
            self.take.redo(self.take.index | 1)  # tasks have the odd places; an interrupted one starts over
        self.running = False

    def reconnected(self) -> None:
        self.stopped()

    def gather(self, reports: Sequence[Report], idle_text: str) -> bool:
        """Returns True on the frame that completes the take."""
        if self.connection.status.lost_device:
            self.stopped()
        if not self.running:
            self.cue.idle(idle_text)
            return False
        for report in reports:
            if report.block:
                self.take.feed(report.block)
        if self.take.done:
            self.running = False
            return True
        self.cue.follow(self.take)
        return False


class RecordingPage(_CuedPage):
    def build(self) -> None:
        visit, devices = self.clinic.visit, self.connection.devices
        self.running = visit.take is not None  # a repetition is being redone
        cues = calibration_cues(self.clinic.protocol)
        visit.take = self.take = visit.take or CuedRecording(
            cues, self.connection.status.rate_hz, devices.channel_names
        )
        self.cue = CueView(self.clinic)
        self._start = button(tr("Start"), lambda: setattr(self, "running", True), "primary")
        lead = tr(
            "The patient follows the picture for {s:.0f} seconds, with the forearm supported. There is no current.",
            s=sum(cue.duration_s for cue in cues),
        )
        self.lay_out(tr("Record the movements"), lead, card(self.cue), self.back(), None, self._start)

    def refresh(self, reports: Sequence[Report]) -> None:
        self._start.setEnabled(not self.running and self.connection.status.ready)
        if self.gather(reports, tr("Ready?")):
            self.finished.emit("next")


class QuickCheckPage(_CuedPage):
    def build(self) -> None:
        visit = self.clinic.visit
        assert visit.previous is not None
        self._previous = visit.previous
        self.cue, self._verdict = CueView(self.clinic), label("", centred=True)
        self._again = button(tr("Check again"), self._start)
        self._recalibrate = self.exit(tr("Calibrate again"), "recalibrate")
        self._next = button(tr("Continue"), self._go_on, "primary")
        lead = tr("A short check of the calibration of {date}. There is no current.", date=self._previous.made.date())
        footer = self.back(), self._again, None, self._recalibrate, self._next
        self.lay_out(tr("Does the last calibration still fit?"), lead, card(self.cue, self._verdict), *footer)
        self._start()

    def refresh(self, reports: Sequence[Report]) -> None:
        if self.gather(reports, tr("Relax")):
            separation = recheck(self._previous.profile, self.take.recording())
            fits = separation.verdict is not Verdict.POOR
            show_finding(
                self._verdict, Finding(fits, Text("The calibration still fits.") if fits else advice(separation))
            )
            self._next.setEnabled(fits)
            set_role(self._recalibrate, "" if fits else "primary")
            (self._next if fits else self._recalibrate).setFocus()

    def _start(self) -> None:
        signal, cues = self._previous.profile.signal, check_cues(self.clinic.protocol, self.clinic.visit.kind.settle_s)
        self.take, self.running = CuedRecording(cues, signal.rate_hz, signal.names), True
        self._verdict.setText("")
        self._next.setEnabled(False)

    def _go_on(self) -> None:
        self.finished.emit("next" if self.clinic.reuse_calibration() else "titrate")
