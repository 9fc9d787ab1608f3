"""What the screens share: the clinic's things, and one patient's visit."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from emgfes.clinic.connection import Connection
from emgfes.clinic.cues import CuedRecording
from emgfes.clinic.exercises import Plan
from emgfes.control.methods.base import MIRROR, Layout, Method
from emgfes.control.methods.registry import DEFAULT_METHOD, layout_of, method_named
from emgfes.control.profile import Profile
from emgfes.control.settings import Stimulation
from emgfes.engine.messages import CuePatient
from emgfes.records import protocols
from emgfes.records.patients import Patient, check_may_stimulate, currents_still_apply
from emgfes.records.sessions import Summary, sessions_of
from emgfes.records.store import Calibration, Store
from emgfes.records.wording import outputs_in_use
from emgfes.samples import Sensor
from emgfes.simulation.sources import EXERCISE_EFFORT, SHAKING_CUE_S, exercise_at
from emgfes.stimulation import Output, State
from emgfes.text import Text


@dataclass
class Visit:
    patient_id: int
    patient: Patient
    previous: Calibration | None = None  # being reused, by a returning patient
    controller: str = DEFAULT_METHOD
    options: dict[str, Any] = field(default_factory=dict)
    take: CuedRecording | None = None
    profile: Profile | None = None
    calibration_id: int = 0
    stimulation: Stimulation = field(default_factory=Stimulation)
    outputs_left: list[Output] = field(default_factory=list)  # to titrate or to confirm
    stop_in_reach: bool = False
    poor_acknowledged: bool = False
    plan: Plan = field(default_factory=Plan)
    session: tuple[int, Summary] | None = None
    failure: Text | None = None  # why the last session could not be recorded to its end

    @property
    def kind(self) -> type[Method[Any, Any]]:
        return method_named(self.controller)

    @property
    def layout(self) -> Layout:
        return layout_of(self.controller, self.options)

    def choose(self, controller: str, options: dict[str, Any]) -> None:
        """Begin a new calibration, with the method's own pulses."""
        self.controller, self.options, self.previous, self.take = controller, options, None, None
        self.stimulation = self.layout.arranged(Stimulation(frequency_hz=self.kind.frequency_hz))


@dataclass
class Clinic:
    store: Store
    connection: Connection
    demo: bool = False  # only simulated devices are offered
    seed: int = 1
    controller: str = DEFAULT_METHOD  # what the wizard offers first
    protocol_folder: Path = protocols.FOLDER
    selected_id: int | None = None
    session_id: int = 0  # chosen in the history
    keyboard_drives: bool = False  # the virtual patient follows the keys, not the cues
    _visit: Visit | None = None
    _cued: CuePatient | None = None

    @property
    def visit(self) -> Visit:
        assert self._visit is not None
        return self._visit

    @property
    def protocol(self) -> protocols.Protocol:
        return protocols.protocol_for(self.visit.controller, self.visit.layout, self.protocol_folder)

    @property
    def patient_is_simulated(self) -> bool:
        devices = self.connection.devices
        return (devices.stimulator if devices.sensor is Sensor.NONE else devices.amplifier).simulated

    def begin_visit(self, patient_id: int) -> None:
        """Every screen that can stimulate is reached through here."""
        check_may_stimulate(self.store.checklist(patient_id))
        self.store.check_room()
        self._visit = Visit(patient_id, self.store.patient(patient_id), controller=self.controller)
        for last in sessions_of(self.store, patient_id)[-1:]:
            profile = last.setup.profile
            opening_only = profile.layout == MIRROR and not profile.stimulation.close.enabled
            self._visit.plan = Plan(last.setup.exercise, opening_only=opening_only)

    def connect_for_method(self, extra: Sequence[str]) -> None:
        """The montage is set on connecting, so other channels mean connecting again."""
        devices = self.connection.devices.for_method(self.visit.controller, self.visit.options, tuple(extra))
        if devices != self.connection.devices:
            self.connection.open(devices)
            self._cued = None

    def reuse_calibration(self) -> bool:
        """Take up the returning patient's. Returns whether its currents need only be confirmed."""
        visit = self.visit
        assert visit.previous is not None
        profile = visit.previous.profile
        visit.profile, visit.calibration_id, visit.stimulation = profile, visit.previous.id, profile.stimulation
        visit.outputs_left = list(outputs_in_use(profile))
        return currents_still_apply(profile, visit.patient, self.connection.devices.clinic_ceiling_ma)

    def exercise_patient(self, time_s: float, helped: State | None) -> None:
        """What the virtual patient does when there is no cue."""
        shaking = self.connection.devices.sensor is Sensor.ACCELEROMETER
        state = exercise_at(time_s, SHAKING_CUE_S) if shaking else exercise_at(time_s)
        self.cue_patient(helped if helped and state is not State.REST else state, EXERCISE_EFFORT)

    def cue_patient(self, state: State, effort: float, by_key: bool = False) -> None:
        """Does nothing for a real patient."""
        command = CuePatient(state, round(effort, 2))
        if self.connection.devices.amplifier.simulated and by_key == self.keyboard_drives and command != self._cued:
            self._cued = command
            self.connection.send(command)
