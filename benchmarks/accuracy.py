"""How well a mirror controller follows real recordings: `accuracy.py SET… [--controller NAME] [--ring] [--recheck]`.

A set is a folder with a folder a person, each holding a labelled `calibrate.csv` and `test.csv`.
"""

import argparse
import csv
import sys
from pathlib import Path

import numpy as np

from emgfes.control.arrangement import usual_stimulation
from emgfes.control.calibration.fitting import calibrate
from emgfes.control.calibration.movements import with_labelled_movements
from emgfes.control.calibration.refitting import refit
from emgfes.control.calibration.scoring import score
from emgfes.control.chain import ControlChain
from emgfes.control.methods.registry import DEFAULT_METHOD, layout_of, method_named
from emgfes.control.replay import replay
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


def calibrated(folder, controller, channels, recheck):
    recording = read_recording(folder / "calibrate.csv", channels, True)
    options = with_labelled_movements(controller, {}, recording)
    stimulation = usual_stimulation(layout_of(controller, options), method_named(controller).frequency_hz)
    profile = calibrate(recording, controller, stimulation, options=options)
    return refit(profile, read_recording(folder / "recheck.csv", channels, True)).profile if recheck else profile


def row(folder, controller, channels, recheck):
    scores, correlations, noticed = [], [], {"noisy": 0, "moved": 0}
    if not (paths := sorted(folder.glob("*/test.csv"))):
        sys.exit(f"{folder} is not a set. Name a folder with a folder a person, each holding a test.csv.")
    for path in paths:
        profile, test = calibrated(path.parent, controller, channels, recheck), read_recording(path, channels, True)
        decisions = [d for _, d in replay(ControlChain(profile, Gate(profile.prescription, RANGE)), [test])]
        scores.append(score(profile.layout.relabelled(test), decisions, profile.pattern))
        correlations += effort_correlations(path, test, decisions)
        for cause in {d.intent.notice.cause for d in decisions if d.intent.notice}:
            noticed[cause] += 1
    shares = (
        [s.accuracy for s in scores],
        [s.steady for s in scores],
        [clean for s in scores for clean in s.clean_holds],
        [s.wrong_way for s in scores],
        [s.rest_current for s in scores],
        [s.other_current for s in scores if s.other_current is not None],
    )
    false_starts = 60 * sum(s.false_starts for s in scores) / sum(s.settled_rest_s for s in scores)
    onset_ms = 1000 * np.quantile([onset for s in scores for onset in s.onsets_s], 0.5, method="higher")
    cells = [folder.name, str(len(test.channels)), *(f"{100 * np.mean(v):.1f}" if v else "" for v in shares)]
    cells += [f"{false_starts:.1f}", f"{onset_ms:.0f}", f"{np.mean(correlations):.2f}" if correlations else ""]
    return "| " + " | ".join([*cells, f"{noticed['noisy']}, {noticed['moved']} of {len(paths)}"]) + " |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", type=Path)
    parser.add_argument("--controller", default=DEFAULT_METHOD)
    parser.add_argument("--ring", action="store_true", help="use every channel, and not only flexor and extensor")
    parser.add_argument("--recheck", action="store_true", help="refit on each person's recheck.csv first")
    arguments = parser.parse_args()
    print(
        "| Set | Channels | Accuracy | Steady | Clean | Wrong way | Rest current | Other current | False starts "
        "| Onset ms | Effort r | Told noisy, moved |"
    )
    for own in arguments.sets:
        print(
            row(own, arguments.controller, None if arguments.ring else MIRROR_CHANNELS, arguments.recheck), flush=True
        )
