"""Frame rate and memory of a live session on the simulated patient: `window.py [MINUTES]`.

It opens a real window, so without a desktop run it under `xvfb-run -s "-screen 0 1366x768x24"`.
"""

import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))


def memory_mb():
    """The resident sizes of the window, the engine and their helper, shared pages counted in each."""
    own = psutil.Process()
    return sum(process.memory_info().rss for process in (own, *own.children(recursive=True))) / 1e6


def open_session(folder):
    """A therapist at a session of the exercise with most plots, on the real engine process."""
    from tests.gui.driver import Therapist

    therapist = Therapist(folder, inline=False)
    therapist.admit()
    therapist.connect()
    therapist.calibrate()
    therapist.click("Continue")
    therapist.titrate()
    therapist.page.minutes.set(60)
    therapist.open_session("Follow the line")
    therapist.click("Start")
    return therapist


def main(minutes):
    """Run a session for so many minutes, and print a line of figures for each."""
    from PySide6.QtWidgets import QApplication

    from tests.gui.driver import run_events

    app = QApplication(["emgfes"])
    app.setStyle("Fusion")
    with tempfile.TemporaryDirectory() as folder, closing(open_session(Path(folder))) as therapist:
        paints_s = []
        therapist.page.plots.raw.scene().sigPrepareForPaint.connect(lambda: paints_s.append(time.perf_counter()))
        print("minute  frames/s  99th percentile frame (ms)  memory (MB)  gate", flush=True)
        for minute in range(1, minutes + 1):
            paints_s.clear()
            run_events(60)
            frames_s = np.diff(paints_s)
            print(
                f"{minute:6} {1 / frames_s.mean():9.1f} {1000 * np.percentile(frames_s, 99):27.0f} "
                f"{memory_mb():12.1f}  {therapist.status.fault or therapist.status.phase}",
                flush=True,
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
