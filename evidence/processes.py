"""Signals to real processes while current flows, on a pty: `python -m evidence.processes`."""

import itertools
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from emgfes.clock import SystemClock
from emgfes.control.calibration import calibrate
from emgfes.records.profiles import save_profile
from emgfes.simulation.rehamove2 import WATCHDOG_S, RehaMove2Emulator
from tests.support import CALIBRATION, SET, perform, served, wait_for, write_csv

ASKING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
FORCING = (signal.SIGKILL, signal.SIGSTOP)


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def trial(folder, number, target):
    """Returns the time to the last pulse, with any stopped process woken again afterwards."""
    pulses = []
    device = RehaMove2Emulator(pulses.append)
    with served(device) as path:
        line = f"run --profile {folder}/p.json --amplifier playback:{folder}/r.csv --yes --stimulator rehamove2:{path}"
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen([sys.executable, "-m", "emgfes", *line.split()], start_new_session=True, **quiet) as run:
            wait_for(lambda: len(pulses) > 10)
            command = psutil.Process(run.pid)
            family = [command, *command.children()]
            engine = next(child for child in family if "spawn_main" in " ".join(child.cmdline()))
            struck_s = SystemClock().now()
            for victim in {"command": [command], "engine": [engine], "both": [command, engine]}[target]:
                victim.send_signal(number)
            wait_for(lambda: device.idle)
            for process in family:
                with suppress(psutil.NoSuchProcess):
                    process.resume()
            wait_for(lambda: all(map(is_gone, family)))
            time.sleep(0.2)
    return max(0.0, pulses[-1].time_s - struck_s)


def main():
    failed = 0
    with tempfile.TemporaryDirectory() as folder:
        save_profile(calibrate(perform(CALIBRATION), "adaptive", SET), Path(folder, "p.json"))
        write_csv(perform([("rest", 0, 2), ("close", 1, 30)]), Path(folder, "r.csv"))
        for number, target in itertools.product(ASKING + FORCING, ("command", "engine", "both")):
            limit_s = 0.1 if number in ASKING else WATCHDOG_S if target == "both" else 0.5
            took_s = trial(folder, number, target)
            failed += took_s > limit_s
            print(
                f"{number.name:<8} to {target:<8} {1000 * took_s:5.0f} ms of {1000 * limit_s:.0f} allowed", flush=True
            )
    return failed


if __name__ == "__main__":
    sys.exit(1 if main() else 0)
