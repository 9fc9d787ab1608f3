"""The exercises of a session, as cue timelines."""

import itertools
from bisect import bisect_right
from typing import NamedTuple

from emgfes.clinic.cues import Cue, rest
from emgfes.control.methods.base import Intent
from emgfes.control.methods.cycle import Timing
from emgfes.control.methods.registry import checked_options
from emgfes.control.profile import Profile
from emgfes.pose import Pose, pose_of
from emgfes.records.sessions import Exercise
from emgfes.samples import Sensor
from emgfes.stimulation import FLEXING, Movement, State
from emgfes.text import Text

_REST_S = 4.0
_ROUNDS = {
    Exercise.TRACKING: [
        rest(3),
        Cue("close", Text("Close with the line"), 1.0, 7, ramp_s=2),
        rest(3),
        Cue("open", Text("Open with the line"), 1.0, 7, ramp_s=2),
    ],
    Exercise.BLOCKS: [
        rest(4),
        Cue("open", Text("Open"), 0.8, 4),
        rest(4),
        Cue("close", Text("Close"), 0.8, 4),
        rest(4),
        Cue("extend", Text("Lift the wrist"), 0.8, 4),
        rest(4),
        Cue("pinch", Text("Pinch"), 0.8, 4),
    ],
    Exercise.GRASP: [
        rest(4),
        Cue("open", Text("Open and reach"), 0.8, 3),
        Cue("close", Text("Grasp and hold"), 0.8, 5),
        Cue("open", Text("Let go"), 0.8, 2),
    ],
}


class Plan(NamedTuple):
    """What the therapist chose for one session."""

    exercise: Exercise = Exercise.FREE
    minutes: float = 22  # of each block
    blocks: int = 1
    break_min: float = 3
    opening_only: bool = False


def signed(state: State, effort: float) -> float:
    """On one axis: opening is positive, closing negative."""
    return {State.OPEN: effort, State.CLOSE: -effort}.get(state, 0.0)


class Practice(NamedTuple):
    """What can be asked of a patient under one method. The defaults are for mirroring."""

    exercises: tuple[Exercise, ...] = tuple(Exercise)
    invitation: Text = Text("Move both hands together")
    helped: State | None = None  # the movement, where there is only one
    cycle_s: float = 0.0  # from an effort until another can start a timed cycle
    movements: tuple[State, ...] = (State.CLOSE, State.OPEN)  # those that are mirrored

    def effort(self, intent: Intent) -> float:
        """The patient's effort, with opening positive. Under a timed cycle it counts whatever the state is."""
        return signed(self._made(intent), intent.effort)

    def pose(self, intent: Intent) -> Pose:
        """The patient's movement, as far as the effort takes it."""
        return pose_of(self._made(intent), intent.effort)

    def _made(self, intent: Intent) -> State:
        trying = intent.state is State.ASSIST or intent.seen is not None
        return self.helped if self.helped and trying else intent.state


MIRRORING = Practice()


def practice_for(profile: Profile) -> Practice:
    """The exercises that suit a profile's method."""
    layout, sensor = profile.layout, profile.signal.sensor
    helped = State(layout.movements[0]) if State.ASSIST in layout.states else None
    if sensor is Sensor.NONE:
        return Practice((Exercise.FREE,), Text("Move with the current"), helped)
    if sensor is Sensor.ACCELEROMETER:  # shaking does not come on cue
        return Practice((Exercise.FREE,), Text("Use the arm; help comes when it shakes"), helped)
    if helped is None:
        return _mirroring(tuple(map(State, layout.movements)))
    helped = next(State(label) for label, state in layout.targets.items() if state is State.ASSIST)
    invitation, options = Text("Use the weak hand"), checked_options(profile.controller, profile.options)
    if isinstance(options, Timing):  # its current is not graded, so there is no line to follow
        return Practice((Exercise.FREE, Exercise.BLOCKS), invitation, helped, options.stimulating_s + options.off_s)
    return Practice((Exercise.FREE, Exercise.TRACKING, Exercise.BLOCKS), invitation, helped)


def _mirroring(movements: tuple[State, ...]) -> Practice:
    """The line runs from closing to opening, and a grasp needs both. The other exercises suit any movements."""
    has_both = set(MIRRORING.movements) <= set(movements)
    return Practice(MIRRORING.exercises if has_both else (Exercise.FREE, Exercise.BLOCKS), movements=movements)


class CueSchedule:
    """A plan, laid out in time. Where the patient is free, a cue has no label."""

    def __init__(self, plan: Plan, practice: Practice = MIRRORING) -> None:
        pause = Cue("rest", Text("Take a break"), 0.0, 60 * plan.break_min, is_break=True)
        self.cues = ([*_block(plan, practice), pause] * plan.blocks)[:-1]
        self._starts_s = [0.0, *itertools.accumulate(cue.duration_s for cue in self.cues)]
        self.duration_s = self._starts_s[-1]

    def index_at(self, time_s: float) -> int:
        """The number of the cue that is in force so many seconds into the session."""
        return min(len(self.cues), max(1, bisect_right(self._starts_s, time_s))) - 1

    def start_s(self, index: int) -> float:
        """When a cue begins, in seconds into the session."""
        return self._starts_s[index]

    def target_at(self, time_s: float) -> float:
        """The effort asked for so many seconds into the session. Opening is positive."""
        cue = self.cues[index := self.index_at(time_s)]
        return signed(cue.state, cue.effort_at(time_s - self._starts_s[index])) if cue.label else 0.0


def _block(plan: Plan, practice: Practice) -> list[Cue]:
    block_s = 60 * plan.minutes
    if plan.exercise is Exercise.FREE:
        return [Cue("", practice.invitation, 0.0, block_s)]
    cycle = _ROUNDS[plan.exercise]
    if plan.exercise is not Exercise.GRASP:
        mirrored = [own for own in practice.movements if not (plan.opening_only and Movement(own) in FLEXING)]
        asked = [practice.helped] if practice.helped else mirrored
        pairs = [pair for pair in zip(cycle[::2], cycle[1::2], strict=True) if pair[1].label in asked]
        cycle = [cue for pair in pairs for cue in pair]
    if len(cycle) == 2:
        # The next cue waits for a timed cycle that began late in this one.
        cycle = [rest(_REST_S), cycle[1], *[rest(practice.cycle_s - _REST_S)] * (practice.cycle_s > _REST_S)]
    cycle_s = sum(cue.duration_s for cue in cycle)
    rounds = max(1, int((block_s - 1) // cycle_s))
    return [*cycle * rounds, rest(max(1.0, block_s - rounds * cycle_s))]
