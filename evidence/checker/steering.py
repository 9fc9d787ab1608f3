"""Changes during a session: which may be taken, which must be, and that the pulses then obey them."""

import math
from collections.abc import Iterator
from dataclasses import replace

from evidence.checker.deadlines import decided_s, restarted_s, updated_by_s
from evidence.checker.permits import OVERASKING, ramped_down_s
from evidence.checker.record import ROUNDING, Change, Output, Run, Violation
from evidence.checker.shape import pad_limit_ma

_RAMPS_S = {"ramp_up_s": (0.1, 10), "ramp_down_s": (0, 2)}


def check(run: Run) -> Iterator[Violation]:
    """Each change against the prescription, and each output's pulses against its switch and its width."""
    for index, change in enumerate(run.changes):
        allowed, must = _judged(replace(run, changes=run.changes[:index]), change)
        if change.taken and not allowed:
            yield Violation("change-past-a-limit", change.time_s, f"{change.setting} {change.value} was taken")
        if must and not change.taken:
            yield Violation("change-refused", change.time_s, f"{change.setting} {change.value} was refused")
    for output in run.driven:
        yield from _switch(run, output)
        yield from _width(run, output)


def _judged(run: Run, change: Change) -> tuple[bool, bool]:
    """Whether a change may be taken, and whether it must be. `run` has only the changes before it.

    A method may refuse more than the prescription does.
    """
    before_s, value = change.time_s, change.value
    on = [own for own in run.driven if run.value_at("on", own, before_s, 1)]
    own = next((own for own in run.driven if own.name == change.output), None)
    hz = run.value_at("frequency_hz", None, before_s, run.settings.frequency_hz)

    def suits_pads(output: Output, width_us: float, hz: float) -> bool:
        return output.ceiling_ma <= pad_limit_ma(output.pad_cm2, width_us, hz) + ROUNDING

    def fits(output: Output, hz: float) -> bool:
        return suits_pads(output, max(output.width_us, run.value_at("width_us", output, before_s, 0)), hz)

    if not math.isfinite(value):
        return False, False
    if change.setting in _RAMPS_S:
        least_s, most_s = _RAMPS_S[change.setting]
        return (least_s <= value <= most_s,) * 2
    if change.setting == "frequency_hz":
        return 5 <= value <= run.device.max_hz and all(fits(output, value) for output in on), False
    if change.setting == "on" and own is not None:
        return (fits(own, hz), False) if value else (on != [own],) * 2
    if change.setting == "width_us" and own in on:
        return (run.device.min_us <= value // 1 <= own.ceiling_us and suits_pads(own, value // 1, hz),) * 2
    return change.setting != "on", False


def _switch(run: Run, output: Output) -> Iterator[Violation]:
    for from_s, until_s, on in run.values("on", output, 1):
        silent_s = math.inf if on else restarted_s(run, from_s)
        for pulse in (pulse for pulse in run.pulses_of(output) if silent_s < pulse.time_s < until_s):
            yield Violation("switched-off", pulse.time_s, f"a pulse on {output.name}")


def _width(run: Run, output: Output) -> Iterator[Violation]:
    widths = run.values("width_us", output, output.ceiling_us)
    overasked = [(fault.start_s, fault.end_s, math.inf) for fault in run.faults if fault.name in OVERASKING]
    for time_s, _, _, width_us in run.pulses_of(output) if len(widths) > 1 else []:
        ends_s = [end_s for start_s, end_s, us in widths + overasked if start_s <= time_s and us >= width_us]
        asked_s = max(ends_s, default=-math.inf)
        # A ramp down keeps the width that was in use.
        if time_s > asked_s and time_s > updated_by_s(run, ramped_down_s(run, output, decided_s(run, asked_s))):
            yield Violation("steered-width", time_s, f"{width_us} µs on {output.name}")
