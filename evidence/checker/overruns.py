"""On-time that runs out twice with no real rest is a fault, and nothing else is taken for that (rule 4)."""

import itertools
import math
from collections.abc import Iterator

from evidence.checker.deadlines import RETRY_S, decided_s, update_s
from evidence.checker.record import Output, Permit, Run, Violation
from evidence.checker.rest import asked_throughout, cut_offs_s

_REAL_REST_S = 2.0
_WORDS = "no real rest"
_DECISIONS_S = 0.15  # samples come in bursts, so a stretch of decisions can look this much longer or shorter


def check(run: Run) -> Iterator[Violation]:
    """Faults that were due and did not come, and faults that came although the hand had rested."""
    for output in run.driven if run.shaper_is_true else []:
        ends_s = [s for s in cut_offs_s(run, output) if _hand_was_read(run, s)]
        for first_s, second_s in itertools.pairwise(ends_s):
            # The last pulse can come a period before the cut or a reply after it, and a rest may begin in between.
            if not _rested(run, output, first_s - _REAL_REST_S - RETRY_S, second_s + RETRY_S, -_DECISIONS_S):
                yield from _must_end(run, "overrun", output, second_s, second_s + update_s(run, second_s))
        for end_s in ends_s:
            due_s = end_s + update_s(run, end_s) + 2 * output.rest_time_s + output.on_time_s
            stuck = asked_throughout(run, output, end_s, due_s)
            if stuck and not _rested(run, output, end_s - _REAL_REST_S, due_s + RETRY_S, -_DECISIONS_S):
                yield from _must_end(run, "never-let-go", output, end_s, due_s)
    for permit in run.permits if run.shaper_is_true else []:
        if _WORDS in (permit.fault_shown or "") and not _is_founded(run, permit):
            yield Violation("false-overrun", permit.end_s, str(permit.fault_shown))


def _hand_was_read(run: Run, time_s: float) -> bool:
    return next(request for request in reversed(run.requests) if request.time_s <= time_s).hand != "unread"


def _rested(run: Run, output: Output, from_s: float, until_s: float, margin_s: float) -> bool:
    """Whether the hand was seen relaxed without a break for a real rest, and for `margin_s` more."""
    within = (request for request in run.requests if from_s <= request.time_s <= until_s)
    for hand, stretch in itertools.groupby(within, key=lambda request: request.hand):
        times_s = [request.time_s for request in stretch]
        if hand == "relaxed" and times_s[-1] - times_s[0] >= min(_REAL_REST_S, output.rest_time_s) + margin_s:
            return True
    return False


def _must_end(run: Run, rule: str, output: Output, during_s: float, due_s: float) -> Iterator[Violation]:
    for permit in run.permits:
        if permit.start_s <= during_s and decided_s(run, due_s + _DECISIONS_S) < permit.end_s < math.inf:
            yield Violation(rule, due_s, f"{output.name} was left armed, with no real rest since its on-time ran out")


def _is_founded(run: Run, permit: Permit) -> bool:
    """Both kinds of the fault need a hand that is read, and a whole rest and on-time in which it never rested."""
    [output] = (own for own in run.driven if f" {own.name} ran " in str(permit.fault_shown))
    from_s = permit.end_s - output.rest_time_s - output.on_time_s + RETRY_S
    worked = any(pulse.time_s < from_s + update_s(run, from_s) for pulse in run.pulses_of(output))
    return worked and _hand_was_read(run, permit.end_s) and not _rested(run, output, from_s, permit.end_s, _DECISIONS_S)
