"""`emgfes run` as a real process, through real BrainFlow and pyserial."""

import csv
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import psutil
import pytest

from emgfes.clock import SystemClock
from emgfes.devices.ads1299 import encode_counts, uv_per_count
from emgfes.devices.sciencemode.sm2 import Mode
from emgfes.simulation.bench import EMULATORS
from emgfes.simulation.cyton import AmplifierFault, CytonEmulator
from emgfes.simulation.rehamove2 import RehaMove2Emulator
from emgfes.simulation.sources import playing
from emgfes.simulation.stimulator import LineFault, StimulatorFault
from tests.support import SESSION, perform, served, wait_for, write_csv

pytestmark = pytest.mark.pty
HOLD = [("rest", 0, 2), ("close", 1, 15)]


@contextmanager
def started(line):
    command = [sys.executable, "-m", "emgfes", *line.split()]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def states(path):
    return [row["state"] for row in csv.DictReader(path.read_text().splitlines())]


def test_live_states_equal_replay_and_current_ends_with_the_emg(folder, emgfes):
    recording, pulses = perform([*SESSION, ("close", 1, 20)]), []
    write_csv(recording, folder / "played.csv")
    emgfes("replay played.csv --profile profile.json --out replayed.csv")
    cyton, rehamove = CytonEmulator(playing(recording), burst=2), RehaMove2Emulator(pulses.append)
    with served(cyton) as amplifier, served(rehamove) as stimulator:
        devices = f"--amplifier cyton:{amplifier} --stimulator rehamove2:{stimulator}"
        with started(f"run --profile profile.json {devices} --yes --trace live.csv") as process:
            wait_for(lambda: 2 in {p.channel for p in pulses} and [p.channel for p in pulses[-15:]] == [1] * 15, 60)
            cyton.faults.add(AmplifierFault.SILENCE)
            silent_s = SystemClock().now()
            _, err = process.communicate(timeout=20)
    assert (process.returncode, "stopped sending" in err, "Contraindications" in err) == (1, True, True)
    live = states(folder / "live.csv")
    assert len(live) > 450
    assert live == states(folder / "replayed.csv")[: len(live)]
    assert pulses[-1].time_s < silent_s + 0.2
    start_s = pulses[0].time_s - 2.5  # the first closing is recognised about then
    cued = recording.labels[[round((p.time_s - start_s - 0.5) * 250) for p in pulses]]
    assert np.mean(cued == [("close", "open")[p.channel - 1] for p in pulses]) > 0.9


@pytest.mark.parametrize(
    ("target", "number", "code"),
    [
        ("both", signal.SIGINT, 0),
        ("parent", signal.SIGTERM, 0),
        ("parent", "SIGKILL", -9),
        ("parent", "SIGSTOP", 1),
        ("engine", "SIGTERM", 1),
        ("engine", "SIGKILL", 1),
        ("engine", "SIGSTOP", 1),
    ],
)
def test_whichever_process_is_left_sends_the_stop(folder, target, number, code):
    write_csv(perform(HOLD), folder / "hold.csv")
    pulses = []
    device = RehaMove2Emulator(pulses.append)
    line = "run --profile profile.json --amplifier playback:hold.csv --yes --stimulator rehamove2:"
    with served(device) as path, started(line + path) as process:
        wait_for(lambda: len(pulses) > 5)
        parent = psutil.Process(process.pid)
        engine = next(child for child in parent.children() if "spawn_main" in " ".join(child.cmdline()))
        expiries = device.watchdog_expiries
        for victim in {"both": [parent, engine], "parent": [parent], "engine": [engine]}[target]:
            victim.send_signal(getattr(signal, number) if isinstance(number, str) else number)
        wait_for(lambda: device.mode is Mode.IDLE)
        assert device.watchdog_expiries == expiries
        count = len(pulses)
        process.send_signal(signal.SIGCONT)
        _, err = process.communicate(timeout=20)
    assert (process.returncode, "Traceback" in err, len(pulses)) == (code, False, count)
    wait_for(lambda: not engine.is_running() or engine.status() == psutil.STATUS_ZOMBIE)


def test_swapped_ports_are_found_without_a_byte_to_the_stimulator(folder, emgfes):
    device, heard = RehaMove2Emulator(print), []
    device.receive = lambda data, now_s: heard.append(data)
    with started("emulate cyton") as cyton, served(device) as stimulator:
        devices = f"--amplifier cyton:{stimulator} --stimulator rehamove2:{cyton.stdout.readline()}"
        code, _, err = emgfes(f"run --profile profile.json {devices} --yes --trace live.csv")
    assert not (folder / "live.csv").exists()
    assert (code, "swapped" in err, heard) == (1, True, [])


def test_without_a_yes_nothing_is_armed(folder):
    with started("emulate rehamove2 --pulses") as device:
        with started(
            f"run --profile profile.json --amplifier simulated --stimulator rehamove2:{device.stdout.readline()}"
        ) as process:
            _, err = process.communicate(timeout=30)
        device.terminate()
        assert (process.returncode, "not armed" in err, device.stdout.read()) == (1, True, "")


def test_raw_frames_play_from_a_file_to_their_end(folder, emgfes):
    counts = perform(SESSION[:2], channels=8).block.uv / uv_per_count()
    (folder / "frames.bin").write_bytes(b"".join(b"\xc0\x00\x00" + row for row in encode_counts(counts)))
    code, out, _ = emgfes("run --profile profile.json --amplifier ads1299:frames.bin --yes --trace live.csv")
    assert (code, "SIMULATED" in out, states(folder / "live.csv")[-1]) == (0, True, "close")


@pytest.mark.parametrize("model", ["rehamove3", "p24"])
def test_a_later_model_warns_mirrors_and_is_stopped_for_a_dead_engine(folder, model):
    write_csv(perform(HOLD), folder / "hold.csv")
    pulses = []
    device = EMULATORS[model](pulses.append)
    line = f"run --profile profile.json --amplifier playback:hold.csv --yes --stimulator {model}:"
    with served(device) as path, started(line + path) as process:
        wait_for(lambda: pulses and pulses[-1].current_ma > 15)
        next(c for c in psutil.Process(process.pid).children() if "spawn_main" in " ".join(c.cmdline())).kill()
        _, err = process.communicate(timeout=20)
        wait_for(lambda: device.idle)
    assert ("no emergency switch" in err, device.watchdog_expiries, pulses[0].current_ma) == (True, 0, 8)


def test_currents_found_on_one_model_are_refused_on_another(folder, emgfes):
    text = (folder / "profile.json").read_text().replace('"titrated_on": null', '"titrated_on": "rehamove2"')
    (folder / "profile.json").write_text(text)
    code, _, err = emgfes("run --profile profile.json --amplifier simulated --stimulator p24:nowhere --yes")
    assert (code, "another model" in err) == (1, True)


@pytest.mark.parametrize(
    ("fault", "cause", "unconfirmed"),
    [(LineFault.BLOCKED_WRITES, "no aceptó una orden", True), (StimulatorFault.ELECTRODE_ERROR, "electrodo", False)],
)
def test_a_fault_is_named_in_the_systems_language_even_under_the_alarm(
    folder, emgfes, monkeypatch, fault, cause, unconfirmed
):
    emgfes("calibrate --controller cyclic --close-ma 8:20 --out cyclic.json")
    monkeypatch.setenv("LANGUAGE", "es")
    pulses = []
    device = RehaMove2Emulator(pulses.append)
    with served(device) as path, started(f"run --profile cyclic.json --yes --stimulator rehamove2:{path}") as process:
        wait_for(lambda: len(pulses) > 5)
        device.faults.add(fault)
        out, err = process.communicate(timeout=30)
    assert (process.returncode, "A fault stopped the session." in out, cause in err) == (1, True, True), out + err
    assert ("no ha confirmado" in err, "has not confirmed" in err) == (unconfirmed, False)


def test_a_hand_that_is_never_seen_at_rest_is_warned_of_once(folder):
    write_csv(perform([("close", 1, 30)]), folder / "played.csv")
    with started("run --profile profile.json --amplifier playback:played.csv --yes --duration 7.5") as process:
        _, errors = process.communicate(timeout=60)
    assert (process.returncode, errors.count("not seen at rest")) == (0, 1)
