"""A live look at each channel, before time is spent on a calibration."""

from collections.abc import Sequence

from PySide6.QtWidgets import QGridLayout
from typing_extensions import override

from emgfes.clinic.calibration import judge_signal
from emgfes.clinic.cues import CuedRecording, check_cues
from emgfes.devices import accelerometer
from emgfes.engine.messages import Check, Report
from emgfes.findings import Finding
from emgfes.gui.cue_view import CueView
from emgfes.gui.page import Page, Stage
from emgfes.gui.plots import RawPlot
from emgfes.gui.widgets import button, card, column, label, row, scrolling, set_role, show_finding
from emgfes.samples import Recording, Sensor
from emgfes.text import tr

_LONGEST_LARGE_PROMPT = 20


class SignalCheckPage(Page):
    """Findings on each channel. The cues go round and round, so that the effect of a remedy appears by itself."""

    stage = Stage.CALIBRATION

    @override
    def build(self) -> None:
        devices = self.connection.devices
        self._is_emg = devices.sensor is Sensor.EMG
        channels = len(devices.inputs) if self._is_emg else 1
        emg_titles = tr("Contact"), tr("Mains hum"), tr("Railing"), tr("Signal to noise")
        titles = emg_titles if self._is_emg else (tr("Readings"), tr("Gravity"), tr("Shaking against rest"))
        wordy = any(len(task.prompt) > _LONGEST_LARGE_PROMPT for task in self.clinic.protocol.tasks)
        self._cue, self._leads = CueView(self.clinic, "heading" if wordy else "figure"), label()
        self._cue.prompt.setMinimumHeight(76)  # two lines, so that the hand stays put
        rate_hz = (self.connection.status.rate_hz or 250) if self._is_emg else accelerometer.RATE_HZ
        self._raw = RawPlot(devices.sensor, devices.channel_names, rate_hz)
        grid = QGridLayout()
        grid.setHorizontalSpacing(18)
        for place, title in enumerate(titles, 1):
            grid.addWidget(label(title, "heading"), 0, place)
            grid.setColumnStretch(place, 1)
        self.cells = [[label("…", "muted") for _ in titles] for _ in range(channels)]
        for number, cells in enumerate(self.cells, 1):
            for place, cell in enumerate([label(str(number) * self._is_emg, "heading"), *cells]):
                grid.addWidget(cell, number, place)
        grid.setRowStretch(channels + 1, 1)
        table = scrolling(grid)
        self._measure = button(tr("Measure impedance"), self._measure_impedance)
        self._next = self.exit(tr("Continue"), "next")
        body = row(card(self._cue), column(card(self._raw), card(table, self._leads), stretch=(1, 1)), stretch=(1, 3))
        lead = tr("Ask the patient to follow the picture. The results are renewed after each round.")
        self.lay_out(tr("Signal check"), lead, body, self.back(), self._measure, None, self._next)
        self._measure.setVisible(self._is_emg)
        self.reconnected()
        self.clinic.visit.cued_recording = None

    @override
    def reconnected(self) -> None:
        self._round: CuedRecording | None = None
        self._measuring = False
        self._impedances: list[Finding] = []

    @override
    def refresh(self, reports: Sequence[Report]) -> None:
        status, blocks = self.connection.status, [report.block for report in reports if report.block]
        self._raw.take(blocks)
        for findings in (found for report in reports for check, found in report.checked if check is Check.IMPEDANCE):
            self._measuring, self._impedances = False, findings
            for cells, finding in zip(self.cells, findings, strict=False):
                show_finding(cells[0], finding)
        usable = status.ready and not self._measuring
        self._measure.setEnabled(usable)
        self._next.setEnabled(usable)
        if not usable:
            self._round = None
            self._cue.idle(tr("Please wait"))
            return
        names = self.connection.devices.channel_names
        self._round = cued = self._round or CuedRecording(check_cues(self.clinic.protocol), status.rate_hz, names)
        for block in blocks:
            cued.feed(block)
        if cued.done:
            self._round = None
            self._judge(cued.recording())
        else:
            self._cue.follow(cued)

    def _measure_impedance(self) -> None:
        self._measuring = True
        self.connection.send(Check.IMPEDANCE)

    def _judge(self, recording: Recording) -> None:
        sensor, range_uv = self.connection.devices.sensor, self.connection.status.range_uv
        verdict = judge_signal(recording, sensor, range_uv, self._impedances)
        for cells, findings in zip(self.cells, verdict.rows, strict=True):
            for cell, finding in zip(cells, findings, strict=True):
                show_finding(cell, finding)
        show_finding(self._leads, verdict.leads, "")
        self._next.setText(tr("Continue") if verdict.passed else tr("Continue anyway"))
        set_role(self._next, "primary" if verdict.passed else "")
