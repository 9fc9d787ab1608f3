"""What the patient sees: the cue, the hands, progress, one button to start and pause, and Stop."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QGuiApplication
from PySide6.QtWidgets import QWidget

from emgfes.clinic.exercises import signed
from emgfes.clinic.session import Session
from emgfes.control.chain import Decision
from emgfes.engine.messages import Status
from emgfes.gui.hand import HandView
from emgfes.gui.plots import TrackingPlot
from emgfes.gui.safety_bar import show_current_state, stop_button
from emgfes.gui.widgets import HoldButton, Item, button, card, clock_text, column, label, progress_bar, row
from emgfes.records.patients import Patient
from emgfes.records.sessions import Exercise
from emgfes.records.wording import movement_of
from emgfes.safety.limits import equivalent_ma
from emgfes.samples import Sensor
from emgfes.stimulation import State
from emgfes.text import tr

UNLOCK_MS = 2000


def unlock_button(unlock: Callable[[], object]) -> HoldButton:
    """A long press, which a stray touch does not make."""
    widget = HoldButton(tr("Therapist: hold to unlock"), role="")
    timer = QTimer(widget, singleShot=True, interval=UNLOCK_MS)
    timer.timeout.connect(unlock)
    widget.held.connect(timer.start)
    widget.let_go.connect(timer.stop)
    return widget


class PatientView(QWidget):
    def __init__(
        self,
        parent: QWidget,
        patient: Patient,
        session: Session,
        stop: Callable[[], object],
        unlock: Callable[[], object],
    ) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self._session, self._stop = session, stop
        self._layout = session.profile.layout
        same_arm = self._layout.same_arm
        self._own = HandView(patient.affected_side if same_arm else patient.sound_side)
        self._affected, self._armed = HandView(patient.affected_side), False
        self._tracking = TrackingPlot(session) if session.plan.exercise is Exercise.TRACKING else None
        views: list[tuple[Item, int]] = []
        if session.profile.signal.sensor is Sensor.EMG:
            own = label(tr("Your effort") if same_arm else tr("Your sound hand"), "muted", centred=True)
            views.append((column(self._own, own), 1))
        if self._tracking is not None:
            views.append((card(self._tracking), 2))
        views.append((column(self._affected, label(tr("Movement commanded, not measured"), "muted", centred=True)), 1))
        items, shares = zip(*views[:: 1 if patient.sound_side == "left" else -1], strict=True)
        self.prompt, self._alarm = label("", "cue", centred=True), label("", "bad", centred=True)
        self._pill, self._figures, self._progress = (
            label("", "safe", wrap=False),
            label("", "heading", centred=True),
            progress_bar(),
        )
        self._toggle = button("", lambda: session.pause() if self._armed else session.start(), "hold")
        self._toggle.setEnabled(False)
        self.setLayout(
            layout := column(
                row(unlock_button(unlock), None, self._pill),
                self.prompt,
                self._alarm,
                row(*items, stretch=shares),
                self._figures,
                self._progress,
                row(self._toggle, big_stop := stop_button(stop), stretch=(2, 1)),
                stretch=(0, 0, 0, 1),
            )
        )
        big_stop.setStyleSheet("min-height: 72px")
        layout.setContentsMargins(40, 16, 40, 28)

    def present(self, home: QWidget) -> None:
        """On another screen if there is one."""
        screen = next((screen for screen in QGuiApplication.screens() if screen is not home.screen()), home.screen())
        self.setGeometry(screen.geometry())
        self.showFullScreen()
        self.activateWindow()

    def refresh(self, status: Status, decisions: Sequence[Decision], prompt: str, may_start: bool) -> None:
        session = self._session
        show_current_state(self._pill, status)
        self.prompt.setText(prompt)
        self._alarm.setText(str(status.alarm or ""))
        self._armed = status.phase.armed
        self._toggle.setText(tr("Pause") if self._armed else tr("Start"))
        if (enabled := self._armed or may_start) != self._toggle.isEnabled():
            self._toggle.setEnabled(enabled)
            self._toggle.setFocus()
        self._figures.setText(
            tr("Repetitions: {n}     Time left: {time}", n=session.tally.repetitions, time=clock_text(session.left_s))
        )
        self._progress.setValue(round(1000 * session.elapsed_s / session.schedule.duration_s))
        if decisions:
            self._own.move_towards(session.practice.effort(decisions[-1].intent))
        aperture = 0.0
        for output in session.tally.moving:
            own = session.profile.stimulation.of(output)
            share = equivalent_ma(status.drive.of(output), own.width_us) / own.functional_threshold_ma
            aperture = signed(State(movement_of(self._layout, output)), max(share, abs(aperture)))
        self._affected.move_towards(aperture)
        if self._tracking is not None:
            self._tracking.take(decisions)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._stop()
