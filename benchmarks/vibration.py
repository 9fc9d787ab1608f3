"""How well each vibration detector does on real recordings: `vibration.py DATA_FOLDER [SPLITS]`.

The folder holds a labelled `calibrate.csv` and `test.csv` at 100 Hz. SPLITS adds that many random halvings of both
files by whole recording, each used both ways, for the default detector at 25 Hz.
"""

import sys
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from emgfes.control.arrangement import arranged
from emgfes.control.calibration.scoring import states_by_sample
from emgfes.control.chain import ControlChain
from emgfes.control.methods.vibration.method import COLUMNS, Vibration, VibrationOptions
from emgfes.control.profile import Profile, Separation, Verdict
from emgfes.control.replay import replay
from emgfes.control.settings import Channel, Signal, Stimulation
from emgfes.devices.sciencemode.sm2 import RANGE
from emgfes.importing.reader import read_recording
from emgfes.pipeline.quality import UNCALIBRATED
from emgfes.safety.gate import Gate
from emgfes.samples import Recording, spans

SUSTAINED = VibrationOptions()
PUBLISHED = [VibrationOptions(detector="published", hidden_units=units) for units in (70, 40)]


def at(rate_hz, recording):
    return replace(recording[:: round(recording.rate_hz / rate_hz)], rate_hz=rate_hz)


def fit(recording, options):
    """What `calibrate` fits, without the folds that it spends on a verdict."""
    layout = Vibration.layout(options)
    channels = [Channel(name=name, amplifier_input=n, norms=UNCALIBRATED) for n, name in enumerate(COLUMNS, 1)]
    signal = Signal(sensor=Vibration.sensor, rate_hz=recording.rate_hz, mains_hz=60, channels=channels)
    return Profile(
        controller="vibration",
        separation=Separation(verdict=Verdict.POOR, recognised={}, wrong_way=0),
        stimulation=arranged(Stimulation().prescribing(frequency_hz=Vibration.frequency_hz), layout),
        signal=signal,
        options=options.model_dump(),
        model=Vibration.fit(layout.relabelled(recording), signal, options).model_dump(),
    )


def percentages(profile, test):
    """Right, vibration found, and the rest taken for it: of labelled samples, by the state in force."""
    chain = ControlChain(profile.for_rate(test.rate_hz), Gate(profile.prescription, RANGE))
    said = states_by_sample([decision for _, decision in replay(chain, [test])], len(test)) == "assist"
    known, true = test.labels != "", test.labels == "vibration"
    return 100 * np.array([(said == true)[known].mean(), said[true].mean(), said[known & ~true].mean()])


def halvings(recordings, count):
    parts = [
        own[start:stop] for own in recordings for start, stop in pairwise([0, *(s.stop for s in spans(own.labels))])
    ]
    random = np.random.default_rng(2)
    for _ in range(count):
        order = sorted(random.permutation(len(parts)), key=lambda n: parts[n].labels[-1])
        halves = [Recording.join([parts[n] for n in sorted(order[side::2])]) for side in (0, 1)]
        yield from (halves, halves[::-1])


def show(options, *cells, figures):
    name = f"published, {options.hidden_units} units" if options.detector == "published" else options.detector
    print("| " + " | ".join([name, *cells, *(f"{figure:.1f}" for figure in figures)]) + " |", flush=True)


def main(folder, splits="0"):
    first, second = (read_recording(Path(folder, name), COLUMNS, True) for name in ("calibrate.csv", "test.csv"))
    print("| Detector | Calibrated on | Tested on | Right % | Found % | False % |")
    for options in (SUSTAINED, *PUBLISHED):
        for fit_hz, test_hz in ((100, 100), (25, 25), (100, 25)):
            figures = percentages(fit(at(fit_hz, first), options), at(test_hz, second))
            show(options, f"calibrate, {fit_hz} Hz", f"test, {test_hz} Hz", figures=figures)
    for hz in (100, 25):
        figures = percentages(fit(at(hz, second), SUSTAINED), at(hz, first))
        show(SUSTAINED, f"test, {hz} Hz", f"calibrate, {hz} Hz", figures=figures)
    pairs = halvings([at(25, first), at(25, second)], int(splits))
    if len(rows := np.array([percentages(fit(one, SUSTAINED), other) for one, other in pairs])):
        show(SUSTAINED, "a random half, 25 Hz", f"the other, mean of {len(rows)}", figures=rows.mean(axis=0))
        met = np.count_nonzero((rows[:, 1] >= 80) & (rows[:, 2] < 2))
        print(f"\n{met} of {len(rows)} found 80 % with under 2 % false.", end=" ")
        print(f"The least found was {rows[:, 1].min():.1f} %, and the most false {rows[:, 2].max():.1f} %.")


if __name__ == "__main__":
    main(*sys.argv[1:])
