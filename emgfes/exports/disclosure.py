"""What an export may tell of a patient and a session."""

import hashlib
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

from emgfes.exports.names import Row, ascii_word
from emgfes.records.patients import Side
from emgfes.records.sessions import StoredSession, load_session
from emgfes.records.store import Store
from emgfes.records.wording import PADS, outputs_in_use


class Identity(NamedTuple):
    name: str
    born: date | None
    patient_notes: str
    started: datetime
    notes: str


@dataclass(frozen=True)
class Disclosure:
    session: StoredSession
    first: StoredSession  # the patient's
    affected_side: Side
    identity: Identity | None

    @property
    def participant_id(self) -> str:
        return f"sub-{self.session.patient_id:04}"

    @property
    def session_id(self) -> str:
        return f"ses-{self.session.id:04}"

    @property
    def simulated(self) -> bool:
        return self.session.setup.simulated or self.session.setup.profile.simulated

    @property
    def stem(self) -> str:
        """For file names. The numbers lead, so no name can make it hidden, reserved or equal to another."""
        name = ascii_word(self.identity.name, 40) if self.identity else ""
        return "_".join(filter(None, [self.participant_id, self.session_id, name, "simulated" * self.simulated]))

    @property
    def origins(self) -> dict[str, str]:
        return {self.participant_id: _fingerprint(self.first), self.session_id: _fingerprint(self.session)}

    def patient_row(self) -> Row:
        row: Row = {"participant_id": self.participant_id, "affected_side": self.affected_side}
        if who := self.identity:
            born = who.born.isoformat() if who.born else None
            row |= {"name": who.name, "born": born, "patient_notes": who.patient_notes}
        return row

    def session_row(self, samples: int) -> Row:
        setup, summary = self.session.setup, self.session.summary
        stimulation = setup.profile.stimulation
        row: Row = {
            "session_id": self.session_id,
            "day": (self.session.started.date() - self.first.started.date()).days,
            "simulated": self.simulated,
            "finished": summary.finished,
            "exercise": setup.exercise.value,
            "controller": setup.profile.controller,
            "amplifier": setup.amplifier.partition(":")[0],  # a port or a file's path may hold a name
            "stimulator": setup.stimulator.partition(":")[0],
            "rate_hz": setup.profile.signal.rate_hz,
            "samples": samples,
            "frequency_hz": stimulation.frequency_hz,
            "pad_cm2": stimulation.pad_cm2,
        }
        used = {name: stimulation.of(output) for output, name in outputs_in_use(setup.profile).items()}
        for name in PADS:
            row[f"{name}_motor_mA"] = used[name].motor_threshold_ma if name in used else None
            row[f"{name}_functional_mA"] = used[name].functional_threshold_ma if name in used else None
        # Named one by one, so that a field added to the summary is not given away unseen.
        row |= {
            "duration_s": summary.duration_s,
            "active_s": summary.active_s,
            "repetitions": summary.repetitions,
            "charge_mC": summary.charge_mc,
            "tracking_score": summary.tracking_score,
            "cue_to_current_s": summary.cue_to_current_s,
            "recovery_index": summary.recovery_index,
            "comfort": summary.comfort,
            "skin": summary.skin,
        }
        if self.identity:
            row |= {"acq_time": self.identity.started.isoformat(), "notes": self.identity.notes}
        return row


def disclose(store: Store, session_id: int, identified: bool) -> Disclosure:
    session = load_session(store, session_id)
    patient = store.patient(session.patient_id)
    [(first_id,)] = store.rows("SELECT min(id) FROM sessions WHERE patient = ?", session.patient_id)
    identity = Identity(patient.name, patient.born, patient.notes, session.started, session.summary.notes)
    return Disclosure(session, load_session(store, first_id), patient.affected_side, identity if identified else None)


def _fingerprint(session: StoredSession) -> str:
    """Salted with the engine's clock, which is never exported, so the date cannot be found by trying each."""
    return hashlib.sha256(f"{session.started.isoformat()} {session.setup.start_s!r}".encode()).hexdigest()[:8]
