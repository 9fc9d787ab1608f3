"""Builders that tests share."""

import threading
import time
from contextlib import contextmanager

import numpy as np

from emgfes.clock import SystemClock
from emgfes.control.limits import limits_for
from emgfes.control.replay import replay
from emgfes.control.settings import Stimulation
from emgfes.control.therapy import Therapy
from emgfes.devices.sciencemode import sm2
from emgfes.records.patients import Patient
from emgfes.records.sessions import Setup, begin_session
from emgfes.samples import Block, Recording
from emgfes.simulation.emulator import Pty
from emgfes.simulation.patient import VirtualPatient
from emgfes.stimulation import State

NAMES = ("flexor", "extensor", *(f"emg{n}" for n in range(3, 9)))
SET = Stimulation(set_by_person=True)
CALIBRATION = [("rest", 0, 2), ("close", 1, 4), ("rest", 0, 2), ("open", 1, 4)] * 2
SESSION = [("rest", 0, 2), ("close", 0.8, 2), ("rest", 0, 1.5), ("open", 0.8, 2), ("rest", 0, 1.5)]


def perform(script, seed=1, rate_hz=250.0, channels=2):
    """A virtual patient's recording of (label, effort, seconds) steps, with no reaction time."""
    patient = VirtualPatient(seed, rate_hz)
    patient.reaction_s = 0
    parts, labels = [], []
    for label, effort, seconds in script:
        patient.cue(State(label.partition("_")[0]), effort)
        parts.append(patient.take(round(seconds * rate_hz))[:, :channels])
        labels += [label] * len(parts[-1])
    return Recording.of(rate_hz, NAMES[:channels], Block.of(np.concatenate(parts)), np.array(labels))


def write_csv(recording, path):
    rows = [",".join(["time_s", *recording.channels, "label"])]
    for time_s, uv, label in zip(recording.time_s, recording.block.uv, recording.labels, strict=True):
        rows.append(",".join([f"{time_s:.4f}", *(f"{value:.2f}" for value in uv), label]))
    path.write_text("\n".join(rows) + "\n")
    return path


def therapy_for(profile):
    return Therapy(profile, limits_for(profile.stimulation, sm2.RANGE))


def decide(profile, recording):
    return [decision for _, decision in replay(therapy_for(profile), [recording])]


def between(decisions, start_s, stop_s, rate_hz=250):
    found = [d for d in decisions if start_s <= d.sample / rate_hz < stop_s]
    assert found
    return found


@contextmanager
def served(emulator):
    """An emulator on a pty, in real time. Yields the path."""
    pty, done = Pty(emulator, SystemClock().now), threading.Event()

    def pump():
        while not done.is_set():
            pty.pump()

    thread = threading.Thread(target=pump)
    thread.start()
    try:
        yield pty.path
    finally:
        done.set()
        thread.join()
        pty.close()


def wait_for(condition, timeout_s=30):
    """For real processes and real ports, which cannot be given a clock."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)
    return result


def stored_session(store, profile, name="Simulated patient"):
    """The number of a new, empty session of a new patient."""
    setup = Setup(
        exercise="free", profile=profile, amplifier="simulated", stimulator="simulated", simulated=True, start_s=0
    )
    return begin_session(store, store.save_patient(Patient(name=name, affected_side="left")), setup)
