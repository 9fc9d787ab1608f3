"""What the screens share: the clinic's things, and one patient's visit."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from emgfes.control.profile import Profile
from emgfes.control.registry import DEFAULT_CONTROLLER, layout_of
from emgfes.control.settings import Stimulation
from emgfes.engine.cues import Take
from emgfes.engine.exercises import Plan
from emgfes.engine.messages import CuePatient
from emgfes.gui.connection import Connection
from emgfes.records import protocols
from emgfes.records.patients import Patient, check_may_stimulate
from emgfes.records.sessions import Summary, sessions_of
from emgfes.records.store import Calibration, Store
from emgfes.stimulation import Output, State
from emgfes.text import Text


@dataclass
class Visit:
    patient_id: int
    patient: Patient
    previous: Calibration | None = None  # being reused, by a returning patient
    controller: str = DEFAULT_CONTROLLER
    options: dict[str, Any] = field(default_factory=dict)
    take: Take | None = None
    profile: Profile | None = None
    calibration_id: int = 0
    stimulation: Stimulation = field(default_factory=Stimulation)
    outputs_left: list[Output] = field(default_factory=list)  # to titrate or to confirm
    stop_in_reach: bool = False
    poor_acknowledged: bool = False
    plan: Plan = field(default_factory=Plan)
    session: tuple[int, Summary] | None = None
    failure: Text | None = None  # why the last session could not be recorded to its end


@dataclass
class Clinic:
    store: Store
    connection: Connection
    demo: bool = False  # only simulated devices are offered
    seed: int = 1
    controller: str = DEFAULT_CONTROLLER  # what the wizard offers first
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
        return protocols.protocol_for(
            self.visit.controller, layout_of(self.visit.controller, self.visit.options), self.protocol_folder
        )

    def begin_visit(self, patient_id: int) -> None:
        """Every screen that can stimulate is reached through here."""
        check_may_stimulate(self.store.checklist(patient_id))
        self.store.check_room()
        self._visit = Visit(patient_id, self.store.patient(patient_id), controller=self.controller)
        for last in sessions_of(self.store, patient_id)[-1:]:
            opening_only = not last.setup.profile.stimulation.close.enabled
            self._visit.plan = Plan(last.setup.exercise, opening_only=opening_only)

    def use_channels(self, names: tuple[str, ...]) -> None:
        """The montage is set on connecting, so other channels mean connecting again."""
        wiring = replace(self.connection.wiring, inputs=tuple(range(1, len(names) + 1)), channel_names=names)
        if wiring != self.connection.wiring:
            self.connection.open(wiring)

    def cue_patient(self, state: State, effort: float, by_key: bool = False) -> None:
        """Does nothing for a real patient."""
        command = CuePatient(state, round(effort, 2))
        if self.connection.wiring.amplifier.simulated and by_key == self.keyboard_drives and command != self._cued:
            self._cued = command
            self.connection.send(command)
