"""A pattern's delays, and the phases of task practice. Both are judged only where the request was the product's own."""

import bisect
import itertools
import math
from collections.abc import Iterator

from evidence.checker.deadlines import FAULT_S, REST_SEEN_S, period_s, update_s, updated_by_s
from evidence.checker.faults import BAD_SIGNAL
from evidence.checker.permits import OVERASKING, under_each_permit
from evidence.checker.record import Output, Reading, Run, Violation
from evidence.checker.rest import cut_offs_s

_BURST_S = 0.15  # samples come in bursts, so a stretch of decisions can look this much longer or shorter
_FLICKER_S = 0.2  # a movement that is back this soon is the same movement
_LONGEST_RELEASE_S = 2.0
_WARNING_S = 3.0
_GRIPPING = ("grasp", "hold", "move")
_MOVEMENT_OF = dict.fromkeys(("reach", "open", "release"), "open") | dict.fromkeys(_GRIPPING, "close")


def check(run: Run) -> Iterator[Violation]:
    """Each output's start and end against its movements, and a task's rounds against what the operator did."""
    if not run.shaper_is_true or any(fault.name in OVERASKING for fault in run.faults):
        return
    for output in run.driven:
        yield from _delays(run, output)
    if run.settings.task is not None:
        yield from _fresh_rounds(run)
        yield from _warnings(run)
        for output in run.driven:
            for end_s in cut_offs_s(run, output):
                yield Violation("task-on-time", end_s, f"the task let {output.name} run to the end of its on-time")


def _between(run: Run, from_s: float, until_s: float) -> list[Reading]:
    """The readings that stood at some time in this stretch."""
    first, end = (bisect.bisect_right(run.readings, s, key=lambda own: own.time_s) for s in (from_s, until_s))
    return run.readings[max(0, first - 1) : end]


def _was_asked(run: Run, movement: str, from_s: float, until_s: float) -> bool:
    readings = _between(run, from_s, until_s)
    return any((_MOVEMENT_OF.get(own.phase) if own.phase else own.movement) == movement for own in readings)


def _delays(run: Run, output: Output) -> Iterator[Violation]:
    parts = [part for part in run.settings.parts if part.output == output.name]
    sessions = (pulses for permit, pulses in under_each_permit(run) if not permit.climb)
    times_s = [pulse.time_s for pulse in itertools.chain(*sessions) if pulse.channel == output.channel]
    for before_s, time_s in itertools.pairwise([-math.inf, *times_s] if parts else []):
        if any(fault.overlaps(time_s - 4, time_s) for fault in run.faults):
            continue  # Allowance: trouble can move a pulse by more than a delay does, and has rules of its own.
        lag_s = update_s(run, time_s) + period_s(run, time_s) + _BURST_S
        # Allowance: the faint pulses that `ives` gives a relaxed hand come before any movement, so they have no turn.
        faint = any(own.movement and own.at_rest and not own.phase for own in _between(run, time_s - lag_s, time_s))
        begins = time_s - before_s > 2 * period_s(run, time_s) and not faint
        if begins and not any(
            _was_asked(run, own.movement, time_s - own.delay_s - lag_s - _FLICKER_S, time_s - own.delay_s + _BURST_S)
            for own in parts
        ):
            yield Violation("delay", time_s, f"{output.name} came on out of its turn")
        ramp_s = max(run.ramps_s("ramp_down_s", output, time_s - _LONGEST_RELEASE_S, time_s))
        release_s = min(_LONGEST_RELEASE_S, max(own.release_delay_s for own in parts) + ramp_s)
        if not any(_was_asked(run, own.movement, time_s - release_s - lag_s, time_s) for own in parts):
            yield Violation("release-delay", time_s, f"{output.name} stayed on after its movement")


def _fresh_rounds(run: Run) -> Iterator[Violation]:
    """After a go-ahead or a bad signal, a task starts over: it rests, and then needs whatever begins a round."""
    task = run.settings.task
    for permit, pulses in under_each_permit(run):
        lasting = [own for own in run.faults if own.name in BAD_SIGNAL and own.end_s - own.start_s > FAULT_S]
        bad = [own for own in lasting if permit.start_s <= own.start_s]
        for from_s, fault in [(permit.start_s, None), *((own.end_s, own) for own in bad)] if not permit.climb else []:
            # Pulses that a Stop has yet to reach are the old round's, and the rules for faults judge them.
            silent_s = updated_by_s(run, fault.start_s + FAULT_S) if fault else from_s
            first_s = next((pulse.time_s for pulse in pulses if pulse.time_s > max(from_s, silent_s)), None)
            if first_s is None:
                continue
            pressed = any(from_s < key_s < first_s for key_s in run.keys_s)
            moved = any(from_s < start_s < first_s for start_s, _ in run.contractions)
            cut = fault is not None and any(0 <= fault.start_s - own.time_s < 0.05 for own in pulses)
            cut = cut and _between(run, fault.start_s, fault.start_s)[0].phase != "rest"
            begun = {"key": pressed, "emg": pressed or moved, "timer": pressed or not cut}[task.advance]
            if not begun or first_s < from_s + REST_SEEN_S + task.rest_s - FAULT_S:
                yield Violation("task-resumed", first_s, f"a pulse {first_s - from_s:.2f} s after an interruption")


def _warnings(run: Run) -> Iterator[Violation]:
    """Where only a key can ask for the release, one that nobody asked for must have been announced."""
    gripped_s = warned_s = math.inf
    for before, reading in itertools.pairwise(run.readings if run.settings.task.advance == "key" else []):
        if before.phase not in _GRIPPING:
            gripped_s, warned_s = reading.time_s, math.inf
            continue
        warned_s = min(warned_s, before.time_s) if before.warned else math.inf
        pressed = any(before.time_s - FAULT_S <= key_s <= reading.time_s for key_s in run.keys_s)
        # Allowance: a longer ramp down, a pause and a slow line all bring the end of the on-time nearer at a stroke.
        upset = any(own.taken and own.setting == "ramp_down_s" and gripped_s <= own.time_s for own in run.changes)
        upset |= any(fault.overlaps(gripped_s, reading.time_s) for fault in run.faults)
        due_s = max(gripped_s, reading.time_s - _WARNING_S) + 2 * _BURST_S
        if reading.phase == "release" and not (pressed or upset) and min(warned_s, reading.time_s) > due_s:
            yield Violation("task-warning", reading.time_s, "the task let go with too little warning")
