"""Cue timelines: what a person is asked to do, and when."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from emgfes.records.protocols import Protocol, Task
from emgfes.samples import Labels
from emgfes.stimulation import State

RELAX = "Relax"


class Cue(NamedTuple):
    label: str
    prompt: str
    effort: float
    duration_s: float

    @property
    def state(self) -> State:
        return State(self.label.partition("_")[0])


def with_rests(tasks: Iterable[Task], rest_s: float) -> list[Cue]:
    """Each task after a rest."""
    rest = Cue("rest", RELAX, 0.0, rest_s)
    return [cue for task in tasks for cue in (rest, Cue(task.label, task.prompt, task.effort, task.hold_s))]


def calibration_cues(protocol: Protocol) -> list[Cue]:
    return with_rests(protocol.tasks * protocol.repetitions, protocol.rest_s)


def labels_for(cues: Sequence[Cue], samples: Sequence[int]) -> Labels:
    """A label a sample, given how many samples came during each cue."""
    return np.repeat([cue.label for cue in cues], samples)
