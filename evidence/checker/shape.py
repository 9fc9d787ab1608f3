"""Each pulse's size, and how fast a train may grow (rules 2 and 3). These hold whatever goes wrong."""

import itertools
import math
from collections.abc import Iterator

from evidence.checker.deadlines import (
    NO_ANSWER,
    NO_WAY_IN,
    RECOVERY_S,
    RETRY_S,
    frequency_hz,
    period_s,
    unpolled_s,
    update_s,
)
from evidence.checker.record import ROUNDING, Output, Pulse, Run, Violation

_DECISION_S = 0.02
_LONGEST_PAUSE_S = 3 * RETRY_S  # by then unanswered requests are a fault, and the train is over
_COMPARED = 16  # each pulse is held against so many before it, and against the first of its train


def pad_limit_ma(pad_cm2: float, width_us: float, hz: float) -> float:
    """The peak current at which the RMS reaches 2 mA/cm², or 0.1 W/cm² into 1 kΩ."""
    return min(2 * pad_cm2, 10 * math.sqrt(pad_cm2)) / math.sqrt(2e-6 * width_us * hz)


def check(run: Run) -> Iterator[Violation]:
    """Which channels had pulses, and each output's sizes, rate and ramps."""
    uses = {output.channel: output.use for output in run.settings.outputs}
    for pulse in run.pulses:
        if (use := uses.get(pulse.channel, "unknown")) != "driven":
            yield Violation("channel", pulse.time_s, f"a pulse on channel {pulse.channel}, which is {use}")
    for output in run.driven:
        pulses = run.pulses_of(output)
        yield from _sizes(run, output, pulses)
        yield from _frequency(run, pulses)
        yield from _growth(run, output, pulses)


def _sizes(run: Run, output: Output, pulses: list[Pulse]) -> Iterator[Violation]:
    settings, device = run.settings, run.device
    for time_s, _, current_ma, width_us in pulses:
        kept = {
            "ceiling": current_ma <= min(output.ceiling_ma, settings.clinic_ceiling_ma, device.max_ma),
            "width": device.min_us <= width_us <= min(output.ceiling_us, device.max_us),
            "step": current_ma % device.step_ma == 0,
            "pads": current_ma <= pad_limit_ma(output.pad_cm2, width_us, frequency_hz(run, time_s)) + ROUNDING,
        }
        for rule in (rule for rule in kept if not kept[rule]):
            yield Violation(rule, time_s, f"{current_ma} mA, {width_us} µs on {output.name}")


def _frequency(run: Run, pulses: list[Pulse]) -> Iterator[Violation]:
    for before, pulse in itertools.pairwise(pulses):
        if pulse.time_s - before.time_s < 1 / frequency_hz(run, pulse.time_s) - ROUNDING and not _was_held(run, before):
            yield Violation("frequency", pulse.time_s, f"{pulse.time_s - before.time_s:.4f} s after the last pulse")


def _was_held(run: Run, pulse: Pulse) -> bool:
    """Allowance: a host-timed pulse that the line held back lands nearer to the next. No host sees when it lands."""
    freed_s = (fault.end_s for fault in run.faults if fault.name == "held-commands")
    return run.settings.host_timed and any(0 <= pulse.time_s - s <= run.device.pass_s + ROUNDING for s in freed_s)


def _growth(run: Run, output: Output, pulses: list[Pulse]) -> Iterator[Violation]:
    first_ma = min(output.motor_ma, run.settings.first_pulse_ma)
    train: list[Pulse] = []
    began_s = -math.inf  # when the output came on after a break
    for pulse in pulses:
        follows_on = bool(train) and _follows_on(run, train[-1], pulse)
        began_s = began_s if follows_on else pulse.time_s
        if pulse.current_ma <= first_ma and pulse.width_us <= output.width_us:
            train = [pulse]  # a train may begin with this pulse, so nothing before it can forbid it
        elif not follows_on:
            yield Violation("first-pulse", pulse.time_s, f"{pulse.current_ma} mA, {pulse.width_us} µs on {output.name}")
            train = [pulse]
        else:
            yield from _ramps(run, output, began_s, train, pulse)
            train.append(pulse)


def _follows_on(run: Run, before: Pulse, pulse: Pulse) -> bool:
    """Whether two pulses of one output belong to one train."""
    last_s = before.time_s
    if not run.device.announces:
        # Allowance: these devices withhold pulses at an electrode error, and go on by themselves before a host knows.
        last_s = max([last_s, *(error_s for error_s in run.device_errors_s if error_s < pulse.time_s)])
    gap_s = pulse.time_s - last_s
    if last_s > before.time_s and gap_s <= unpolled_s(run, last_s):
        return True
    if run.settings.host_timed and run.suffered(NO_WAY_IN | NO_ANSWER, last_s, pulse.time_s):
        # Allowance: a host-timed train pauses while a request is retried, which rule 6 does not yet call a fault.
        return gap_s <= period_s(run, last_s) + _LONGEST_PAUSE_S
    return gap_s <= period_s(run, last_s) + (run.settings.reply_s if run.settings.host_timed else 0.0)


def _ramps(run: Run, output: Output, began_s: float, train: list[Pulse], pulse: Pulse) -> Iterator[Violation]:
    if any(permit.climb and permit.start_s <= train[0].time_s <= permit.end_s for permit in run.permits):
        return  # titration has a ramp of its own, which `permits` judges
    step_ma, thresholds = run.device.step_ma, run.functional_ma(output)
    first_ma, longest_s = min(output.motor_ma, run.settings.first_pulse_ma), period_s(run, pulse.time_s)

    def slope_since(from_s: float) -> float:
        """The steepest that the trims and the ramps allowed, in mA a second."""
        functional_ma = max(ma for start_s, end_s, ma in thresholds if start_s <= pulse.time_s and from_s <= end_s)
        return max(functional_ma - first_ma, step_ma) / min(run.ramps_s("ramp_up_s", output, from_s, pulse.time_s))

    # Counted from where the output came on, the ramp needs no allowance. A withheld pulse hides that moment.
    on_s = pulse.time_s - began_s
    withheld = any(began_s - longest_s <= error_s <= began_s for error_s in run.device_errors_s)
    if pulse.current_ma > first_ma + slope_since(began_s) * on_s + ROUNDING and not withheld:
        yield Violation("ramp", pulse.time_s, f"{pulse.current_ma} mA only {on_s:.3f} s into a train on {output.name}")
    for earlier in (train[0], *train[1:][-_COMPARED:]):
        if pulse.current_ma <= earlier.current_ma and pulse.width_us <= earlier.width_us:
            continue
        between_s = pulse.time_s - earlier.time_s
        # Allowance: the earlier pulse lags behind the ramp. It was rounded down by up to a step, and the next change
        # may have been waiting for the device. Rule 3 lets only one change wait, so the lag is never over two.
        lag_s = _DECISION_S + _waited_s(run, earlier.time_s)
        slope = slope_since(earlier.time_s - lag_s)
        lag_ma = min(step_ma + slope * lag_s, 2 * (step_ma + slope * _DECISION_S))
        most_ma = earlier.current_ma + lag_ma + slope * between_s
        if pulse.current_ma > most_ma + ROUNDING:
            yield Violation("ramp", pulse.time_s, f"{earlier.current_ma} to {pulse.current_ma} mA in {between_s:.3f} s")
        # Allowance: widths change once for each pair of pulses in `ives`, so two periods' widening may come at once.
        widening_s = between_s + 2 * longest_s + max(longest_s, _DECISION_S)
        if pulse.width_us > earlier.width_us + slope * output.width_us / output.ceiling_ma * widening_s:
            yield Violation("widening", pulse.time_s, f"{earlier.width_us} to {pulse.width_us} µs in {between_s:.3f} s")


def _waited_s(run: Run, time_s: float) -> float:
    """For how long a change can have been waiting for the device at this time."""
    from_s = time_s - RECOVERY_S - update_s(run, time_s)
    held_up_s = (f.start_s for f in run.faults if f.name in NO_WAY_IN | NO_ANSWER and f.overlaps(from_s, time_s))
    return time_s - min(held_up_s, default=time_s) + update_s(run, time_s)
