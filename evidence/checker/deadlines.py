"""By when pulses must have ended or changed, given what was wrong with the line at the time."""

import bisect
import math

from evidence.checker.record import ROUNDING, TICK_S, Fault, Run

ASKED_STOP_S = 0.1
FAULT_S = 0.2
RECOVERY_S = 0.3  # from a line that works again to the last pulse
RETRY_S = 0.15 + TICK_S  # a request with no reply is repeated after this long
REST_SEEN_S = 0.3

# The record gives each of these the moment at which it spoilt a frame.
SPOILT_FRAME = {"lost-stop", "corrupt-stop", "blocked-stop", "corrupt-command"}
# The host is told of these by the port itself.
PORT_FAILURES = {"unplugged", "blocked-writes", "blocked-stop"}
NO_WAY_IN = {"lost-commands", "held-commands", "suspend", *PORT_FAILURES, *SPOILT_FRAME}
NO_ANSWER = {"lost-replies", "late-replies", "corrupt-replies", "busy"}


def stopped_by_s(run: Run, cause_s: float, deadline_s: float) -> float:
    """The time of the last pulse allowed, when something at `cause_s` calls for a Stop within `deadline_s`."""
    due_s = cause_s + deadline_s + ROUNDING
    if run.settings.host_timed:
        # Host-timed pulses need no Stop. Allowance: a pulse that the line is holding is taken back only at its retry.
        for held in (fault for fault in run.faults if fault.name == "held-commands"):
            if held.start_s <= cause_s + deadline_s and cause_s <= held.end_s <= due_s + RECOVERY_S:
                due_s = max(due_s, held.end_s + run.device.pass_s + ROUNDING)
        return due_s
    # Allowance: no host can stop a device that no Stop reaches. The pulses must end within `RECOVERY_S` of the line's
    # working again, and the device's watchdog ends them if that is sooner.
    for start_s, end_s in _outages(run, cause_s):
        if start_s <= due_s:
            watchdog_s = start_s + run.device.watchdog_s + run.device.pass_s
            due_s = max(due_s, min(end_s + RECOVERY_S, watchdog_s) + ROUNDING)
    return due_s


def ended_by_s(run: Run, latest_s: float) -> float:
    """The time of the last pulse allowed, when the host must send a Stop by `latest_s` and may have sent it sooner."""
    return stopped_by_s(run, latest_s - RECOVERY_S, RECOVERY_S + run.device.pass_s)


def restarted_s(run: Run, change_s: float) -> float:
    """From when a change that stops the train holds: once its Stop has been heard, or is overdue."""
    first = bisect.bisect_left(run.heard, change_s, key=lambda heard: heard.time_s)
    heard_s = next((heard.time_s for heard in run.heard[first:] if heard.kind == "stop"), math.inf)
    return min(heard_s + run.device.pass_s + ROUNDING, stopped_by_s(run, change_s, ASKED_STOP_S))


def frequency_hz(run: Run, time_s: float) -> float:
    """The frequency that is in force for a pulse at this time."""
    (_, _, first_hz), *later = run.values("frequency_hz", None, run.settings.frequency_hz)
    return next((hz for from_s, _, hz in later[::-1] if from_s < time_s > restarted_s(run, from_s)), first_hz)


def period_s(run: Run, time_s: float) -> float:
    """The longest time between two pulses of an undisturbed train, at this time."""
    return run.period_s(frequency_hz(run, time_s))


def update_s(run: Run, time_s: float) -> float:
    """How long a change to one output can take while the train goes on.

    Allowance: a device takes one command at a time, so a change waits for the reply that is on its way. On a RehaMove3
    or P24 it also waits for a pulse and a poll, because an update would wipe an error that had not been read.
    """
    reply_s = run.settings.reply_s + TICK_S
    if run.device.announces or run.settings.host_timed:
        return reply_s + run.device.pass_s
    return period_s(run, time_s) + TICK_S + 2 * reply_s


def updated_by_s(run: Run, cause_s: float) -> float:
    """The time of the last pulse allowed as it was, when a change is decided at `cause_s` and the train goes on."""
    due_s = cause_s + update_s(run, cause_s)
    # Allowance: a change cannot pass a request that is unanswered. The rules for faults limit how long that may last.
    for fault in sorted(run.faults, key=lambda fault: fault.start_s):
        if fault.name in NO_WAY_IN | NO_ANSWER and fault.overlaps(cause_s - RECOVERY_S, due_s):
            due_s = max(due_s, fault.end_s + max(RECOVERY_S, RETRY_S + update_s(run, cause_s)))
    return due_s


def unpolled_s(run: Run, error_s: float) -> float:
    """For how long after an error a RehaMove3 or P24 can be sent an update by a host that could not know of it.

    Allowance: an update wipes the error and restarts the pulses. The host polls before each update, but an error can
    come while the poll's reply or the update is on its way.
    """
    held = run.suffered({"held-commands"}, error_s - RETRY_S, error_s + RETRY_S)
    return run.settings.reply_s + TICK_S + RETRY_S * held


def decided_s(run: Run, time_s: float) -> float:
    """The first decision after this time.

    Allowance: a decision is made when samples arrive. Rule 5 lets none arrive for `FAULT_S`, and no longer.
    """
    index = bisect.bisect_right(run.requests, time_s + ROUNDING, key=lambda request: request.time_s)
    return min(run.requests[index].time_s if index < len(run.requests) else math.inf, time_s + FAULT_S)


def _outages(run: Run, cause_s: float) -> list[tuple[float, float]]:
    """The stretches that can hold up a Stop which falls due at `cause_s`, in order. Those that overlap are joined."""

    def counts(fault: Fault) -> bool:
        # A port that has failed is reopened or left alone for a moment, so it can delay a Stop after it works again.
        return fault.name in NO_WAY_IN and (fault.end_s >= cause_s or fault.name in PORT_FAILURES)

    joined: list[tuple[float, float]] = []
    for start_s, end_s in sorted((fault.start_s, fault.end_s) for fault in run.faults if counts(fault)):
        if joined and start_s <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end_s)
        else:
            joined.append((start_s, end_s))
    return joined
