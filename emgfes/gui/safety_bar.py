"""Whether current can flow, the Stop button, and the keys that mean Stop."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QFrame,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QSizePolicy,
    QWidget,
)
from typing_extensions import override

from emgfes.clinic.delivery import delivery_words
from emgfes.engine.messages import Status
from emgfes.gui.fitting import MARGIN_PX
from emgfes.gui.widgets import ENTER_KEYS, HoldButton, row, set_role
from emgfes.stimulation import Delivery, State
from emgfes.text import tr

_GAP_PX = 14
_PILL_LETTERS = 26  # room for the badge's longest words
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


class SafetyBar(QFrame):
    """The bar above every screen. As it narrows it gives up the other `steps`, then `current`, and never `stop`."""

    def __init__(self, steps: list[QLabel], current: QLabel, simulator: QWidget, pill: QLabel, stop: QWidget) -> None:
        super().__init__()
        self._steps, self._current, self._kept = steps, current, (simulator, pill, stop)
        self.setProperty("role", "bar")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        simulator.setMinimumWidth(1)
        self.setLayout(layout := row(*steps, None, *self._kept))
        layout.setContentsMargins(MARGIN_PX, 6, MARGIN_PX, 6)
        layout.setSpacing(_GAP_PX)

    @override
    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            # The badge's words change with every contraction, and the steps must not come and go with them.
            simulator, pill, stop = self._kept
            pill_px = max(pill.sizeHint().width(), _PILL_LETTERS * pill.fontMetrics().averageCharWidth())
            room = self.width() - 2 * MARGIN_PX - pill_px - _width([stop, *[simulator] * simulator.isVisibleTo(self)])
            for step in self._steps:
                step.setVisible(_width([step] if step is self._current else self._steps) <= room)
        return super().event(event)


def _width(widgets: Sequence[QWidget]) -> int:
    return sum(widget.sizeHint().width() + _GAP_PX for widget in widgets)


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
