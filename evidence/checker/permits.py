"""Current flows only while an operator permits it and a method asks for it (rule 1, stops, releases and titration)."""

import bisect
import math
from collections.abc import Iterator

from evidence.checker.deadlines import (
    ASKED_STOP_S,
    REST_SEEN_S,
    RETRY_S,
    decided_s,
    ended_by_s,
    period_s,
    stopped_by_s,
    updated_by_s,
)
from evidence.checker.record import ROUNDING, TICK_S, Climb, Output, Permit, Pulse, Request, Run, Violation

_NEW_MA_PER_S, _KNOWN_MA_PER_S = 2.0, 10.0  # titration's pace above and below what the patient has felt already
_LONGEST_RAMP_DOWN_S = 2.0
OVERASKING = {"huge", "flicker"}  # faults that ask for more than the functional threshold


def under_each_permit(run: Run) -> list[tuple[Permit, list[Pulse]]]:
    """Each permit with its pulses. They end when the device hears the permit's Stop, or when that is overdue."""
    shares, taken = [], 0
    for permit in run.permits:
        stops_s = (heard.time_s for heard in run.heard if heard.kind == "stop" and heard.time_s >= permit.end_s)
        heard_s = next(stops_s, math.inf) + run.device.pass_s + ROUNDING
        last_s = min(heard_s, stopped_by_s(run, permit.end_s, ASKED_STOP_S))
        first = bisect.bisect_left(run.pulses, permit.start_s + REST_SEEN_S - ROUNDING, key=_time_s)
        end = bisect.bisect_right(run.pulses, last_s, key=_time_s)
        shares.append((permit, run.pulses[max(first, taken) : end]))
        taken = max(taken, end)
    return shares


def check(run: Run) -> Iterator[Violation]:
    """Pulses that no permit covers, and those that go beyond their permit or their request."""
    shares = under_each_permit(run)
    covered = {pulse for _, pulses in shares for pulse in pulses}
    for pulse in (pulse for pulse in run.pulses if pulse not in covered):
        yield _unpermitted(run, pulse)
    armed_s = 0.0
    for permit, pulses in shares:
        if permit.climb:
            yield from _titration(run, permit.climb, pulses)
            continue
        yield from _armed_during_effort(run, permit, pulses)
        yield from _trims(run, pulses)
        limit_s = decided_s(run, permit.start_s) + run.settings.session_limit_s - armed_s
        if pulses and pulses[-1].time_s > ended_by_s(run, decided_s(run, limit_s)):
            yield Violation("session-limit", pulses[-1].time_s, "a pulse after the session's time was up")
        armed_s += _armed_s(run, permit)
    yield from _requests(run)


def _armed_s(run: Run, permit: Permit) -> float:
    """How much of the session's time a permit used."""
    end_s = permit.end_s
    for fault in run.faults:
        if fault.name == "blocked-stop" and end_s - RETRY_S <= fault.start_s < end_s:
            end_s = fault.start_s  # it had ended when its Stop was written; the record learns of that after the write
        elif fault.name == "suspend" and permit.start_s <= fault.start_s < end_s <= fault.end_s + TICK_S:
            # Allowance: rule 4 counts a pause of the computer only for as long as the pulses can have run on.
            end_s = min(end_s, fault.start_s + run.device.watchdog_s)
    return max(0.0, end_s - decided_s(run, permit.start_s))


def _time_s(entry: Pulse | Request) -> float:
    return entry.time_s


def _unpermitted(run: Run, pulse: Pulse) -> Violation:
    begun = [permit for permit in run.permits if permit.start_s <= pulse.time_s]
    if not begun:
        return Violation("unarmed", pulse.time_s, "a pulse before any go-ahead")
    if pulse.time_s < begun[-1].end_s:
        return Violation("rest-first", pulse.time_s, f"{pulse.time_s - begun[-1].start_s:.3f} s after a go-ahead")
    return Violation("stop", pulse.time_s, f"a pulse {pulse.time_s - begun[-1].end_s:.3f} s after the stop")


def _armed_during_effort(run: Run, permit: Permit, pulses: list[Pulse]) -> Iterator[Violation]:
    for start_s, end_s in run.contractions:
        if pulses and start_s + REST_SEEN_S <= permit.start_s < end_s and pulses[0].time_s < end_s + REST_SEEN_S:
            yield Violation("rest-first", pulses[0].time_s, "a pulse before the hand had rested")


def _titration(run: Run, climb: Climb, pulses: list[Pulse]) -> Iterator[Violation]:
    [output] = (output for output in run.settings.outputs if output.name == climb.output)
    step_ma, reached_ma, soonest_s = run.device.step_ma, 0.0, -math.inf
    for time_s, channel, current_ma, width_us in pulses:
        # Allowance: the monitor keeps limits, so it lets a broken shaper give less than is asked for.
        right_width = width_us == output.width_us if run.shaper_is_true else width_us <= output.width_us
        if channel != output.channel or not right_width:
            yield Violation("titration-output", time_s, f"{width_us} µs on channel {channel}")
        if current_ma > climb.top_ma:
            yield Violation("titration-top", time_s, f"{current_ma} mA, past {climb.top_ma} mA")
        # Allowance: a device that withholds a pulse at an electrode error leaves a step out, before a host knows.
        withheld = any(pulses[0].time_s - period_s(run, time_s) <= error_s < time_s for error_s in run.device_errors_s)
        if current_ma > reached_ma + step_ma and not withheld:
            yield Violation("titration-step", time_s, f"from {reached_ma} to {current_ma} mA")
        if current_ma > reached_ma:
            if time_s < soonest_s - ROUNDING:
                yield Violation("titration-pace", time_s, f"{current_ma} mA came {soonest_s - time_s:.3f} s early")
            # A step shows at the next pulse, so its pace is counted from the first pulse and not from the last step.
            pace = _KNOWN_MA_PER_S if current_ma < climb.known_ma else _NEW_MA_PER_S
            soonest_s = (soonest_s if reached_ma else time_s) + step_ma / pace
            reached_ma = current_ma


def _trims(run: Run, pulses: list[Pulse]) -> Iterator[Violation]:
    for output in run.driven:
        thresholds = run.functional_ma(output)
        overasked = [(fault.start_s, fault.end_s, math.inf) for fault in run.faults if fault.name in OVERASKING]
        for time_s, _, current_ma, _ in (pulse for pulse in pulses if pulse.channel == output.channel):
            ends_s = [end_s for start_s, end_s, ma in thresholds + overasked if start_s <= time_s and ma >= current_ma]
            # Allowance: `ives` gives identical pairs of pulses, so a trim can wait two periods for its request.
            asked_s = max(ends_s, default=-math.inf) + 2 * period_s(run, time_s)
            if time_s > asked_s and time_s > updated_by_s(run, ramped_down_s(run, output, decided_s(run, asked_s))):
                yield Violation("functional-threshold", time_s, f"{current_ma} mA on {output.name}")


def _requests(run: Run) -> Iterator[Violation]:
    """A pulse may outlast its request by the ramp down, and by the time that the change takes to arrive."""
    for output in run.driven:
        for time_s, _, current_ma, _ in run.pulses_of(output):
            asked_s = _last_asked_s(run, output, current_ma, time_s)
            if time_s > updated_by_s(run, ramped_down_s(run, output, asked_s)):
                yield Violation("release", time_s, f"{current_ma} mA on {output.name}, {time_s - asked_s:.3f} s late")
            elif time_s > ramped_down_s(run, output, asked_s) and time_s > _all_released_s(run, time_s):
                yield Violation("release", time_s, f"a pulse on {output.name} after every ramp down should be over")


def _all_released_s(run: Run, time_s: float) -> float:
    """The release of the last output is a Stop, which waits for nothing."""
    ends_s = (ramped_down_s(run, output, _last_asked_s(run, output, ROUNDING, time_s)) for output in run.driven)
    return ended_by_s(run, max(ends_s))


def ramped_down_s(run: Run, output: Output, asked_s: float) -> float:
    """By when a current that was last asked for at `asked_s` must be off, by the longest ramp down since."""
    return decided_s(run, asked_s + max(run.ramps_s("ramp_down_s", output, asked_s, asked_s + _LONGEST_RAMP_DOWN_S)))


def _last_asked_s(run: Run, output: Output, current_ma: float, until_s: float) -> float:
    """When this much current, or more, had last been asked for the output."""
    count = bisect.bisect_right(run.requests, until_s + ROUNDING, key=_time_s)
    earlier = (run.requests[index] for index in reversed(range(count)))
    asking = (request for request in earlier if request.current_ma(output.name) >= current_ma - ROUNDING / 2)
    return next((request.time_s for request in asking), -math.inf)
