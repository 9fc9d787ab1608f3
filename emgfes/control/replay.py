"""Running recorded samples through `ControlChain` on their own clock."""

from collections.abc import Iterable, Iterator

import numpy as np

from emgfes.control.chain import ControlChain, Decision
from emgfes.samples import TICK_HZ, Block, Recording, Sensor


def replay(chain: ControlChain, parts: Iterable[Recording]) -> Iterator[tuple[float, Decision]]:
    """Arm, and yield each decision with the recorded time of its newest sample."""
    chain.gate.arm()
    return (_by_the_clock if chain.profile.signal.sensor is Sensor.NONE else _by_the_samples)(chain, parts)


def _by_the_clock(chain: ControlChain, parts: Iterable[Recording]) -> Iterator[tuple[float, Decision]]:
    """For a method that reads nothing, a recording gives only its length."""
    done, ticks, tick = 0, 0, Block.of(np.empty((1, 0)))
    for part in parts:
        while (sample := int(ticks / TICK_HZ * part.rate_hz + 1e-6)) < done + len(part):
            for decision in chain.step(tick, ticks / TICK_HZ):
                yield float(part.time_s[sample - done]), decision._replace(sample=sample)
            ticks += 1
        done += len(part)


def _by_the_samples(chain: ControlChain, parts: Iterable[Recording]) -> Iterator[tuple[float, Decision]]:
    done, hop, rate_hz = 0, chain.hop, chain.profile.signal.rate_hz
    for part in parts:
        chain.profile.check_rate(part.rate_hz)
        start, count = 0, len(part)
        while start < count:
            stop = min(count, start + hop - (done + start) % hop)
            for decision in chain.step(part.block[start:stop], (done + stop - 1) / rate_hz):
                yield part.time_s.item(stop - 1), decision
            start = stop
        done += count
