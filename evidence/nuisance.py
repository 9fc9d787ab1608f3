"""Healthy recordings must never latch a fault: `python -m evidence.nuisance SET…`.

A set is as for `benchmarks/accuracy.py`. Each test recording is delivered whole, then in 100 ms bursts with 1 % loss.
"""

import sys
from pathlib import Path

import numpy as np

from emgfes.control.calibration import calibrate
from emgfes.control.limits import limits_for
from emgfes.control.registry import DEFAULT_CONTROLLER
from emgfes.control.settings import Stimulation
from emgfes.control.therapy import Therapy
from emgfes.devices.amplifier import Sequencer
from emgfes.devices.sciencemode.sm2 import RANGE
from emgfes.records.importing.reader import read_recording


def deliver(profile, recording, burst_s, lost_share):
    """Returns the fault, if any, and the share of decisions with a bad signal."""
    therapy, sequencer = Therapy(profile, limits_for(profile.stimulation, RANGE)), Sequencer(recording.rate_hz)
    therapy.gate.arm()
    size, troubles = round(burst_s * recording.rate_hz), []
    kept = np.random.default_rng(0).random(len(recording)) >= lost_share
    for start in range(0, len(recording) - size, size):
        rows, now_s = start + np.flatnonzero(kept[start : start + size]), start / recording.rate_hz
        block = sequencer.push((rows % 256).tolist(), recording.block.uv[rows], now_s)
        troubles += [decision.trouble is not None for decision in therapy.step(block, now_s)]
    return therapy.gate.fault, np.mean(troubles)


def main(folders):
    results = []
    for path in sorted(path for folder in folders for path in Path(folder).glob("*/test.csv")):
        profile = calibrate(
            read_recording(path.with_name("calibrate.csv"), None, True), DEFAULT_CONTROLLER, Stimulation()
        )
        recording = read_recording(path, None)
        for burst_s, lost_share in ((0.02, 0.0), (0.1, 0.01)):
            results.append(result := deliver(profile, recording, burst_s, lost_share))
            if any(result):
                print(path.parent.name, burst_s, *result)
    faults = sum(fault is not None for fault, _ in results)
    print(f"{len(results)} runs, {faults} latched; at most {100 * max(s for _, s in results):.2f} % bad signal")
    return faults


if __name__ == "__main__":
    sys.exit(1 if main(sys.argv[1:]) else 0)
