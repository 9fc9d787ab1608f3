"""The exercises of a session, as cue timelines."""

import itertools
from bisect import bisect_right
from typing import NamedTuple

from emgfes.engine.cues import Cue, rest
from emgfes.records.sessions import Exercise
from emgfes.stimulation import State
from emgfes.text import Text

_ROUNDS = {
    Exercise.TRACKING: [
        rest(3),
        Cue("close", Text("Close with the line"), 1.0, 7, ramp_s=2),
        rest(3),
        Cue("open", Text("Open with the line"), 1.0, 7, ramp_s=2),
    ],
    Exercise.BLOCKS: [rest(4), Cue("open", Text("Open"), 0.8, 4), rest(4), Cue("close", Text("Close"), 0.8, 4)],
    Exercise.GRASP: [
        rest(4),
        Cue("open", Text("Open and reach"), 0.8, 3),
        Cue("close", Text("Grasp and hold"), 0.8, 5),
        Cue("open", Text("Let go"), 0.8, 2),
    ],
}


class Plan(NamedTuple):
    exercise: Exercise = Exercise.FREE
    minutes: float = 22  # of each block
    blocks: int = 1
    break_min: float = 3
    opening_only: bool = False


def signed(state: State, effort: float) -> float:
    """On one axis: opening is positive, closing negative."""
    return {State.OPEN: effort, State.CLOSE: -effort}.get(state, 0.0)


class Timeline:
    """A plan, laid out in time. Where the patient is free, a cue has no label."""

    def __init__(self, plan: Plan) -> None:
        pause = Cue("rest", Text("Take a break"), 0.0, 60 * plan.break_min, is_break=True)
        self.cues = ([*_block(plan), pause] * plan.blocks)[:-1]
        self._starts_s = [0.0, *itertools.accumulate(cue.duration_s for cue in self.cues)]
        self.duration_s = self._starts_s[-1]

    def index_at(self, time_s: float) -> int:
        return min(len(self.cues), max(1, bisect_right(self._starts_s, time_s))) - 1

    def start_s(self, index: int) -> float:
        return self._starts_s[index]

    def target_at(self, time_s: float) -> float:
        """The signed effort asked for."""
        cue = self.cues[index := self.index_at(time_s)]
        return signed(cue.state, cue.effort_at(time_s - self._starts_s[index])) if cue.label else 0.0


def _block(plan: Plan) -> list[Cue]:
    block_s = 60 * plan.minutes
    if plan.exercise is Exercise.FREE:
        return [Cue("", Text("Move both hands together"), 0.0, block_s)]
    cycle = _ROUNDS[plan.exercise]
    if plan.opening_only and plan.exercise is not Exercise.GRASP:
        cycle = [rest(4), *(cue for cue in cycle if cue.label == "open")]
    cycle_s = sum(cue.duration_s for cue in cycle)
    rounds = max(1, int((block_s - 1) // cycle_s))
    return [*cycle * rounds, rest(max(1.0, block_s - rounds * cycle_s))]
