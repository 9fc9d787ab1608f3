"""Picture every screen on the simulated patient: `screenshots.py FOLDER [LANGUAGE] [THEME]`.

With no arguments it remakes the pictures of the guide. Without a desktop, run it under `xvfb-run`.
"""

import sys
import tempfile
from contextlib import closing
from pathlib import Path

from environment import ROOT
from PySide6.QtWidgets import QApplication, QWidget

sys.path.insert(0, str(ROOT))

from emgfes.records.store import Store
from tests.gui.driver import Therapist

GUIDE = ("placement", "signal-check", "result", "holding", "session", "patient-view")


def main(folder: str = "", language: str = "en", theme: str = "light") -> None:
    out = Path(folder) if folder else ROOT / "docs" / "pictures"
    out.mkdir(parents=True, exist_ok=True)
    taken: dict[str, int] = {}

    def look(name: str, widget: QWidget) -> None:
        taken[name] = taken.get(name, 0) + 1
        if (folder or name in GUIDE) and taken[name] <= 2:
            widget.grab().save(str(out / f"{name}.png"))

    app = QApplication(["emgfes"])
    app.setStyle("Fusion")
    with tempfile.TemporaryDirectory() as data:
        with closing(Store(Path(data))) as store:
            store.save_preferences(language=language, theme=theme)
        with closing(Therapist(Path(data), look=look)) as therapist:
            therapist.tour()


if __name__ == "__main__":
    main(*sys.argv[1:])
