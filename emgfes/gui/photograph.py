"""The photograph of a patient's pads: showing it, and choosing one without a dialog that could cover Stop."""

from pathlib import Path

from PySide6.QtCore import QDir, QRectF, QStandardPaths, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QSizePolicy, QWidget
from typing_extensions import override

from emgfes.errors import UserError
from emgfes.gui.jobs import JobLine
from emgfes.gui.widgets import button, column, form, label, row
from emgfes.records.photographs import SUFFIXES, read_photograph
from emgfes.text import tr

_MOST_LISTED = 300


class Photograph(QWidget):
    """A picture, as large as fits."""

    def __init__(self) -> None:
        super().__init__()
        self.pixmap = QPixmap()
        self.setMinimumSize(240, 180)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_jpeg(self, jpeg: bytes | None) -> None:
        """Show this picture, or none."""
        self.pixmap = QPixmap()
        self.pixmap.loadFromData(jpeg or b"")
        self.update()

    @override
    def paintEvent(self, event: QPaintEvent) -> None:
        box = QRectF(self.rect())
        box.setSize(self.pixmap.size().toSizeF().scaled(box.size(), Qt.AspectRatioMode.KeepAspectRatio))
        box.moveLeft((self.width() - box.width()) / 2)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawPixmap(box, self.pixmap, QRectF(self.pixmap.rect()))


class PhotographChooser(QWidget):
    """A folder's pictures, newest first. Call `job.poll` once a frame."""

    chosen = Signal(bytes)  # the JPEG to keep

    def __init__(self, records: Path) -> None:
        super().__init__()
        pictures = Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.PicturesLocation))
        self.path, self.list = QLineEdit(str(pictures if pictures.is_dir() else Path.home())), QListWidget()
        self.job, self.problem = JobLine(records), label("", "bad")
        self.path.textChanged.connect(self.fill)
        self.list.itemClicked.connect(self._enter_folder)
        self.list.itemActivated.connect(lambda item: self._use())
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        advice = label(
            tr("Show the arm only, not the face. The copy that is kept does not name the place, time or camera."),
            "muted",
        )
        actions = row(self.job, button(tr("Keep this photograph"), self._use))
        self.setLayout(
            layout := column(form((tr("Folder or file"), self.path)), self.list, advice, self.problem, actions)
        )
        layout.setContentsMargins(0, 0, 0, 0)

    def fill(self) -> None:
        """List the pictures and folders in the folder that has been typed."""
        self.list.clear()
        self.problem.setText("")
        if not self.path.text().strip() or not (folder := QDir(self._typed)).exists():
            return
        pictures = folder.entryList([f"*{suffix}" for suffix in SUFFIXES], QDir.Filter.Files, QDir.SortFlag.Time)
        folders = folder.entryList(QDir.Filter.Dirs | QDir.Filter.NoDot, QDir.SortFlag.Name)
        self.list.addItems([*pictures[:_MOST_LISTED], *(f"{name}/" for name in folders[:_MOST_LISTED])])

    @property
    def _typed(self) -> str:
        return self.path.text().strip().strip('"')  # Windows puts quotes round a path that it copies

    def _enter_folder(self, item: QListWidgetItem) -> None:
        if item.text().endswith("/"):
            self.path.setText(QDir.cleanPath(f"{self._typed}/{item.text()}"))

    def _use(self) -> None:
        items = self.list.selectedItems()
        if items and items[0].text().endswith("/"):
            self._enter_folder(items[0])
        elif items or not QDir(self._typed).exists():
            path = Path(self._typed, *(item.text() for item in items))
            self.job.start(lambda store: _read(path), self._take)
        else:
            self.problem.setText(tr("No photograph is selected; select one in the list."))

    def _take(self, result: bytes | UserError) -> str:
        if isinstance(result, UserError):
            self.problem.setText(str(result.text))
        else:
            self.chosen.emit(result)
        return ""


def _read(path: Path) -> bytes | UserError:
    """A refusal is returned, to be shown beside the list and not as a fault of the whole window."""
    try:
        return read_photograph(path)
    except UserError as error:
        return error
