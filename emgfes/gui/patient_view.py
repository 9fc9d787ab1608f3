"""What the patient sees: the cue, two hands, progress, and only start, pause and stop."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QGuiApplication
from PySide6.QtWidgets import QWidget

from emgfes.control.therapy import Decision
from emgfes.engine.exercises import signed
from emgfes.engine.messages import Status
from emgfes.engine.session import Session
from emgfes.gui.hand import HandView
from emgfes.gui.plots import TrackingPlot
from emgfes.gui.safety_bar import show_current_state, stop_button
from emgfes.gui.widgets import HoldButton, button, card, clock_text, column, label, progress_bar, row
from emgfes.records.patients import Patient
from emgfes.records.sessions import Exercise
from emgfes.stimulation import Output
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
        self._sound, self._affected = HandView(patient.sound_side), HandView(patient.affected_side)
        hands = [
            column(self._sound, label(tr("Your sound hand"), "muted", centred=True)),
            column(self._affected, label(tr("Movement commanded, not measured"), "muted", centred=True)),
        ][:: 1 if patient.sound_side == "left" else -1]
        self._tracking = TrackingPlot() if session.plan.exercise is Exercise.TRACKING else None
        middle = [card(self._tracking)] if self._tracking else []
        self.prompt, self._alarm = label("", "cue", centred=True), label("", "bad", centred=True)
        self._pill, self._figures, self._progress = (
            label("", "safe", wrap=False),
            label("", "heading", centred=True),
            progress_bar(),
        )
        self._start, self._pause = (
            button(tr("Start"), session.start, "hold"),
            button(tr("Pause"), session.pause, "hold"),
        )
        self.setLayout(
            layout := column(
                row(unlock_button(unlock), None, self._pill),
                self.prompt,
                self._alarm,
                row(hands[0], *middle, hands[1], stretch=(1, 2, 1) if middle else ()),
                self._figures,
                self._progress,
                row(self._start, self._pause, big_stop := stop_button(stop)),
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
        for control, enabled in ((self._start, may_start), (self._pause, status.phase.armed)):
            if enabled != control.isEnabled():
                control.setEnabled(enabled)
                control.setFocus()
        self._figures.setText(
            tr("Repetitions: {n}     Time left: {time}", n=session.tally.repetitions, time=clock_text(session.left_s))
        )
        self._progress.setValue(round(1000 * session.elapsed_s / session.timeline.duration_s))
        if decisions:
            self._sound.move_towards(signed(decisions[-1].intent.state, decisions[-1].intent.effort))
        close, open_ = (
            status.drive.of(output).current_ma / session.profile.stimulation.of(output).functional_threshold_ma
            for output in Output
        )
        self._affected.move_towards(open_ - close)
        if self._tracking is not None:
            self._tracking.take(decisions, session.timeline.target_at, session.elapsed_s)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._stop()
