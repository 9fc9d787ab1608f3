"""Running recorded samples through `Therapy` on their own clock."""

from collections.abc import Iterable, Iterator

import numpy as np

from emgfes.control.therapy import Decision, Therapy
from emgfes.samples import TICK_HZ, Block, Recording, Sensor


def replay(therapy: Therapy, parts: Iterable[Recording]) -> Iterator[tuple[float, Decision]]:
    """Arm, and yield each decision with the recorded time of its newest sample."""
    therapy.gate.arm()
    return (_by_the_clock if therapy.profile.signal.sensor is Sensor.NONE else _by_the_samples)(therapy, parts)


def _by_the_clock(therapy: Therapy, parts: Iterable[Recording]) -> Iterator[tuple[float, Decision]]:
    """For a controller that reads nothing, a recording gives only its length."""
    done, ticks, tick = 0, 0, Block.of(np.empty((1, 0)))
    for part in parts:
        while (sample := int(ticks / TICK_HZ * part.rate_hz + 1e-6)) < done + len(part):
            for decision in therapy.step(tick, ticks / TICK_HZ):
                yield float(part.time_s[sample - done]), decision._replace(sample=sample)
            ticks += 1
        done += len(part)


def _by_the_samples(therapy: Therapy, parts: Iterable[Recording]) -> Iterator[tuple[float, Decision]]:
    done = 0
    for part in parts:
        therapy.profile.check_rate(part.rate_hz)
        start = 0
        while start < len(part):
            stop = min(len(part), start + therapy.hop - (done + start) % therapy.hop)
            now_s = (done + stop - 1) / therapy.profile.signal.rate_hz
            for decision in therapy.step(part.block[start:stop], now_s):
                yield float(part.time_s[stop - 1]), decision
            start = stop
        done += len(part)
