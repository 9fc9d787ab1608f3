"""Starting the desktop app."""

import gc
import sys
import traceback
from contextlib import closing
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication

from emgfes.clinic.connection import Connection
from emgfes.clinic.demo_patient import demo_patient
from emgfes.clinic.visit import Clinic
from emgfes.engine.signals import on_stop_signal
from emgfes.errors import UserError
from emgfes.gui.window import USUAL_SIZE, Window
from emgfes.records.store import Store
from emgfes.records.upkeep import in_use
from emgfes.text import Text


def open_app(folder: Path, demo: bool, controller: str, seed: int, spastic: bool = False) -> None:
    """Run the app on the records in `folder` until it is closed. It raises what `attend` raises.

    A `demo` offers only simulated devices. `controller` is the method offered first, and `seed` the virtual patient's.
    With `spastic`, the demo selects a patient whose record says so, and the virtual patient takes after it.
    """
    app = QApplication(["emgfes"])
    app.setStyle("Fusion")
    with closing(Store(folder)) as store, in_use(folder):
        clinic = Clinic(store, Connection(), demo, seed, controller)
        window = Window(clinic)
        if demo and (spastic or not store.patients()):
            clinic.selected_id = demo_patient(store, spastic)
            window.go(type(window.page))
        if (size := window.screen().availableSize().boundedTo(USUAL_SIZE)) != USUAL_SIZE:
            window.resize(size)
            window.setWindowState(Qt.WindowState.WindowMaximized)  # only the desktop knows what its frame takes
        attend(window)


def attend(window: Window) -> None:
    """Show the window until it is closed, or the process is asked to end.

    If the stimulator never confirmed the last stop, the alarm is raised as a `UserError`, for the terminal to show.
    """

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        """Qt hands over whatever a screen raises. The current ends first."""
        unexpected = Text("Something went wrong ({error}); try again, and report it if it recurs.", error=repr(error))
        window.report_error(error.text if isinstance(error, UserError) else unexpected)
        if not isinstance(error, UserError):
            traceback.print_exception(error)

    sys.excepthook = report
    if isinstance(app := QApplication.instance(), QApplication):
        app.commitDataRequest.connect(lambda _: window.close_regardless())  # the desktop is logging out
    window.show()
    gc.freeze()  # or a full collection would freeze the window for a noticeable time
    with on_stop_signal(lambda: QTimer.singleShot(0, window.close_regardless)):
        QApplication.exec()
    if alarm := window.clinic.connection.status.unconfirmed_stop:
        raise UserError(alarm)
