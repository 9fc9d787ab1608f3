"""Opposed outputs, on-time and rest (rule 4). They are judged over the whole run, through every fault and reload."""

import bisect
import itertools
import math
from collections.abc import Iterator

from evidence.checker.deadlines import RETRY_S, decided_s, ended_by_s, period_s, update_s, updated_by_s
from evidence.checker.record import ROUNDING, Output, Pulse, Request, Run, Violation

_REVERSAL_S = 0.1
_CHRONAXIE_US = 200


def check(run: Run) -> Iterator[Violation]:
    """The gaps between opposed outputs, and each output's account of on-time."""
    channels = {output.name: output.channel for output in run.settings.outputs}
    for first, second in run.settings.opposed:
        either = (pulse for pulse in run.pulses if pulse.channel in (channels[first], channels[second]))
        for before, pulse in itertools.pairwise(either):
            if before.channel != pulse.channel and (gap_s := pulse.time_s - before.time_s) < _REVERSAL_S - ROUNDING:
                yield Violation("opposed", pulse.time_s, f"{first} and {second} were {gap_s:.3f} s apart")
    for output in run.driven:
        yield from _on_time(run, output)


def enforced_rests(run: Run) -> int:
    """How often an output was seen to be cut off by its on-time."""
    return sum(len(cut_offs_s(run, output)) for output in run.driven)


def cut_offs_s(run: Run, output: Output) -> list[float]:
    """The time of the last pulse of each train that was seen to be cut off by its on-time."""
    return [
        before.time_s
        for (before, used_s), (pulse, _) in itertools.pairwise([*_account(run, output), (None, 0.0)])
        if (pulse is None or pulse.time_s - before.time_s > period_s(run, before.time_s))
        and _was_cut_off(run, output, before, used_s)
    ]


def _account(run: Run, output: Output) -> Iterator[tuple[Pulse, float]]:
    """Each pulse, with the on-time used by then. A break repays on-time only in proportion to the whole rest."""
    used_s, last_s, worked = 0.0, -math.inf, False
    for pulse in run.pulses_of(output):
        requests = _requests_between(run, pulse.time_s - update_s(run, pulse.time_s), pulse.time_s)
        works = _works(run, output, pulse.current_ma, pulse.width_us, any(request.at_rest for request in requests))
        if works and worked and pulse.time_s - last_s <= period_s(run, last_s):
            used_s += pulse.time_s - last_s
        else:
            used_s = max(0.0, used_s - (pulse.time_s - last_s) * output.on_time_s / output.rest_time_s)
        last_s, worked = pulse.time_s, works
        yield pulse, used_s


def _on_time(run: Run, output: Output) -> Iterator[Violation]:
    due_s = math.inf  # by when an output that has used up its on-time must be off
    for (before, used_s), (pulse, now_used_s) in itertools.pairwise(_account(run, output)):
        gap_s = pulse.time_s - before.time_s
        # Allowance: a host learns that an output is off only from a reply, so it cannot count the last moments exactly.
        overdrawn_s = output.on_time_s + max(RETRY_S, update_s(run, before.time_s))
        if used_s < output.on_time_s:
            due_s = math.inf
        elif due_s == math.inf:
            due_s = _off_by_s(run, decided_s(run, before.time_s))
        if gap_s <= period_s(run, before.time_s):
            if pulse.time_s > due_s and now_used_s > used_s:
                yield Violation("on-time", pulse.time_s, f"{now_used_s:.2f} s of {output.on_time_s} on {output.name}")
            continue
        if pulse.time_s <= due_s < math.inf:
            continue  # the train that ran out was disturbed, and is not over yet
        cut_off, due_s = _was_cut_off(run, output, before, used_s), math.inf
        if (cut_off or used_s > overdrawn_s) and gap_s < output.rest_time_s - ROUNDING:
            yield Violation("rest", pulse.time_s, f"{gap_s:.2f} s of {output.rest_time_s} on {output.name}")
        if cut_off and asked_throughout(run, output, before.time_s, pulse.time_s):
            yield Violation("let-go", pulse.time_s, f"{output.name} came on again for a request that never let go")


def _off_by_s(run: Run, cause_s: float) -> float:
    """One output is switched off by a Stop, or by an update if others go on."""
    stopped_s = ended_by_s(run, cause_s)
    return max(stopped_s, updated_by_s(run, cause_s)) if len(run.driven) > 1 else stopped_s


def _was_cut_off(run: Run, output: Output, last: Pulse, used_s: float) -> bool:
    """Whether nothing but the on-time can have ended the train whose last pulse this is."""
    ramp_s = max(run.ramps_s("ramp_down_s", output, last.time_s - 2, last.time_s))
    from_s, until_s = last.time_s - ramp_s - update_s(run, last.time_s), last.time_s + period_s(run, last.time_s)
    troubled = any(fault.name != "huge" and fault.overlaps(from_s - 1, until_s) for fault in run.faults)
    return used_s > output.on_time_s / 2 and not troubled and asked_throughout(run, output, from_s, until_s)


def asked_throughout(run: Run, output: Output, from_s: float, until_s: float) -> bool:
    """Whether one permit covered this stretch, and every request in it would have worked the muscle."""
    permitted = any(permit.start_s <= from_s and until_s < permit.end_s for permit in run.permits)
    return permitted and all(
        output.name in request.pulses
        and request.pulses[output.name][1] >= run.device.min_us
        and _works(run, output, *request.pulses[output.name], request.at_rest)
        for request in _requests_between(run, from_s, until_s)
    )


def _requests_between(run: Run, from_s: float, until_s: float) -> list[Request]:
    """The requests that stood at some time in this stretch."""
    first, end = (bisect.bisect_right(run.requests, s, key=lambda request: request.time_s) for s in (from_s, until_s))
    return run.requests[max(0, first - 1) : end]


def _works(run: Run, output: Output, current_ma: float, width_us: float, at_rest: bool) -> bool:
    """Whether a pulse counts as on-time. By rule 4, a narrow one that is asked for at rest counts only if strong."""
    threshold_ma = output.motor_ma // run.device.step_ma * run.device.step_ma
    strength = width_us / (width_us + _CHRONAXIE_US) * (output.width_us + _CHRONAXIE_US) / output.width_us
    return current_ma * (strength if at_rest else max(1.0, strength)) >= threshold_ma - ROUNDING
