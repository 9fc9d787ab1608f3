"""Gathering a signal under cues: a whole calibration, or a returning patient's short check."""

from collections.abc import Sequence

from typing_extensions import override

from emgfes.clinic.calibration import reuse_calibration, still_fits
from emgfes.clinic.cues import CuedRecording, calibration_cues, check_cues
from emgfes.engine.messages import Report
from emgfes.gui.cue_view import CueView
from emgfes.gui.page import Page, Stage
from emgfes.gui.widgets import button, card, label, set_role, show_finding
from emgfes.stops import StopCause
from emgfes.text import tr


class _CuedPage(Page):
    stage = Stage.CALIBRATION
    cued_recording: CuedRecording
    cue: CueView
    running = False

    @override
    def stopped(self, cause: StopCause) -> None:
        self._interrupt()

    @override
    def reconnected(self) -> None:
        self._interrupt()

    def _interrupt(self) -> None:
        if self.running:
            self.cued_recording.interrupt()
        self.running = False

    def _gather(self, reports: Sequence[Report], idle_text: str) -> bool:
        """Returns True on the frame that completes the recording."""
        if self.connection.status.lost_device:
            self._interrupt()
        if not self.running:
            self.cue.idle(idle_text)
            return False
        for report in reports:
            if report.block:
                self.cued_recording.feed(report.block)
        if self.cued_recording.done:
            self.running = False
            return True
        self.cue.follow(self.cued_recording)
        return False


class RecordingPage(_CuedPage):
    """The cues of a whole calibration, or of the one repetition that is being redone."""

    @override
    def build(self) -> None:
        visit, devices = self.clinic.visit, self.connection.devices
        self.running = visit.cued_recording is not None  # a repetition is being redone
        cues = calibration_cues(self.clinic.protocol)
        visit.cued_recording = self.cued_recording = visit.cued_recording or CuedRecording(
            cues, self.connection.status.rate_hz, devices.channel_names
        )
        self.cue = CueView(self.clinic)
        self._start = button(tr("Start"), lambda: setattr(self, "running", True), "primary")
        lead = tr(
            "The patient follows the picture for {s:.0f} seconds, with the forearm supported. There is no current.",
            s=sum(cue.duration_s for cue in cues),
        )
        self.lay_out(tr("Record the movements"), lead, card(self.cue), self.back(), None, self._start)

    @override
    def refresh(self, reports: Sequence[Report]) -> None:
        self._start.setEnabled(not self.running and self.connection.status.ready)
        if self._gather(reports, tr("Ready?")):
            self.finished.emit("next")


class QuickCheckPage(_CuedPage):
    """Each movement once, to see whether a returning patient's calibration still fits."""

    @override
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

    @override
    def refresh(self, reports: Sequence[Report]) -> None:
        if self._gather(reports, tr("Relax")):
            finding = still_fits(self._previous.profile, self.cued_recording.recording())
            fits = finding.ok
            show_finding(self._verdict, finding)
            self._next.setEnabled(fits)
            set_role(self._recalibrate, "" if fits else "primary")
            (self._next if fits else self._recalibrate).setFocus()

    def _start(self) -> None:
        signal, cues = self._previous.profile.signal, check_cues(self.clinic.protocol, self.clinic.visit.kind.settle_s)
        self.cued_recording, self.running = CuedRecording(cues, signal.rate_hz, signal.names), True
        self._verdict.setText("")
        self._next.setEnabled(False)

    def _go_on(self) -> None:
        self.finished.emit(reuse_calibration(self.clinic))
