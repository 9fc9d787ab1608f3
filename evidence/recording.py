"""A session recorded as the window does it, until it is killed: `python -m evidence.recording PROFILE EMG FOLDER`.

Once it is under way, it prints the session's number and the engine's number for its first sample.
"""

import sys
import time
from pathlib import Path

from emgfes.clinic.exercises import Plan
from emgfes.clinic.session import Session
from emgfes.clinic.session_record import open_record
from emgfes.engine.device_choice import PLAYBACK, Device, DeviceChoice
from emgfes.engine.process import EngineProcess
from emgfes.records.journal import Event, Kind
from emgfes.records.patients import Patient
from emgfes.records.profiles import load_profile
from emgfes.records.sessions import Exercise
from emgfes.records.store import Store

_FRAME_S = 0.028


def main(profile_path, played, folder):
    engine = EngineProcess(DeviceChoice(Device(PLAYBACK, played)))
    profile, store = load_profile(Path(profile_path)), Store(Path(folder))
    while not engine.status.ready:
        if engine.status.fault:
            sys.exit(str(engine.status.fault))
        time.sleep(_FRAME_S)
        engine.poll()
    patient_id = store.save_patient(Patient(name="Simulated patient", affected_side="left"))
    recorder = open_record(store, patient_id, Exercise.BLOCKS, profile, engine.devices, engine.status.now_s)
    session = Session(Plan(Exercise.BLOCKS), profile, recorder, engine.send, acknowledged=True)
    session.start()
    while True:
        time.sleep(_FRAME_S)
        for report in engine.poll():
            session.take(report)
            for entry in report.journal:
                if isinstance(entry, Event) and entry.kind is Kind.LOAD:
                    print(recorder.session_id, entry.detail["first_sample"], flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
