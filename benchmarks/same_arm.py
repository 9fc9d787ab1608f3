"""How well the methods that read one muscle follow real recordings: `python -m benchmarks.same_arm SET…`.

A set is a folder with a folder a person, each holding a labelled `calibrate.csv` and `test.csv`. The first channel is
read, `close` is the attempt, and other movements are not scored. The recordings hold no pulses.
"""

import sys
from pathlib import Path

import numpy as np

from emgfes.control.calibration.fitting import calibrate
from emgfes.control.calibration.scoring import score
from emgfes.control.methods.muscle.base import PULSE_HZ
from emgfes.control.settings import Stimulation
from emgfes.importing.reader import read_recording
from tests.support import adjusted, decide

METHODS = ("mecfes", "ives", "bias", "triggered")  # `triggered` is scored on the attempts that it sees, not its cycles


def row(folder, controller):
    if not (paths := sorted(folder.glob("*/test.csv"))):
        sys.exit(f"{folder} is not a set. Name a folder with a folder a person, each holding a test.csv.")
    scores, noticed = [], 0
    for path in paths:
        calibration, test = (read_recording(own, ("flexor",), True) for own in (path.with_name("calibrate.csv"), path))
        profile = calibrate(calibration, controller, adjusted(Stimulation(), frequency_hz=PULSE_HZ))
        decisions = decide(profile, test)
        scores.append(score(profile.layout.relabelled(test), decisions, profile.pattern))
        noticed += any(decision.intent.notice for decision in decisions)
    steady, clean = np.mean([s.steady for s in scores]), np.mean([own for s in scores for own in s.clean_holds])
    false_starts = 60 * sum(s.false_starts for s in scores) / sum(s.settled_rest_s for s in scores)
    onset_ms = 1000 * np.quantile([onset for s in scores for onset in s.onsets_s], 0.5, method="higher")
    return (
        f"| {folder.name} | `{controller}` | {100 * steady:.1f} | {100 * clean:.1f} | {false_starts:.1f} "
        f"| {onset_ms:.0f} | {noticed} of {len(paths)} |"
    )


if __name__ == "__main__":
    print("| Set | Method | Steady % | Clean holds % | False starts a minute | Onset ms | With a notice |")
    for name in sys.argv[1:]:
        for method in METHODS:
            print(row(Path(name), method), flush=True)
