"""Comparing decisions with labels."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from emgfes.control.chain import Decision
from emgfes.control.pattern import Pattern
from emgfes.samples import OTHER, SETTLE_S, Flags, Labels, Recording, settled, spans
from emgfes.stimulation import Movement


@dataclass(frozen=True)
class Score:
    """Shares run from 0 to 1. A delay is infinite where the wait never ended."""

    accuracy: float  # delay counts as error
    steady: float  # without the first second of each label
    confusion: Counter[tuple[str, str]]  # samples, by label and state
    clean_holds: list[bool]  # recognised within a second, then held without a flicker
    wrong_way: float  # of contraction time
    rest_current: float  # of the settled rest
    other_current: float | None  # of the settled time labelled `other`, if there is any
    false_starts: int  # in settled rest
    settled_rest_s: float
    onsets_s: list[float]
    first_currents_s: list[float]
    releases_s: list[float]


def states_by_sample(decisions: Sequence[Decision], samples: int) -> Labels:
    """What the method made of the signal at each sample."""
    states = ((d.intent.seen or d.intent.state).value for d in decisions)
    return np.array(["rest", *states])[_in_force(decisions, samples)]


def score(recording: Recording, decisions: Sequence[Decision], pattern: Pattern) -> Score:
    """Score the decisions on a recording that is labelled with states. `pattern` says which outputs are whose."""
    rate_hz, row = recording.rate_hz, _in_force(decisions, len(recording))
    states = states_by_sample(decisions, len(recording))

    def any_on(names: tuple[str, ...]) -> Flags:
        return np.array([False, *(any(name in d.drive for name in names) for d in decisions)])[row]

    flowing = {movement.value: any_on(pattern.of(movement)) for movement in Movement}
    flowing["assist"] = any_on(pattern.names) & (states == "assist")  # some methods pulse at rest too
    movements = np.char.partition(recording.labels, "_")[:, 0]
    steady = np.zeros(len(recording), dtype=bool)
    clean, onsets, currents, releases = [], [], [], []
    for span in spans(movements):
        steady[settled(span, rate_hz)] = True
        right = states[span.start : span.stop] == span.label
        if span.label == OTHER:
            continue
        if span.label != "rest":
            onsets.append(_wait_s(right, rate_hz))
            currents.append(_wait_s(flowing[span.label][span.start : span.stop], rate_hz))
            clean.append(onsets[-1] <= SETTLE_S and bool(right[right.argmax() :].all()))
        elif span.start and movements[span.start - 1] not in ("", OTHER):
            releases.append(_wait_s(right, rate_hz))
    known, correct = movements != "", states == movements
    confusion = Counter(zip(movements[known].tolist(), states[known].tolist(), strict=True))
    # Other activity has a figure of its own, and counts in none of the rest.
    other = movements == OTHER
    settled_other, known, steady = steady & other, known & ~other, steady & ~other
    stimulated = any_on(pattern.names) & (states != "rest")
    resting, contracting = steady & (movements == "rest"), known & (movements != "rest")
    fired = resting & ~correct
    return Score(
        accuracy=float(correct[known].mean()),
        steady=float(correct[steady].mean()),
        confusion=confusion,
        clean_holds=clean,
        wrong_way=float((contracting & ~correct & (states != "rest")).sum() / max(1, contracting.sum())),
        rest_current=float(stimulated[resting].sum() / max(1, resting.sum())),
        other_current=float(stimulated[settled_other].mean()) if settled_other.any() else None,
        false_starts=int((fired[1:] & ~fired[:-1]).sum()),
        settled_rest_s=int(resting.sum()) / rate_hz,
        onsets_s=onsets,
        first_currents_s=currents,
        releases_s=releases,
    )


def _in_force(decisions: Sequence[Decision], samples: int) -> np.typing.NDArray[np.intp]:
    return np.searchsorted([d.sample for d in decisions], np.arange(samples), side="right")


def _wait_s(reached: Flags, rate_hz: float) -> float:
    return int(reached.argmax()) / rate_hz if reached.any() else math.inf
