"""A session recorded as the window does it, until it is killed: `python -m evidence.recording PROFILE EMG FOLDER`.

Once it is under way, it prints the session's number and the engine's number for its first sample.
"""

import sys
import time
from pathlib import Path

from emgfes.clinic.exercises import Plan
from emgfes.clinic.session import Session
from emgfes.engine.device_choice import PLAYBACK, Device, DeviceChoice
from emgfes.engine.process import EngineProcess
from emgfes.records.journal import Event, Kind
from emgfes.records.patients import Patient
from emgfes.records.profiles import load_profile
from emgfes.records.recorder import Recorder
from emgfes.records.sessions import Exercise, Setup, begin_session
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
    setup = Setup(
        exercise=Exercise.BLOCKS,
        profile=profile,
        amplifier=PLAYBACK,
        stimulator=engine.devices.stimulator_name,
        simulated=True,
        start_s=engine.status.now_s,
    )
    number = begin_session(store, store.save_patient(Patient(name="Simulated patient", affected_side="left")), setup)
    recorder = Recorder(store.folder, number, len(profile.signal.channels))
    session = Session(Plan(Exercise.BLOCKS), profile, recorder, engine.send, acknowledged=True)
    session.start()
    while True:
        time.sleep(_FRAME_S)
        for report in engine.poll():
            session.take(report)
            for entry in report.journal:
                if isinstance(entry, Event) and entry.kind is Kind.LOAD:
                    print(number, entry.detail["first_sample"], flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
