"""Normal use must never latch a fault: `python -m evidence.nuisance DATA [BUSY_SECONDS]`.

DATA holds `emg/SET/PERSON/{calibrate,test}.csv` and `openbci/`. Every healthy recording is delivered
whole, and again in 100 ms bursts with 1 % of packets lost. Then, unless BUSY_SECONDS is 0,
`emgfes run` stimulates for that long on each model, on ptys, while every core is kept busy.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from emgfes.control.calibration.fitting import calibrate
from emgfes.control.chain import ControlChain
from emgfes.control.methods.registry import DEFAULT_METHOD
from emgfes.control.settings import Channel, Stimulation
from emgfes.devices.amplifier import Sequencer
from emgfes.devices.sciencemode.sm2 import RANGE
from emgfes.engine.priority import keeping_up_with_engine
from emgfes.importing.inspection import inspect_recording
from emgfes.importing.reader import MIRROR_CHANNELS, Options, read_recording
from emgfes.pipeline.mains import detect_mains_hz
from emgfes.pipeline.quality import measure_norms
from emgfes.safety.gate import Gate
from emgfes.samples import Block
from emgfes.simulation.bench import EMULATORS
from emgfes.simulation.cyton import AmplifierFault, CytonEmulator
from emgfes.simulation.patient import VirtualPatient
from emgfes.simulation.sources import exercising
from evidence import live
from tests.support import CALIBRATION, perform, served

DELIVERIES = {"whole": (0.02, 0.0), "bursts, 1 % lost": (0.1, 0.01)}
_UNSTATED_RATES_HZ = {"2014_SDconverted.txt": 250.0}
_TICK_S = 0.01
_BUSY_PERCENT = 95  # a run on idler cores shows nothing


def deliver(profile, recording, burst_s, lost_share):
    """Returns the fault, if any, and the share of decisions with a bad signal."""
    chain, sequencer = ControlChain(profile, Gate(profile.prescription, RANGE)), Sequencer(recording.rate_hz)
    chain.gate.arm()
    size, signal_problems = round(burst_s * recording.rate_hz), []
    kept, nothing = np.random.default_rng(0).random(len(recording)) >= lost_share, recording.block[:0]
    for start in range(0, len(recording) - size, size):
        rows, now_s = start + np.flatnonzero(kept[start : start + size]), start / recording.rate_hz
        decisions = chain.step(sequencer.push((rows % 256).tolist(), recording.block.uv[rows], now_s), now_s)
        for waited_s in np.arange(_TICK_S, burst_s, _TICK_S):  # the loop runs on between bursts, watching for silence
            decisions += chain.step(nothing, now_s + waited_s)
        signal_problems += [decision.signal_problem is not None for decision in decisions]
    return chain.gate.fault, np.mean(signal_problems)


def calibrated_people(data):
    for path in sorted(data.glob("emg/*/*/test.csv")):
        for channels in (MIRROR_CHANNELS, None):
            calibration = read_recording(path.with_name("calibrate.csv"), channels, True)
            profile = calibrate(calibration, DEFAULT_METHOD, Stimulation())
            yield f"{path.parent.name}, {len(calibration.channels)} channels", profile, read_recording(path, channels)


def board_channels(data):
    """Each channel that `inspect` finds healthy, on both inputs.

    They have no labels, so the controller is the virtual patient's, and only the signal's norms are their own, from
    their first half.
    """
    for path in sorted(data.glob("openbci/*")):
        options = Options(_UNSTATED_RATES_HZ.get(path.name))
        reports, whole = inspect_recording(path, None, options).channels, read_recording(path, None, options=options)
        borrowed = calibrate(perform(CALIBRATION, rate_hz=whole.rate_hz), DEFAULT_METHOD, Stimulation())
        for index in (index for index, report in enumerate(reports) if report.status == "ok"):
            uv = whole.block.uv[:, [index, index]]
            norms = measure_norms(uv[: len(uv) // 2], whole.rate_hz)
            channels = tuple(Channel(name=f"emg{n}", amplifier_input=n, norms=norms[n - 1]) for n in (1, 2))
            own = {"channels": channels, "mains_hz": detect_mains_hz(uv, whole.rate_hz)}
            profile = borrowed.changed(signal=borrowed.signal.changed(**own))
            yield f"{path.name}, input {index + 1}", profile, replace(whole, block=Block.of(uv))


def play(title, cases):
    """Returns the number of failures."""
    results = []
    for name, profile, recording in cases:
        for delivery, how in DELIVERIES.items():
            results.append(result := deliver(profile, recording, *how))
            if any(result):
                print(f"  {name}, {delivery}: {100 * result[1]:.2f} % bad signal; {result[0] or 'no fault'}")
    faults, worst = sum(fault is not None for fault, _ in results), max((share for _, share in results), default=0)
    print(f"{title}: {len(results)} runs, {faults} latched; at most {100 * worst:.2f} % bad signal", flush=True)
    return faults or not results


def run_busy(profile, model, burst, seconds):
    """With 1 % of packets lost. Returns whether it ran, and stimulated, to its end on busy cores."""
    pulses, cyton = [], CytonEmulator(exercising(VirtualPatient()), burst)
    cyton.faults.add(AmplifierFault.LOST_PACKETS)
    amplifier, stimulator = live.Tap(cyton), live.Tap(EMULATORS[model](pulses.append))
    with served(amplifier) as amplifier_port, served(stimulator) as port:
        line = [*live.run_line(profile, f"cyton:{amplifier_port}", f"{model}:{port}"), "--duration", seconds]
        with live.launched(line, stderr=subprocess.PIPE) as process, keeping_up_with_engine():
            stolen_s = live.stolen_s()
            live.within(90, lambda: pulses or live.is_gone(process))
            amplifier.restart()
            stimulator.restart()
            psutil.cpu_percent()
            time.sleep(max(0, seconds - 4))
            gaps_ms = 1000 * amplifier.longest_unspoken_s, 1000 * stimulator.longest_unheard_s
            busy, (_, errors) = psutil.cpu_percent(), process.communicate(timeout=60)
    stimulated = len(pulses) > 30 * seconds / 4  # the patient is moving half of the time
    passed = process.returncode == 0 and stimulated and busy >= _BUSY_PERCENT
    # Only the emulator's own silences show here. Linux can also hold bytes back, when its tty worker is starved.
    print(
        f"{model}, {burst} packets at a time, cores {busy:.0f} % busy: {len(pulses)} pulses; longest silence "
        f"{gaps_ms[0]:.0f} ms from the amplifier, {gaps_ms[1]:.0f} ms to the stimulator; "
        f"{live.stolen_s() - stolen_s:.1f} s stolen; "
        f"{'ok' if passed else ['failed', *errors.splitlines()[-1:]]}",
        flush=True,
    )
    return passed


def keep_busy(seconds):
    """Returns the number of failures."""
    with ExitStack() as stack:
        profile = live.write_profile(stack.enter_context(tempfile.TemporaryDirectory()))
        for _ in range(os.cpu_count()):
            stack.enter_context(live.launched(["timeit", "while True: pass"], start_new_session=True))
        bursts = itertools.cycle((25, 2))
        return sum(not run_busy(profile, model, next(bursts), seconds) for model in EMULATORS)


def main(data, busy_s="60"):
    failures = play("emg", calibrated_people(Path(data))) + play("openbci", board_channels(Path(data)))
    return failures + (keep_busy(float(busy_s)) if float(busy_s) else 0)


if __name__ == "__main__":
    sys.exit(1 if main(*sys.argv[1:]) else 0)
