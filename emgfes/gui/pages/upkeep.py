"""Backup, restore and erasure."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QStorageInfo
from PySide6.QtWidgets import QComboBox, QListWidget
from typing_extensions import override

from emgfes.engine.messages import Report
from emgfes.gui.jobs import JobLine
from emgfes.gui.page import Page
from emgfes.gui.widgets import button, card, form, label, row, tick_box
from emgfes.records.upkeep import SUFFIX, back_up, backup_name, erase_patient, restore
from emgfes.text import tr

_REMOVABLE = ("/media/", "/run/media/", "/Volumes/")


class BackupPage(Page):
    """The backups in a folder, with buttons to add one and to restore one."""

    @override
    def build(self) -> None:
        roots = [volume.rootPath() for volume in QStorageInfo.mountedVolumes() if not volume.isReadOnly()]
        drives = [root for root in roots if root.startswith(_REMOVABLE) or root[1:2] == ":"]
        self.folder, self.list = QComboBox(editable=True), QListWidget()
        self.folder.addItems(
            list(filter(None, [self.clinic.store.preferences().backup_folder, str(Path.home()), *drives]))
        )
        self.folder.currentTextChanged.connect(self._fill)
        self.job, self._back = JobLine(self.clinic.store.folder), self.back()
        self._replace = tick_box(tr("Replace the present records; they are backed up first"))
        self._restore = button(tr("Restore this backup"), self._start_restore)
        body = card(form((tr("Folder"), self.folder)), self.list, row(self._replace, None, self._restore), self.job)
        lead = tr("A backup holds every patient, with names. Keep it somewhere safe, and off this computer.")
        self.lay_out(
            tr("Backups"), lead, body, self._back, None, button(tr("Back up now"), self._start_backup, "primary")
        )
        self._fill()

    @override
    def refresh(self, reports: Sequence[Report]) -> None:
        self._restore.setEnabled(self._replace.isChecked() and self.list.currentRow() >= 0 and not self.job.busy)
        self._back.setEnabled(not self.job.busy)
        self.job.poll()

    def _fill(self) -> None:
        self.list.clear()
        self.list.addItems(
            sorted((path.name for path in Path(self.folder.currentText()).glob(f"*{SUFFIX}")), reverse=True)
        )

    def _start_backup(self) -> None:
        path = Path(self.folder.currentText(), backup_name())
        self.clinic.store.save_preferences(backup_folder=str(path.parent))
        self.job.start(lambda store: back_up(store, path), lambda _: self._done(tr("Saved as {name}", name=path.name)))

    def _start_restore(self) -> None:
        path = Path(self.folder.currentText(), self.list.currentItem().text())
        self.clinic.selected_id = None
        self.job.start(lambda store: restore(store.folder, path), lambda _: self._done(tr("Restored.")))

    def _done(self, message: str) -> str:
        self._replace.setChecked(False)
        self._fill()
        return message


class ErasePage(Page):
    """Erasing the selected patient, after one tick."""

    @override
    def build(self) -> None:
        assert self.clinic.selected_id is not None
        self._patient_id = self.clinic.selected_id
        self.first_focus = sure = tick_box(tr("I understand that this cannot be undone"))
        erase = button(tr("Erase for good"), self._erase)
        erase.setEnabled(False)
        sure.toggled.connect(erase.setEnabled)
        words = tr(
            "This erases the patient with every calibration, session, report and export in the data folder. "
            "Backups and copies kept elsewhere are not touched."
        )
        name = label(self.clinic.store.patient(self._patient_id).name[:80], "figure")
        self.lay_out(
            tr("Erase a patient"), "", card(name, label(words), sure, row(erase, None), None), self.back(), None
        )

    def _erase(self) -> None:
        erase_patient(self.clinic.store, self._patient_id)
        self.finished.emit("next")
