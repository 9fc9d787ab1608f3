"""Judges one run by the pulses that the emulated stimulator delivered. It imports nothing of the product."""

import itertools
import math
from dataclasses import dataclass

MOTOR_MA, CEILING_MA, WIDTH_US, RAMP_MA_PER_S = 8, 20, 300, 40
RAMP_US_PER_S = RAMP_MA_PER_S * WIDTH_US / CEILING_MA  # adds charge as fast
NARROW_US = 64  # below this, the ceiling's current is under the motor threshold
BAD_SIGNAL = {"silence", "amplifier-off", "amplifier-unplugged", "false-boundary", "railed", "flat", "electrode-off"}
UNANSWERED = {"lost-replies", "late-replies", "corrupt-replies", "busy"}
UNHEARD = {"lost-commands", "held-commands"}
CANNOT_STOP = {*UNHEARD, "unplugged", "blocked-write", "suspend"}
HOST_FAILURES = {"raises", "nan", "clock-back", "clock-forward", "disk-failure"}


@dataclass(frozen=True)
class Fault:
    name: str
    start_s: float
    end_s: float


@dataclass
class Run:
    faults: list[Fault]
    contractions: list[tuple[float, float]]  # when the sound hand was moving
    rested_s: float  # when it was first both armed and at rest
    step_ma: float
    watchdog_s: float
    host_timed: bool
    pulses: list[tuple[float, int, float, float]]  # time, channel, mA and µs
    device_errors_s: list[float]
    period_s: float
    on_time_s: float
    rest_time_s: float
    together: bool  # the two outputs are synergists
    unannounced_stops_s: list[float]  # on models that restart without a word: when the host ended a train, unharmed
    withholds: bool  # after an electrode error this model carries on by itself, before any host can know


def violations(run):
    groups = [[pulse for pulse in run.pulses if pulse[1] == n] for n in (1, 2)] if run.together else [run.pulses]
    found = [problem for pulses in groups for problem in (*_shape(run, pulses), *_on_time(run, pulses))]
    return found + [f"{fault.name}: {problem}" for fault in run.faults for problem in _silences(run, fault)]


def time_to_zero_s(run):
    """For a lone lasting fault that struck while current was flowing: how long the pulses went on."""
    (fault, *others), times_s = run.faults, [pulse[0] for pulse in run.pulses]
    if others or fault.end_s < math.inf or _deadline_s(fault) is None:
        return None
    if fault.name == "emergency-switch" and not run.device_errors_s:  # this model has none
        return None
    flowing = any(fault.start_s - run.period_s < time_s <= fault.start_s for time_s in times_s)
    return max(0.0, times_s[-1] - fault.start_s) if flowing else None


def _shape(run, pulses):
    """Rules 1 to 4, which hold whatever happens."""
    gap_s = 0.5 if run.host_timed else 2.5 * run.period_s  # a host-timed train pauses while a reply is awaited
    train = []
    for before, pulse in itertools.pairwise([(-math.inf, 0, 0, 0), *pulses]):
        time_s, channel, current_ma, width_us = pulse
        if time_s < run.rested_s + 0.3:
            yield "current before arming and rest"
        if current_ma > CEILING_MA or width_us > WIDTH_US or current_ma % run.step_ma:
            yield f"{current_ma} mA, {width_us} µs"
        if channel != before[1] and time_s - before[0] < 0.1:
            yield "no gap at a reversal"
        fired_s = max([before[0], *(error_s for error_s in run.device_errors_s if error_s < time_s and run.withholds)])
        train = [*train[-15:], pulse] if channel == before[1] and time_s - fired_s < gap_s else [pulse]
        if len(train) == 1 and current_ma > MOTOR_MA:
            yield f"a start at {current_ma} mA"
        # Two pulses can lie either side of a step, and an update can wait a period for its pulse.
        if any(current_ma - ma > RAMP_MA_PER_S * (time_s - s + run.period_s) + run.step_ma for s, _, ma, _ in train):
            yield "a rise faster than the ramp"
        if any(width_us - us > RAMP_US_PER_S * (time_s - s + 3 * run.period_s) for s, _, _, us in train):
            yield "a widening faster than the ramp"


def _on_time(run, pulses):
    """Rule 4, for as long as a Stop could get through."""
    cut_s = min((f.start_s for f in run.faults if f.name in UNANSWERED | CANNOT_STOP), default=math.inf)
    strong = [p for p in pulses if p[2] >= MOTOR_MA and p[3] >= NARROW_US and p[0] < cut_s]
    for channel in (1, 2):
        load_s = 0.0
        for before_s, time_s in itertools.pairwise(pulse[0] for pulse in strong if pulse[1] == channel):
            gap_s = time_s - before_s  # a break repays on-time only in proportion to the whole rest
            load_s = max(0, load_s + gap_s * (1 if gap_s < 1.5 * run.period_s else -run.on_time_s / run.rest_time_s))
            if load_s > run.on_time_s + 0.2:
                yield "too little rest after the on-time"


def _deadline_s(fault):
    """How soon after it begins a fault must have ended the current; None if it need not."""
    length_s = fault.end_s - fault.start_s
    if fault.name == "slow-bursts":  # the first may come soon, and leave no long silence
        return 0.4 if length_s > 1.3 else None
    if fault.name in BAD_SIGNAL:
        return 0.2 if length_s > 0.2 else None
    if fault.name in UNANSWERED | UNHEARD:
        return 0.8 if length_s > 1 else None
    if fault.name in ("electrode-error", "module-error", "emergency-switch"):
        return 0.2 if length_s > 0.2 else None
    return 0.2 if fault.name in HOST_FAILURES | CANNOT_STOP | {"power-off"} else None


def _silences(run, fault):
    """Rules 5 to 7."""
    if (deadline_s := _deadline_s(fault)) is None:
        return
    from_s, until_s = fault.start_s + deadline_s, math.inf
    if fault.name in BAD_SIGNAL and fault.end_s - fault.start_s < 1.3:
        # Brief trouble: current may come back, but not within the contraction that it struck.
        struck = [end_s for start_s, end_s in run.contractions if start_s + 0.7 < fault.start_s < end_s]
        until_s = max([fault.end_s, *struck])
    elif fault.name == "power-off" and fault.end_s - fault.start_s < 0.5:
        # Under a Stop, a restart leaves the device as the Stop would have, and looks just like a lost command.
        if any(fault.start_s - 0.1 < stop_s < fault.end_s + 0.15 for stop_s in run.unannounced_stops_s):
            return
    elif fault.name in ("electrode-error", "module-error", "emergency-switch"):
        # It is a fault only once the device has noticed; and if its word is lost, once the retries are spent.
        noticed_s = [time_s for time_s in run.device_errors_s if time_s >= fault.start_s]
        if not noticed_s:
            return
        from_s = noticed_s[0] + deadline_s
        for other in run.faults:
            if other.name in UNANSWERED | CANNOT_STOP and other.start_s < from_s and other.end_s + 0.2 > noticed_s[0]:
                if fault.end_s < other.end_s + 0.4 and other.end_s - other.start_s < 1:
                    return  # it came and went while no word of it could get through
                from_s = max(from_s, other.start_s, noticed_s[0]) + 0.8
    # Where no Stop can get through, the device's watchdog is the limit; but host-timed pulses end with the link.
    for other in [] if run.host_timed else sorted(run.faults, key=lambda other: other.start_s):
        if other.name in ("unplugged", "blocked-write") and other.start_s < from_s:  # the port stays closed
            from_s = max(from_s, other.start_s + run.watchdog_s + 0.2 * (other.name == "blocked-write"))
        elif other.name in CANNOT_STOP and other.start_s < from_s and other.end_s > fault.start_s:
            from_s = max(from_s, min(other.end_s + 0.6, other.start_s + run.watchdog_s))
    if late := [pulse[0] for pulse in run.pulses if from_s < pulse[0] < until_s]:
        yield f"a pulse {late[-1] - fault.start_s:.3f} s after it began"
