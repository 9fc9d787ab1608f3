"""The main window: the bar that is on every screen, faults, and the frame loop."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QApplication, QFrame, QWidget

from emgfes.clinic.visit import Clinic
from emgfes.engine.messages import Clear, Simulate, Stop
from emgfes.gui.flow import FLOW, HOME
from emgfes.gui.page import Page, Stage
from emgfes.gui.safety_bar import Keys, show_current_state, stop_button
from emgfes.gui.theme import apply_theme
from emgfes.gui.widgets import button, choice, column, label, row
from emgfes.simulation.cyton import AmplifierFault
from emgfes.simulation.stimulator import StimulatorFault
from emgfes.stimulation import State
from emgfes.text import Text, set_language, system_language, tr

FRAME_MS = 28
_STAGES = {
    Stage.PATIENT: Text("Patient"),
    Stage.DEVICES: Text("Devices"),
    Stage.CALIBRATION: Text("Calibration"),
    Stage.CURRENTS: Text("Currents"),
    Stage.SESSION: Text("Session"),
}
_SIMULATED_FAULTS: dict[AmplifierFault | StimulatorFault, Text] = {
    AmplifierFault.ELECTRODE_OFF: Text("Electrode off"),
    AmplifierFault.SILENCE: Text("Amplifier silent"),
    StimulatorFault.ELECTRODE_ERROR: Text("Pad off"),
    StimulatorFault.EMERGENCY_SWITCH: Text("Emergency switch"),
}


class Window(QWidget):
    """There are no dialogs, so nothing ever covers Stop. Its timer is the engine's sign that the window is alive."""

    def __init__(self, clinic: Clinic) -> None:
        super().__init__()
        self.clinic, self._connection = clinic, clinic.connection
        self.notice: Text | None = None
        self._content: QWidget | None = None
        self.setWindowTitle("emgfes")
        self.setLayout(layout := column())
        layout.setContentsMargins(0, 0, 0, 0)
        self._keys = Keys(self.stop, self._move_patient)
        if app := QApplication.instance():
            app.installEventFilter(self._keys)
        self._preferences: tuple[str, str] | None = None
        self.page: Page
        self.go(HOME)
        self._timer = QTimer(self, timerType=Qt.TimerType.PreciseTimer, interval=FRAME_MS)
        self._timer.timeout.connect(self.tick)
        self._timer.start()

    def go(self, kind: type[Page]) -> None:
        self._connection.send(Simulate())
        self._apply_preferences()
        page = kind(self.clinic)
        if self._content is not None:
            self._content.hide()
            self._content.deleteLater()
        self.page, self.notice = page, None
        page.finished.connect(self._follow)
        self._content = QWidget()
        self._content.setLayout(inner := column(self._bar(), self._banner(), page, stretch=(0, 0, 1)))
        inner.setContentsMargins(0, 0, 0, 0)
        inner.setSpacing(0)
        if layout := self.layout():
            layout.addWidget(self._content)
        self._content.show()
        self._show_status()
        page.refresh([])
        (page.first_focus or page).setFocus()

    def stop(self) -> None:
        self._connection.send(Stop())
        self.page.stopped()

    def report_error(self, text: Text) -> None:
        self.stop()
        self.notice = text
        self._show_status()

    def tick(self) -> None:
        reports = self._connection.poll()
        for refusal in (refusal for report in reports for refusal in report.refusals):
            self.report_error(refusal)
        self._show_status()
        self.page.refresh(reports)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.stop()
        self._timer.stop()
        try:
            self.page.leave()
        finally:
            self._connection.close()
            if app := QApplication.instance():
                app.removeEventFilter(self._keys)

    def _follow(self, outcome: str) -> None:
        self._connection.send(Stop())
        self.page.leave()
        self.clinic.keyboard_drives = False
        self.clinic.cue_patient(State.REST, 0)
        self.go(FLOW[type(self.page)][outcome])

    def _apply_preferences(self) -> None:
        preferences = self.clinic.store.preferences()
        if (preferences.language, preferences.theme) != self._preferences:
            self._preferences = preferences.language, preferences.theme
            set_language(system_language() if preferences.language == "system" else preferences.language)
            apply_theme(preferences.theme)

    def _bar(self) -> QFrame:
        steps = [
            label(f"{number} {title}", "step" if stage is self.page.stage else "muted", wrap=False)
            for number, (stage, title) in enumerate(_STAGES.items(), 1)
        ]
        self.pill = label("", "safe", wrap=False, centred=True)
        self._simulator = choice({"": tr("Simulated")} | {f.value: str(text) for f, text in _SIMULATED_FAULTS.items()})
        self._simulator.setAccessibleName(tr("Simulate a fault"))
        self._simulator.setToolTip(tr("Simulate a fault"))
        self._simulator.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._simulator.activated.connect(self._simulate)
        bar = QFrame()
        bar.setProperty("role", "bar")
        bar.setLayout(layout := row(*steps, None, self._simulator, self.pill, stop_button(self.stop)))
        layout.setContentsMargins(28, 8, 28, 8)
        layout.setSpacing(16)
        return bar

    def _banner(self) -> QFrame:
        self.message = label()
        self._clear = button(tr("Clear fault"), lambda: self._connection.send(Clear()))
        self._reconnect = button(tr("Reconnect"), self._start_again)
        self._dismiss = button(tr("Dismiss"), lambda: setattr(self, "notice", None))
        self._alert = QFrame()
        self._alert.setProperty("role", "banner")
        self._alert.setLayout(layout := row(self.message, self._reconnect, self._clear, self._dismiss, stretch=(1,)))
        layout.setContentsMargins(28, 6, 28, 6)
        return self._alert

    def _show_status(self) -> None:
        status, devices = self._connection.status, self._connection.devices
        show_current_state(self.pill, status)
        message = status.alarm or self.notice or status.lost_device
        self._alert.setVisible(message is not None)
        self.message.setText(f"⚠  {message}" if message else "")
        self._clear.setVisible(status.fault is not None and self._connection.running)
        self._reconnect.setVisible(bool(status.alarm or status.lost_device))
        for control in (self._clear, self._reconnect):
            control.setEnabled(not self.page.locked)
        self._dismiss.setVisible(status.alarm is None and self.notice is not None)
        simulated = devices.amplifier.simulated or devices.stimulator.simulated
        self._simulator.setVisible(self.clinic.demo or (simulated and self._connection.running))

    def _start_again(self) -> None:
        self._connection.open(self._connection.devices)
        self._simulator.setCurrentIndex(0)
        self.page.reconnected()

    def _simulate(self) -> None:
        self._connection.send(Simulate(frozenset(f for f in _SIMULATED_FAULTS if f == self._simulator.currentData())))

    def _move_patient(self, state: State) -> None:
        self.clinic.keyboard_drives = True
        self.clinic.cue_patient(state, 0.9, by_key=True)
