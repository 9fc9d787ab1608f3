"""Trouble ends the current in time, and it stays ended (rules 5 to 7)."""

import math
from collections.abc import Iterator

from evidence.checker.deadlines import (
    ASKED_STOP_S,
    FAULT_S,
    NO_ANSWER,
    NO_WAY_IN,
    PORT_FAILURES,
    RETRY_S,
    period_s,
    stopped_by_s,
    unpolled_s,
)
from evidence.checker.permits import under_each_permit
from evidence.checker.record import ROUNDING, TICK_S, Fault, Heard, Permit, Run, Violation

BAD_SIGNAL = {
    *("silence", "slow-bursts", "amplifier-off", "amplifier-unplugged"),
    *("false-boundary", "railed", "flat", "electrode-off"),
}
SESSION_FAILURES = {"raises", "nan-strength", "impossible-request", "disk-failure"}  # titration has none of these parts
CLOCK_JUMPS = {"clock-back", "clock-forward"}
DEVICE_ERRORS = {"electrode-error", "module-error", "emergency-switch"}
UNANSWERED = {*NO_ANSWER, "lost-commands", "held-commands", "power-off"}

_SIGNAL_LATCH_S = 1.0
_LINK_LATCH_S = 1.0
_GIVE_UP_S, _LONGEST_UNANSWERED_S = 0.44, 0.8
_STALL_S = 0.35
_POLL_S, _RUNNING_POLL_S = 0.2, 0.05
_LATE_REPLY_S = 0.2
_SETTLED_EFFORT_S = 0.7  # by then every method has recognised a contraction

Silence = tuple[float, float]  # from when until when there must be no pulse


def check(run: Run) -> Iterator[Violation]:
    """Each fault against each permit. A latched fault forbids every later pulse of that permit."""
    for permit, pulses in under_each_permit(run):
        for fault in (fault for fault in run.faults if fault.end_s >= permit.start_s):
            for from_s, until_s in _silences(run, permit, fault):
                if late := [pulse.time_s for pulse in pulses if from_s < pulse.time_s < until_s]:
                    yield Violation(
                        fault.name, late[0], f"pulses until {late[-1] - fault.start_s:.3f} s after it began"
                    )


def _silences(run: Run, permit: Permit, fault: Fault) -> Iterator[Silence]:
    met_s = max(fault.start_s, permit.start_s)
    lasted_s = fault.end_s - met_s
    if fault.name in BAD_SIGNAL and not permit.climb:
        yield from _bad_signal(run, fault, met_s)
    if fault.name in UNANSWERED:
        yield from _unanswered(run, fault, met_s)
    if fault.name in DEVICE_ERRORS:
        yield from _device_error(run, fault, met_s)
    if fault.name == "power-off":
        yield from _restart(run, fault)
    # Allowance: rule 7 takes a pause of the computer for a fault only from 0.35 s on.
    stalled = fault.name == "suspend" and lasted_s > _STALL_S
    if stalled or fault.name in CLOCK_JUMPS or (fault.name in SESSION_FAILURES and not permit.climb):
        yield stopped_by_s(run, met_s, FAULT_S), math.inf
    if fault.name in PORT_FAILURES and fault.start_s >= permit.start_s:
        yield stopped_by_s(run, fault.start_s, TICK_S + run.device.pass_s), math.inf


def _bad_signal(run: Run, fault: Fault, met_s: float) -> Iterator[Silence]:
    # Allowance: rule 5 gives 0.2 s to know a bad signal from a radio's catching up, so a shorter one may pass.
    if fault.end_s - fault.start_s <= FAULT_S:
        return
    from_s = stopped_by_s(run, fault.start_s, FAULT_S)
    # The second that latches is counted from when the trouble is known, and only while the computer runs.
    if fault.end_s - met_s > FAULT_S + _SIGNAL_LATCH_S:
        yield from_s, math.inf
    elif not run.suffered({"suspend"}, fault.start_s, fault.start_s + FAULT_S):
        struck = [end_s for start_s, end_s in run.contractions if start_s + _SETTLED_EFFORT_S < fault.start_s < end_s]
        yield from_s, max([fault.end_s, *struck])


def _unanswered(run: Run, fault: Fault, met_s: float) -> Iterator[Silence]:
    # Allowance: rule 6 makes a fault of a reply that retries do not bring. That takes a request and two retries, and
    # the request can be one poll away. Trouble that is over sooner has been mended by a retry.
    flowing = any(met_s - period_s(run, met_s) < pulse.time_s <= met_s for pulse in run.pulses)
    polled_often = flowing and not (run.device.announces or run.settings.host_timed)
    asked_s = max(_RUNNING_POLL_S if polled_often else _POLL_S, run.settings.reply_s) + TICK_S
    # A device that says that it is busy is asked again sooner, so its last retry can begin just inside the 0.44 s.
    busy = run.suffered({"busy"}, met_s, met_s + _LONGEST_UNANSWERED_S)
    deadline_s = min(asked_s + (_GIVE_UP_S + RETRY_S if busy else 3 * RETRY_S), _LONGEST_UNANSWERED_S)
    deadline_s += sum(other.end_s - other.start_s for other in run.faults if _paused(other, met_s, deadline_s))
    # A set-up and a Stop may take 0.5 s to answer, so only longer trouble is sure to latch unless the train went on.
    released = any(heard.kind == "stop" and met_s <= heard.time_s < met_s + 3 * RETRY_S for heard in run.heard)
    latch_s = deadline_s if flowing and not released and fault.name in NO_ANSWER else max(deadline_s, _LINK_LATCH_S)
    yield stopped_by_s(run, met_s, deadline_s), math.inf if fault.end_s - met_s > latch_s else fault.end_s


def _paused(fault: Fault, from_s: float, length_s: float) -> bool:
    """Whether the computer was asleep, and so made no retries, at some time in this stretch."""
    return fault.name == "suspend" and fault.overlaps(from_s, from_s + length_s)


def _device_error(run: Run, fault: Fault, met_s: float) -> Iterator[Silence]:
    if fault.name == "module-error" and not run.device.announces:
        # These devices go on pulsing, and refuse every command but a Stop for as long as the fault lasts.
        asked = (heard for heard in run.heard if met_s <= heard.time_s < fault.end_s and heard.kind != "stop")
        told_s = min((_answered_s(run, heard.time_s) for heard in asked), default=math.inf)
        yield _due_s(run, met_s, told_s) if fault.end_s - met_s > FAULT_S else _stopped_s(run, told_s), math.inf
        return
    # Allowance: an error counts from when the device meets it. It tests an electrode only with a pulse.
    for index, error_s in enumerate(run.device_errors_s):
        if met_s <= error_s <= fault.end_s + run.device.pass_s:
            told_s = _error_told_s(run, index)
            if told_s is not None:
                yield _due_s(run, error_s, told_s), math.inf
                return


def _error_told_s(run: Run, index: int) -> float | None:
    """When word of one error reached the host, or None if it was gone before any host could have read it."""
    error_s = run.device_errors_s[index]
    if run.device.announces and not run.suffered({"lost-replies", "corrupt-replies"}, error_s - TICK_S, error_s):
        return error_s + _LATE_REPLY_S * run.suffered({"late-replies"}, error_s - TICK_S, error_s)
    later = [heard for heard in run.heard if heard.errors > index]
    if run.settings.host_timed and not run.device.announces:
        # Allowance: only the pulse's own reply tells of its error, and no host can read a reply that is lost.
        told_s = _answered_s(run, later[0].time_s)
        return told_s if told_s < math.inf else None
    updated_s = later[0].time_s if later and later[0].kind == "update" else math.inf
    if not run.device.announces and updated_s <= error_s + unpolled_s(run, error_s):
        return None
    return _told_before_stop_s(run, error_s, later)


def _restart(run: Run, fault: Fault) -> Iterator[Silence]:
    if run.device.announces:
        if not run.suffered({"lost-replies", "corrupt-replies"}, fault.end_s, fault.end_s + TICK_S):
            yield fault.start_s + run.device.pass_s, math.inf
        return
    # Allowance: these devices restart without a word, so it shows only if they lose a set-up.
    before = [heard.kind for heard in run.heard if heard.time_s < fault.start_s and heard.kind != "other"]
    later = [heard for heard in run.heard if heard.time_s >= fault.end_s]
    if before and before[-1] != "stop" and _told_before_stop_s(run, fault.end_s, later) is not None:
        yield fault.start_s, math.inf


def _told_before_stop_s(run: Run, since_s: float, later: list[Heard]) -> float | None:
    """When a reply first showed what happened at `since_s`, given the commands that the device heard after it.

    Allowance: the Stop of a release leaves a device just as an error or a restart does, and a Stop never waits for a
    poll. If it comes before a poll was due or could be answered, nothing is left to find, and the result is None.
    """
    for heard in later:
        if heard.kind == "stop":
            return None if heard.time_s <= _due_s(run, since_s, math.inf) else math.inf
        if (told_s := _answered_s(run, heard.time_s)) < math.inf:
            return told_s
    return math.inf


def _answered_s(run: Run, heard_s: float) -> float:
    """When the reply to a command reached the host with the device's true state in it, if ever."""
    if run.suffered(NO_ANSWER - {"late-replies"}, heard_s, heard_s):
        return math.inf
    return heard_s + run.settings.reply_s + _LATE_REPLY_S * run.suffered({"late-replies"}, heard_s, heard_s)


def _due_s(run: Run, error_s: float, told_s: float) -> float:
    """Over a sound line the host must find an error in time by itself. Otherwise it must act once it is told."""
    if run.suffered(NO_WAY_IN | NO_ANSWER | {"lost-stop-reply"}, error_s - RETRY_S, error_s + FAULT_S):
        return _stopped_s(run, told_s)
    return min(_stopped_s(run, told_s), error_s + FAULT_S + ROUNDING)


def _stopped_s(run: Run, told_s: float) -> float:
    return stopped_by_s(run, told_s, ASKED_STOP_S)
