"""How well each mirror controller follows real recordings: `accuracy.py SET…`.

A set is a folder with a folder a person, each holding a labelled `calibrate.csv` and `test.csv`.
"""

import csv
import sys
from pathlib import Path

import numpy as np

from emgfes.control.calibration.fitting import calibrate
from emgfes.control.calibration.scoring import score
from emgfes.control.chain import ControlChain
from emgfes.control.replay import replay
from emgfes.control.settings import Stimulation
from emgfes.devices.sciencemode.sm2 import RANGE
from emgfes.importing.reader import MIRROR_CHANNELS, read_recording
from emgfes.safety.gate import Gate
from emgfes.samples import settled, spans
from emgfes.stimulation import Movement


def effort_correlations(path, test, decisions):
    """Of each hold's mean current with its `effort_pct`, for closing and for opening."""
    with path.open() as file:
        efforts = [row.get("effort_pct") for row in csv.DictReader(file)]
    for output in (Movement.CLOSE, Movement.OPEN) if any(efforts) else ():
        pairs = []
        for span in (span for span in spans(test.labels) if span.movement == output):
            part = settled(span, test.rate_hz)
            currents = [d.drive.of(output).current_ma for d in decisions if part.start <= d.sample < part.stop]
            pairs.append((float(efforts[span.start]), np.mean(currents)))
        yield np.corrcoef(np.transpose(pairs))[0, 1] if np.ptp(pairs, axis=0)[1] else 0.0


def row(folder, controller, channels):
    scores, correlations = [], []
    if not (paths := sorted(folder.glob("*/test.csv"))):
        sys.exit(f"{folder} is not a set. Name a folder with a folder a person, each holding a test.csv.")
    for path in paths:
        profile = calibrate(read_recording(path.with_name("calibrate.csv"), channels, True), controller, Stimulation())
        test = read_recording(path, channels, labelled=True)
        decisions = [d for _, d in replay(ControlChain(profile, Gate(profile.prescription, RANGE)), [test])]
        scores.append(score(test, decisions, profile.pattern))
        correlations += effort_correlations(path, test, decisions)
    shares = (
        [s.accuracy for s in scores],
        [s.steady for s in scores],
        [clean for s in scores for clean in s.clean_holds],
        [s.wrong_way for s in scores],
    )
    false_starts = 60 * sum(s.false_starts for s in scores) / sum(s.settled_rest_s for s in scores)
    onset_ms = 1000 * np.quantile([onset for s in scores for onset in s.onsets_s], 0.5, method="higher")
    cells = [folder.name, str(len(test.channels)), f"`{controller}`", *(f"{100 * np.mean(v):.1f}" for v in shares)]
    cells += [f"{false_starts:.1f}", f"{onset_ms:.0f}", f"{np.mean(correlations):.2f}" if correlations else ""]
    return "| " + " | ".join(cells) + " |"


if __name__ == "__main__":
    print(
        "| Set | Channels | Controller | Accuracy | Steady | Clean | Wrong way | False starts | Onset ms | Effort r |"
    )
    for name in sys.argv[1:]:
        for controller, channels in (("fsm", MIRROR_CHANNELS), ("adaptive", MIRROR_CHANNELS), ("adaptive", None)):
            print(row(Path(name), controller, channels), flush=True)
