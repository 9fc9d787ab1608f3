"""Whether current can flow, the Stop button, and the keys that mean Stop."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QAbstractButton, QApplication, QComboBox, QLabel, QLineEdit, QPlainTextEdit, QPushButton
from typing_extensions import override

from emgfes.clinic.delivery import delivery_words
from emgfes.engine.messages import Status
from emgfes.gui.widgets import ENTER_KEYS, HoldButton, set_role
from emgfes.stimulation import Delivery, State
from emgfes.text import tr

_PATIENT_KEYS = {
    Qt.Key.Key_C: State.CLOSE,
    Qt.Key.Key_O: State.OPEN,
    Qt.Key.Key_E: State.EXTEND,
    Qt.Key.Key_P: State.PINCH,
}


def stop_button(stop: Callable[[], object]) -> QPushButton:
    """The red button, which calls `stop`. It acts on the way down, and never takes the focus."""
    widget = QPushButton(tr("■ STOP"))
    widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    widget.setProperty("role", "stop")
    widget.pressed.connect(stop)
    return widget


def show_delivery(pill: QLabel, status: Status) -> None:
    """Make a label say what the stimulator is known to be doing."""
    pill.setText(str(delivery_words(status)))
    if status.delivery is not Delivery.SILENT:
        set_role(pill, "live")
    else:
        set_role(pill, "armed" if status.phase.armed else "fault" if status.fault else "safe")


class Keys(QObject):
    """An event filter that sees every key first. Space means Stop, so Enter presses buttons."""

    def __init__(self, stop: Callable[[], object], move_patient: Callable[[State], object]) -> None:
        super().__init__()
        self._stop, self._move_patient = stop, move_patient

    @override
    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if (
            not isinstance(event, QKeyEvent)
            or not watched.isWidgetType()
            or event.type() == QEvent.Type.ShortcutOverride
        ):
            return False
        key, down = event.key(), event.type() == QEvent.Type.KeyPress
        typing = isinstance(watched, QLineEdit | QPlainTextEdit) or (
            isinstance(watched, QComboBox) and watched.isEditable()
        )
        if key == Qt.Key.Key_Escape or (key == Qt.Key.Key_Space and not typing):
            if down:
                self._stop()
                if popup := QApplication.activePopupWidget():
                    popup.close()
            return True
        if key in ENTER_KEYS and isinstance(watched, QAbstractButton) and not isinstance(watched, HoldButton):
            if down and not event.isAutoRepeat():  # a key still held from the last screen must not arm on this one
                watched.click()
            return True
        if key in _PATIENT_KEYS and not typing and not event.isAutoRepeat() and watched is QApplication.focusWidget():
            self._move_patient(_PATIENT_KEYS[Qt.Key(key)] if down else State.REST)
        return False
