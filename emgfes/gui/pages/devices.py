"""Choosing the devices, and saying what is wrong with them."""

import math
from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtWidgets import QComboBox

from emgfes.clinic.cautions import cautions
from emgfes.control.methods.registry import METHODS
from emgfes.control.profile import Profile
from emgfes.devices.ports import find_ports
from emgfes.devices.stimulator import STIMULATORS
from emgfes.engine.checks import FIRST_SAMPLES_S, latency_findings, link_findings
from emgfes.engine.device_choice import NO_AMPLIFIER, SIMULATED, Device, DeviceChoice
from emgfes.engine.messages import Check, Report
from emgfes.errors import UserError
from emgfes.findings import Finding
from emgfes.gui.page import Page, Stage
from emgfes.gui.widgets import button, card, choice, column, form, label, row, set_role, show_finding
from emgfes.samples import Sensor
from emgfes.text import tr

_BOARDS = {"cyton": "Cyton", "cyton_daisy": "Cyton + Daisy", "ganglion": "Ganglion"}


class DevicesPage(Page):
    stage = Stage.DEVICES

    def build(self) -> None:
        preferences = self.clinic.store.preferences()
        self._latest = self.clinic.store.calibration_in_use(self.clinic.visit.patient_id)
        models = {name: model.range.title for name, model in STIMULATORS.items()}
        self.amplifier = self._picker(_BOARDS, preferences.amplifier)
        self.amplifier[0].addItem(tr("None, for timed cycles"), NO_AMPLIFIER)
        if self._latest and self._latest.profile.signal.sensor is Sensor.NONE:
            self.amplifier[0].setCurrentIndex(self.amplifier[0].findData(NO_AMPLIFIER))
        self.stimulator = self._picker(models, preferences.stimulator)
        self.caution = label("", "bad")
        self._lines = [label() for _ in range(7)]
        self._connect = button(tr("Connect"), self._open)
        self._test = button(tr("Test the amplifier"), lambda: self._ask(Check.TEST_SIGNAL))
        self._next = button(tr("Continue"), self._go_on, "primary")
        rows = [(tr("Amplifier"), self.amplifier[0]), (tr("Its port"), self.amplifier[1])]
        rows += [(tr("Stimulator"), self.stimulator[0]), (tr("Its port"), self.stimulator[1])]
        actions = row(button(tr("Look for ports"), self._find_ports), None, self._connect)
        body = row(
            card(form(*rows), self.caution, None, actions),
            card(label(tr("Checks"), "heading"), column(*self._lines), None, row(None, self._test)),
            stretch=(1, 1),
        )
        lead = tr("Switch both devices on. On a RehaMove 2, choose ScienceMode2.")
        self.lay_out(tr("Devices"), lead, body, self.back(), None, self._next)
        self.reconnected()
        self._find_ports()
        self._problem: Finding | None = None
        if self.clinic.demo or (
            preferences.stimulator and (preferences.amplifier or self._chosen()[0].kind == NO_AMPLIFIER)
        ):
            self._open(keep=True)

    def reconnected(self) -> None:
        self._checked: dict[Check, list[Finding] | None] = {}
        self._links: list[Finding] = []
        self._advisory: list[Finding] = []
        self._settled_s = math.inf

    def refresh(self, reports: Sequence[Report]) -> None:
        status, devices = self.connection.status, self.connection.devices
        self._checked.update(item for report in reports for item in report.checked)
        busy = None in self._checked.values()
        if status.connected and not busy:
            self._settled_s = min(self._settled_s, status.now_s + FIRST_SAMPLES_S)
            if status.ready or status.now_s > self._settled_s:
                self._links = link_findings(status, devices)
                if Check.EMERGENCY_SWITCH not in self._checked:
                    self._advisory = latency_findings(devices)
                    self._ask(Check.EMERGENCY_SWITCH)
                    busy = True
        found = self._links + [finding for findings in self._checked.values() for finding in findings or []]
        passed = bool(self._checked.get(Check.EMERGENCY_SWITCH)) and all(finding.ok for finding in found)
        lines: list[Finding | None] = [*found, *self._advisory] if found and status.connected else []
        lines += [self._problem] if self._problem else []
        working = self.connection.running and (busy or not found or not status.ready)
        waiting = tr("Checking…") if working else "" if lines else tr("Choose the devices, then press Connect.")
        for index, widget in enumerate(self._lines):
            show_finding(widget, lines[index] if index < len(lines) else None, waiting if index == len(lines) else "")
        model = STIMULATORS.get(self.stimulator[0].currentData())
        self.caution.setText(f"⚠  {model.caution}" if model and model.caution else "")
        self._test.setEnabled(status.ready and not busy and devices.sensor is Sensor.EMG)
        may_go_on = passed and status.ready and not busy and self._chosen() == self._connected
        if may_go_on != self._next.isEnabled():
            self._next.setEnabled(may_go_on)
            self._next.setFocus()
        set_role(self._connect, "" if self._next.isEnabled() or working else "primary")

    def _picker(self, kinds: dict[str, str], remembered: str) -> tuple[QComboBox, QComboBox]:
        device = Device.parse(remembered) if remembered and not self.clinic.demo else None
        kind = choice(({} if self.clinic.demo else kinds) | {SIMULATED: tr("Simulated")}, device and device.kind)
        port = QComboBox(editable=True)
        port.setEditText(device.address if device else "")
        port.setEnabled(kind.currentData() in kinds)
        kind.currentIndexChanged.connect(lambda: port.setEnabled(kind.currentData() in kinds))
        return kind, port

    def _find_ports(self) -> None:
        ports = find_ports()
        for (_, box), is_dongle in ((self.amplifier, True), (self.stimulator, False)):
            likely = next((port.path for port in ports if port.maybe_cyton == is_dongle), "")
            chosen = box.currentText() or likely
            box.clear()
            box.addItems([port.path for port in ports])
            box.setEditText(chosen if box.isEnabled() else "")

    def _chosen(self) -> tuple[Device, ...]:
        pickers = (self.amplifier, self.stimulator)
        return tuple(
            Device(kind.currentData(), port.currentText().strip() * port.isEnabled()) for kind, port in pickers
        )

    @property
    def _connected(self) -> tuple[Device, ...]:
        return self.connection.devices.amplifier, self.connection.devices.stimulator

    def _open(self, keep: bool = False) -> None:
        (amplifier, stimulator), store, self._problem = self._chosen(), self.clinic.store, None
        ceiling_ma = store.preferences().clinic_ceiling_ma
        try:
            devices = DeviceChoice(
                amplifier, stimulator, clinic_ceiling_ma=ceiling_ma, seed=self.clinic.seed, sensor=Sensor.NONE
            )
            if amplifier.kind != NO_AMPLIFIER:  # an amplifier is checked by its EMG, whatever it will be used for
                last = (
                    self._latest.profile if self._latest and self._latest.profile.signal.sensor is Sensor.EMG else None
                )
                devices = (
                    devices.for_method(last.controller, last.options, _extra(last))
                    if last
                    else replace(devices, sensor=Sensor.EMG)
                )
            if amplifier.simulated and not stimulator.simulated:
                raise UserError("The simulated patient may not drive a real stimulator; choose a real amplifier.")
        except UserError as error:
            self._problem = Finding(False, error.text)
            return
        if not (keep and self.connection.status.ready and devices == self.connection.devices):
            self.connection.open(devices)
        self.reconnected()
        if not self.clinic.demo:
            kept = {"amplifier": str(amplifier)} if amplifier.kind != NO_AMPLIFIER else {}  # for the next patient
            store.save_preferences(stimulator=str(stimulator), **kept)

    def _ask(self, check: Check) -> None:
        self._checked[check], self._settled_s = None, math.inf
        self.connection.send(check)

    def _go_on(self) -> None:
        visit, latest = self.clinic.visit, self._latest
        if latest is not None:
            visit.controller, visit.options = latest.profile.controller, latest.profile.options
        if latest is None or not self._can_reuse(latest.profile):
            if self.connection.devices.amplifier.kind == NO_AMPLIFIER and visit.kind.sensor is not Sensor.NONE:
                visit.choose(next(name for name, kind in METHODS.items() if kind.sensor is Sensor.NONE), {})
            self.finished.emit("next")
            return
        visit.previous, visit.stimulation = latest, latest.profile.stimulation
        self.clinic.connect_for_method(_extra(latest.profile))
        self.finished.emit("cautions" if cautions(visit.layout) else "returning")

    def _can_reuse(self, profile: Profile) -> bool:
        devices, signal = self.connection.devices, profile.signal
        if signal.sensor is Sensor.NONE:
            return profile.simulated == devices.stimulator.simulated
        if signal.sensor is Sensor.ACCELEROMETER:
            readable = devices.amplifier.kind in (SIMULATED, "cyton")
        else:
            readable = signal.rate_hz == self.connection.status.rate_hz
        return readable and profile.simulated == devices.amplifier.simulated


def _extra(profile: Profile) -> tuple[str, ...]:
    """Its channels beyond those that the method names, as in a ring."""
    return profile.signal.names[len(profile.layout.columns) :]
