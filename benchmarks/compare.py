"""This checkout beside another, such as a release: `compare.py OTHER_CHECKOUT [ROUNDS]`.

Both are driven only through the command line, in turn, so that the machine's noise falls on both. It needs Linux.
"""

import csv
import os
import resource
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
from wire import emulated_devices, waits_ms

from emgfes.devices.sciencemode.sm2 import Command
from tests.support import CALIBRATION, SESSION, perform, write_csv

HERE = Path(__file__).resolve().parents[1]
LIVE_S = 30
COMMANDS = [Command.START_LIST, Command.STOP_LIST]


def emgfes(checkout, folder, line):
    """Run a command of that checkout. Returns the processor time of all its processes, in seconds."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    settings = os.environ | {"PYTHONPATH": str(checkout), "XDG_CACHE_HOME": str(folder)}
    done = subprocess.run(
        [sys.executable, "-m", "emgfes", *line.split()], cwd=folder, env=settings, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{checkout}: emgfes {line} failed: {done.stderr}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def live(checkout, folder, recording):
    """The waits from each sample that changed a current, and from each step in EMG, to the command; and the cost."""
    with emulated_devices(recording.block.uv) as (amplifier, stimulator, log):
        devices = f"--amplifier cyton:{amplifier} --stimulator rehamove2:{stimulator}"
        cost_s = emgfes(checkout, folder, f"run --profile p.json {devices} --duration {LIVE_S} --trace t.csv --yes")
    rows = list(csv.DictReader((folder / "t.csv").read_text().splitlines()))
    currents = np.array([[row["close_mA"], row["open_mA"]] for row in rows], dtype=float)
    samples = np.array([round(float(row["time_s"]) * recording.rate_hz) for row in rows])
    changed = samples[1:][np.diff(currents, axis=0).any(axis=1)]
    steps = np.flatnonzero((recording.labels[1:] != "rest") & (recording.labels[:-1] == "rest")) + 1
    armed_steps = steps[(steps > changed[0]) & (steps < changed[-1])]
    return waits_ms(log, changed, COMMANDS), waits_ms(log, armed_steps, COMMANDS[:1]), cost_s


def main(other, rounds=4):
    checkouts, found = {"this": HERE, "other": Path(other).resolve()}, defaultdict(lambda: defaultdict(list))
    moves = [("rest", 0, 1.003), ("close", 1, 0.7), ("rest", 0, 0.8), ("open", 1, 0.7)]
    recording = perform(moves * (LIVE_S // 2), channels=8)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_csv(perform(CALIBRATION), folder / "c.csv")
        write_csv(perform(SESSION * 70), folder / "r.csv")
        # The other's profile serves both, since every later release reads it.
        emgfes(checkouts["other"], folder, "calibrate c.csv --out p.json --close-ma 8:20 --open-ma 8:20")
        for turn in range(int(rounds)):
            for label, checkout in list(checkouts.items())[:: -1 if turn % 2 else 1]:
                commands_ms, steps_ms, cost_s = live(checkout, folder, recording)
                found["command"][label] += list(commands_ms)
                found["step"][label] += list(steps_ms)
                found["run"][label].append(cost_s)
                found["replay"][label].append(emgfes(checkout, folder, "replay r.csv --profile p.json --out t.csv"))
    for title, kind, percent in (
        ("A step in EMG to the port, median, ms", "step", 50),
        ("A sample to its command, median, ms", "command", 50),
        ("A sample to its command, 99th percentile, ms", "command", 99),
        (f"Processor time of a {LIVE_S} s run, median, s", "run", 50),
        ("Processor time of a 10.5 min replay, median, s", "replay", 50),
    ):
        ours, theirs = (np.percentile(found[kind][label], percent) for label in checkouts)
        print(f"{title}: this {ours:.2f}, other {theirs:.2f}; ratio {ours / theirs:.2f} of {len(found[kind]['this'])}")


if __name__ == "__main__":
    main(*sys.argv[1:])
