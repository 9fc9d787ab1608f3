"""Running recorded samples through `Therapy` on their own clock."""

from collections.abc import Iterable, Iterator

from emgfes.control.therapy import Decision, Therapy
from emgfes.samples import Recording


def replay(therapy: Therapy, parts: Iterable[Recording]) -> Iterator[tuple[float, Decision]]:
    """Arm, and yield each decision with the recorded time of its newest sample."""
    therapy.gate.arm()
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
