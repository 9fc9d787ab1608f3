"""The sampling rate, from what a file states or from its first timestamps."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from emgfes.errors import UserError
from emgfes.importing.counters import Counter
from emgfes.importing.layouts import Layout
from emgfes.importing.names import PER_SECOND
from emgfes.importing.source import Options, check_rate, overridden
from emgfes.samples import Floats
from emgfes.text import Text

_NOMINAL_HZ = (100, 125, 200, 250, 256, 500, 512, 1000, 1024, 1600, 2000, 2048, 4000, 8000, 16000)
_BOARDS_HZ = (125, 200, 250, 500, 1000, 1600, 2000, 4000, 8000, 16000)
# Units of time differ by a factor of 1000, and no board's step is as short as a thousandth of this. So only one unit
# can make a file's step believable.
_LONGEST_STEP_S = 0.05
_LONGEST_BURST_S = 0.7


@dataclass(frozen=True)
class Timing:
    """A file's sampling rate, and how its times are to be read."""

    rate_hz: float
    per_second: float | None = None  # how many of the file's units of time make a second; None if times are unused
    even: bool = False  # the times are those of sampling, not of arrival


def find_timing(
    path: Path, layout: Layout, times: Floats | None, counts: Floats | None, counter: Counter | None, options: Options
) -> Timing:
    """Return the file's timing, from the `times` (in the file's own unit) and the `counts` of its first rows.

    `options.rate_hz` prevails, then evenly spaced times, then the rate that the file states, and then times of arrival.
    A disagreement is told to `options.notify`. A file that gives no believable rate raises `UserError`.
    """
    told_hz = options.rate_hz
    timing = None
    if times is not None and np.ptp(times) > 0:
        steps = counter.steps(counts) if counter and counts is not None else np.ones(len(times) - 1)
        timing = _measure(layout, times, steps.astype(float), options)
    if told_hz is None and not (timing and timing.even):
        told_hz = layout.stated_hz
    if told_hz is not None:
        check_rate(path, told_hz)
        own_hz = timing.rate_hz if timing and (timing.even or not layout.stated_hz) else layout.stated_hz
        if own_hz and abs(own_hz / told_hz - 1) > 0.02:
            options.notify(overridden(told_hz, own_hz))
            return Timing(told_hz)
        if timing and times is not None and len(times) > 1000 and abs(timing.rate_hz / told_hz - 1) > 0.2:
            options.notify(overridden(told_hz, timing.rate_hz))
        return Timing(told_hz, timing.per_second, timing.even) if timing else Timing(told_hz)
    if times is None:
        raise UserError("{path} has neither a sampling rate nor timestamps; give the rate with --rate.", path=str(path))
    if timing is None:
        raise UserError(
            "The times in {path} do not step as samples do; write them in full, or give the rate with --rate.",
            path=str(path),
        )
    check_rate(path, timing.rate_hz)
    return timing


def even_rate_hz(time_s: Floats) -> float:
    """Return the sampling rate that evenly spaced times in seconds show, ignoring gaps; or 0 if they show none.

    A rate within 0.5 % of a usual one is rounded to it.
    """
    steps_s = np.diff(time_s)
    usual = steps_s[(steps_s > 0) & (steps_s < 1.75 * np.median(steps_s))]
    return _nominal(float(1 / usual.mean()), _NOMINAL_HZ, 0.005) if len(usual) else 0.0


def _measure(layout: Layout, times: Floats, steps: Floats, options: Options) -> Timing | None:
    moves = np.diff(times)
    usual = float(np.median(moves))
    even = not layout.board and _are_even(moves, unix=times[0] > 1e9)
    step = usual if even else float(np.clip(moves, 0, 200 * np.percentile(np.abs(moves), 99.9)).sum() / steps.sum())
    per_second = next((unit for unit in PER_SECOND.values() if 1e-12 < step / unit <= _LONGEST_STEP_S), None)
    named = PER_SECOND.get(layout.time_unit or "")
    if named and 1e-12 < step / named < 0.1:
        per_second = named
    if per_second is None:
        return None
    rate_hz = even_rate_hz(times / per_second) if even else _arrival_rate_hz(layout, moves / per_second, steps)
    if not rate_hz:
        return None
    if per_second != named and (named or (usual == 1 and times[0] < 1e9)):  # the times may only count rows
        if named and (usual == 1 or rate_hz not in _NOMINAL_HZ):
            return None
        if options.rate_hz is None:
            options.notify(
                Text("The unit of the times was guessed, which gives {rate:g} Hz; --rate sets another.", rate=rate_hz)
            )
    return Timing(rate_hz, per_second, even)


def _are_even(moves: Floats, unix: bool) -> bool:
    usual = np.median(moves)
    waits = moves[moves > 1.75 * usual]
    in_bursts = len(waits) > max(2, len(moves) // 300) and waits.sum() > 0.7 * moves.sum()
    # A few steps that are too short are allowed, so that they are later reported as damage. In Unix times none is
    # allowed, because there a short step shows that samples arrived in a burst.
    strays = np.count_nonzero(moves <= 0.45 * usual)
    return bool(usual > 0 and not in_bursts and strays <= (0 if unix else max(2, len(moves) // 200)))


def _arrival_rate_hz(layout: Layout, moves_s: Floats, steps: Floats) -> float:
    """Return the rate that a straight line through the times of arrival gives, leaving out pauses; or 0 for none."""
    pause_s = max(0.05, min(_LONGEST_BURST_S, 3 * float(np.sort(moves_s)[-min(len(moves_s), 6)])))
    if np.median(moves_s) * len(moves_s) < 0.3 * moves_s.sum():  # the samples came in bursts, even if only a few
        pause_s = _LONGEST_BURST_S
    if np.mean(moves_s == 0) > 0.9 and np.median(moves_s[moves_s != 0]) == 1:  # the times are in whole seconds
        pause_s = 1.5
    steady = np.abs(moves_s) <= pause_s
    if np.count_nonzero(steady) < 2 or moves_s[steady].sum() <= 0:
        return 0.0
    slope_s = float(np.polyfit(np.cumsum(steps[steady]), np.cumsum(moves_s[steady]), 1)[0])
    if slope_s < 1e-6:
        return 0.0
    if layout.board_rates_hz:
        rate_hz = _nominal(1 / slope_s, layout.board_rates_hz, 0.3)
        return rate_hz if rate_hz in layout.board_rates_hz else 0.0
    rate_hz = _nominal(1 / slope_s, _NOMINAL_HZ, 0.005)
    return rate_hz if rate_hz in _NOMINAL_HZ else _nominal(rate_hz, _BOARDS_HZ, 0.04)


def _nominal(rate_hz: float, rates_hz: tuple[int, ...], tolerance: float) -> float:
    nearest_hz = min(rates_hz, key=lambda nominal: abs(math.log(rate_hz / nominal)))
    return float(nearest_hz) if abs(rate_hz / nearest_hz - 1) < tolerance else float(f"{rate_hz:.4g}")
