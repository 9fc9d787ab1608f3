"""Task practice from the clinic's side: what may move it on, and what the patient is asked in each phase."""

import math

from emgfes.clinic.cues import RELAX
from emgfes.clinic.hands import BOTH_HANDS, hand_title, naming
from emgfes.control.profile import Profile
from emgfes.control.settings import Advance, Task
from emgfes.control.task import TaskPhase, TaskState, tells_direction
from emgfes.records.patients import Patient
from emgfes.stimulation import State
from emgfes.text import Text

_UNDER_WAY = {
    TaskPhase.REACH: Text("Reach for the object"),
    TaskPhase.OPEN: Text("Open"),
    TaskPhase.GRASP: Text("Grasp"),
    TaskPhase.HOLD: Text("Hold on"),
    TaskPhase.MOVE: Text("Move the object"),
    TaskPhase.RELEASE: Text("Let go"),
}
_BY_DIRECTION = {
    TaskPhase.READY: Text("Reach, and open"),
    TaskPhase.OPEN: Text("Close on the object"),
    TaskPhase.MOVE: Text("Move it, then open"),
}
_BY_EFFORT = {
    TaskPhase.READY: Text("Make an effort to begin"),
    TaskPhase.OPEN: Text("Relax, then an effort to grasp"),
    TaskPhase.MOVE: Text("Move it; an effort lets go"),
}
_VIRTUAL_WAIT_S = 2.0  # which the virtual patient spends in a phase before moving it on


def advances_for(profile: Profile) -> tuple[Advance, ...]:
    """What may move the phases on with this profile. The first is the one to offer."""
    return tuple(Advance) if profile.reads_emg_under_current else (Advance.TIMER, Advance.KEY)


def with_task(profile: Profile, advance: Advance) -> Profile:
    """A copy in which a task's phases choose the movements."""
    return profile.changed(stimulation=profile.stimulation.changed(task=Task(advance=advance)))


def task_prompt(state: TaskState, task: Task, profile: Profile, patient: Patient) -> Text:
    """What the patient is asked to do now, and with which hand."""
    phase, affected = state.phase, hand_title(patient.affected_side)
    if state.letting_go_s is not None:
        return Text("Put it down: the current ends in {n} s", n=max(1, math.ceil(state.letting_go_s)))
    if phase is TaskPhase.HALTED and task.advance is Advance.TIMER:
        return Text("Press Next phase to go on")
    if phase in (TaskPhase.REST, TaskPhase.HALTED):
        return RELAX
    if task.advance is Advance.EMG and phase in _BY_EFFORT:
        prompt = (_BY_DIRECTION if tells_direction(profile) else _BY_EFFORT)[phase]
        return naming(affected if profile.layout.same_arm else BOTH_HANDS, prompt)
    if phase is TaskPhase.READY:
        return Text("Get ready") if task.advance is Advance.TIMER else Text("Press Next phase to begin")
    return naming(affected, _UNDER_WAY[phase])


def virtual_move(phase: TaskPhase, in_phase_s: float, profile: Profile, effort: State) -> State:
    """What a virtual patient does to move a task on by EMG. `effort` is its movement where there is only one."""
    if phase not in _BY_EFFORT or in_phase_s < _VIRTUAL_WAIT_S:
        return State.REST
    if not tells_direction(profile):
        return effort
    closing = State.CLOSE if State.CLOSE in profile.layout.states else State.PINCH
    return closing if phase is TaskPhase.OPEN else State.OPEN
