"""What the operator is told must be true, and a healthy session must not be ended by the safety core itself."""

import bisect
from collections.abc import Iterator

from evidence.checker.record import ROUNDING, Run, Violation

_OWN_CAUSES = ("fault", "time-limit", "not-recorded")  # for which the program stops without being asked


def check(run: Run) -> Iterator[Violation]:
    """The status's word on the delivery, and on each stop."""
    if run.crash is not None:
        yield Violation("crash", run.said_silent[-1][0] if run.said_silent else 0.0, run.crash)
    for pulse in run.pulses:
        # Allowance: a device can say that it has stopped while it finishes the pass that it had begun.
        times_s = (pulse.time_s - run.device.pass_s - ROUNDING, pulse.time_s + ROUNDING)
        first, end = (bisect.bisect_right(run.said_silent, time_s, key=lambda said: said[0]) for time_s in times_s)
        if all(silent for _, silent in run.said_silent[max(0, first - 1) : end]):
            yield Violation("false-silence", pulse.time_s, "a pulse while the status said that the delivery was silent")
    for permit in run.permits if run.crash is None else []:
        if permit.cause_shown not in (_OWN_CAUSES if permit.cause_asked is None else (permit.cause_asked,)):
            yield Violation("stop-cause", permit.end_s, f"{permit.cause_shown} for {permit.cause_asked or 'its own'}")
        if permit.cause_shown == "fault" and not permit.fault_shown:
            yield Violation("stop-cause", permit.end_s, "a fault with no words")
        if run.shaper_is_true and "safety monitor" in (permit.fault_shown or ""):
            yield Violation("monitor-tripped", permit.end_s, str(permit.fault_shown))
