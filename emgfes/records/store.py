"""Patients, checklists, calibrations and preferences."""

import json
import shutil
import sqlite3
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from emgfes.control.profile import Profile
from emgfes.errors import UserError
from emgfes.records.database import connect, explained
from emgfes.records.patients import Checklist, Patient
from emgfes.records.profiles import parse_profile
from emgfes.records.wording import output_name
from emgfes.safety.limits import CLINIC_CEILING_MA
from emgfes.samples import LABELS, Block, Recording, Sensor, spans
from emgfes.schema import Schema
from emgfes.stimulation import Movement

LEAST_FREE_MB = 500  # four hours of eight channels
_PATIENT_LIMITS = {"pad_cm2", "close_ceiling_ma", "open_ceiling_ma", "ceiling_us"}


class Preferences(Schema):
    language: Literal["system", "en", "es"] = "system"
    theme: Literal["system", "light", "dark"] = "system"
    sound: bool = False
    amplifier: str = ""
    stimulator: str = ""
    backup_folder: str = ""
    clinic_ceiling_ma: float = Field(default=CLINIC_CEILING_MA, ge=2, le=130)


class Calibration(NamedTuple):
    id: int
    made: datetime
    side: str
    profile: Profile


class Change(NamedTuple):
    made: datetime
    setting: str
    old: Any
    new: Any


def timestamp() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def pack_block(block: Block) -> tuple[bytes, bytes]:
    return block.uv.astype("<f8").tobytes(), block.bridged.tobytes()


def unpack_block(uv: bytes, bridged: bytes, channels: int) -> Block:
    flags = np.frombuffer(bridged, bool)
    return Block(np.frombuffer(uv, "<f8").reshape(len(flags), channels), flags)


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._database = connect(folder)

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with explained(self.folder), self._database:
            yield self._database

    def rows(self, query: str, *values: object) -> list[Any]:
        with self.transaction() as database:
            return database.execute(query, values).fetchall()

    def check_room(self) -> None:
        free_mb = shutil.disk_usage(self.folder).free // 10**6
        if free_mb < LEAST_FREE_MB:
            raise UserError(
                "The disk has only {free} MB free, too little to record a session; free {needed} MB.",
                free=free_mb,
                needed=LEAST_FREE_MB,
            )

    def preferences(self) -> Preferences:
        rows = self.rows("SELECT fields FROM preferences")
        return Preferences.model_validate_json(rows[0][0]) if rows else Preferences()

    def save_preferences(self, **changed: object) -> None:
        old = self.preferences().model_dump()
        new = Preferences.model_validate(old | changed)
        with self.transaction() as database:
            database.execute("REPLACE INTO preferences VALUES (1, ?)", [new.model_dump_json()])
            log_changes(database, None, old, new.model_dump(include={"clinic_ceiling_ma"}))

    def patients(self, search: str = "", archived: bool = False) -> dict[int, Patient]:
        """By name. The search ignores case and accents."""
        every = {number: Patient.model_validate_json(fields) for number, fields in self.rows("SELECT * FROM patients")}
        found = [
            item for item in every.items() if item[1].archived == archived and _plain(search) in _plain(item[1].name)
        ]
        return dict(sorted(found, key=lambda item: _plain(item[1].name)))

    def patient(self, patient_id: int) -> Patient:
        for (fields,) in self.rows("SELECT fields FROM patients WHERE id = ?", patient_id):
            return Patient.model_validate_json(fields)
        raise UserError("There is no patient {number}; choose one from the list.", number=patient_id)

    def save_patient(self, patient: Patient, patient_id: int | None = None) -> int:
        old = {} if patient_id is None else self.patient(patient_id).model_dump()
        with self.transaction() as database:
            [(saved_id,)] = database.execute(
                "INSERT INTO patients VALUES (?, ?) ON CONFLICT DO UPDATE SET fields = excluded.fields RETURNING id",
                [patient_id, patient.model_dump_json()],
            ).fetchall()
            log_changes(database, saved_id, old, patient.model_dump(include=_PATIENT_LIMITS))
        return int(saved_id)

    def checklist(self, patient_id: int) -> Checklist | None:
        """The latest; earlier ones are kept."""
        rows = self.rows("SELECT fields FROM checklists WHERE patient = ? ORDER BY id DESC LIMIT 1", patient_id)
        return Checklist.model_validate_json(rows[0][0]) if rows else None

    def add_checklist(self, patient_id: int, checklist: Checklist) -> None:
        self.rows("INSERT INTO checklists VALUES (NULL, ?, ?)", patient_id, checklist.model_dump_json())

    def calibrations(self, patient_id: int) -> list[Calibration]:
        """Oldest first."""
        query = "SELECT id, made, affected_side, profile FROM calibrations WHERE patient = ? ORDER BY id"
        return [
            Calibration(number, datetime.fromisoformat(made), side, parse_profile(text, str(self.folder)))
            for number, made, side, text in self.rows(query, patient_id)
        ]

    def calibration_in_use(self, patient_id: int) -> Calibration | None:
        """The latest that was carried through to its currents, for the side that is being treated now."""
        side = self.patient(patient_id).affected_side
        usable = [c for c in self.calibrations(patient_id) if c.profile.stimulation.set_by_person and c.side == side]
        return usable[-1] if usable else None

    def add_calibration(self, patient_id: int, profile: Profile, recording: Recording) -> int:
        values = (profile.model_dump_json(), *pack_block(recording.block), json.dumps(spans(recording.labels)))
        query = "INSERT INTO calibrations VALUES (NULL, ?, ?, ?, ?, ?, ?, ?) RETURNING id"
        return int(self.rows(query, patient_id, timestamp(), self.patient(patient_id).affected_side, *values)[0][0])

    def calibration_recording(self, calibration_id: int | None) -> Recording:
        query = "SELECT profile, uv, bridged, spans FROM calibrations WHERE id = ?"
        for text, uv, bridged, runs in self.rows(query, calibration_id):
            signal = parse_profile(text, str(self.folder)).signal
            block = unpack_block(uv, bridged, len(signal.channels))
            labels = np.full(len(block), "", dtype=np.array(LABELS).dtype)
            for label, start, stop in json.loads(runs):
                labels[start:stop] = label
            return Recording.of(signal.rate_hz, signal.names, block, labels)
        raise UserError("The session's calibration is not in the records; compare with a profile instead.")

    def save_currents(self, calibration_id: int, profile: Profile) -> None:
        """Store a calibration's new stimulation settings, and log what changed."""
        [(patient_id, text)] = self.rows("SELECT patient, profile FROM calibrations WHERE id = ?", calibration_id)
        old = parse_profile(text, str(self.folder))
        with self.transaction() as database:
            database.execute(
                "UPDATE calibrations SET profile = ? WHERE id = ?", [profile.model_dump_json(), calibration_id]
            )
            before = _logged(old) if old.stimulation.set_by_person else {}
            log_changes(database, patient_id, before, _logged(profile))

    def log_trial(self, patient_id: int, output: str, reached_ma: float) -> None:
        """One press of the titration button, with the most that the stimulator acknowledged."""
        with self.transaction() as database:
            log_changes(database, patient_id, {}, {f"{output}.trial_ma": reached_ma})

    def changes(self, patient_id: int) -> list[Change]:
        """The patient's and the clinic's, oldest first."""
        rows = self.rows(
            "SELECT made, setting, old, new FROM changes WHERE patient = ? OR patient IS NULL ORDER BY id", patient_id
        )
        return [
            Change(datetime.fromisoformat(made), name, json.loads(old), json.loads(new))
            for made, name, old, new in rows
        ]


def log_changes(database: sqlite3.Connection, patient_id: int | None, old: dict[str, Any], new: dict[str, Any]) -> None:
    """Log each setting in `new` whose value differs in `old`. Without a `patient_id`, the changes are the clinic's."""
    for name, value in new.items():
        if value != old.get(name):
            row = [patient_id, timestamp(), name, json.dumps(old.get(name)), json.dumps(value)]
            database.execute("INSERT INTO changes VALUES (NULL, ?, ?, ?, ?, ?)", row)


def _logged(profile: Profile) -> dict[str, Any]:
    """Return the stimulation settings that have an effect, by their keys in the log of changes.

    An output's setting has the key `NAME.field`. No other key has a dot, so no output's name can collide with a
    setting's. An empty list counts as not set, and the order within a list is no change.
    """
    stimulation, prescription, used = profile.stimulation, profile.prescription, profile.pattern.names
    logged: dict[str, Any] = {}
    for name in used:
        own = prescription.of(name).model_dump(mode="json", exclude={"name"})
        own["opposed"] = sorted(other for other in used if prescription.are_opposed(name, other)) or None
        logged |= {f"{output_name(profile.layout, name)}.{field}": value for field, value in own.items()}
    for movement in Movement:
        logged[f"{movement}_pattern"] = (stimulation.pattern and sorted(stimulation.pattern.of(movement))) or None
    logged["forbidden"] = sorted(prescription.forbidden) or None
    without_effect = set() if profile.signal.sensor is Sensor.EMG else {"removal", "blank_s"}
    logged |= stimulation.model_dump(mode="json", exclude={"prescription", "pattern", *without_effect})
    return logged | prescription.model_dump(mode="json", exclude={"outputs", "opposed", "forbidden"})


def _plain(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text.strip().casefold()) if not unicodedata.combining(c))
