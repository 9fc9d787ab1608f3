"""What the safety core is told with each request, and what one gate tells the next."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from emgfes.text import Text

# With no word from the host, every stimulator's own watchdog has ended its pulses by then.
LONGEST_RUN_ON_S = 2.5


class BadSignal(Protocol):
    """What the core needs to know of a signal that cannot be trusted."""

    @property
    def text(self) -> Text:
        """The cause and the remedy."""

    @property
    def age_s(self) -> float:
        """How long it is known to have lasted."""


class Conditions(NamedTuple):
    """What is known at the moment of a request."""

    at_rest: bool  # the method sees a relaxed hand
    signal_problem: BadSignal | None = None
    confirmed: bool = True  # the stimulator has acknowledged the gate's last command
    reads_hand: bool = True  # False where `at_rest` is a formality: timed cycles, titration, or nothing loaded


class OnTime(NamedTuple):
    """How much of one output's on-time was used up at the time `at_s`.

    It belongs to the patient, so it is handed from gate to gate through every reload, titration and reconnection.
    """

    at_s: float
    used_s: float
    rest_left_s: float  # of an enforced rest
    repaid_per_s: float  # the on-time that each second without current gives back
    maybe_on: bool = False  # the stimulator had not confirmed that the output was off
    overrun: bool = False  # the on-time has run out since the hand last had a real rest

    def at(self, now_s: float) -> "OnTime":
        """The same account later. An output that may have been on is taken to have run until the watchdog."""
        elapsed_s = max(0.0, now_s - self.at_s)
        on_s = min(elapsed_s, LONGEST_RUN_ON_S) if self.maybe_on else 0.0
        off_s = elapsed_s - on_s
        used_s = max(0.0, self.used_s + on_s - off_s * self.repaid_per_s)
        rest_left_s, maybe_on = max(0.0, self.rest_left_s - off_s), self.maybe_on and not off_s
        return OnTime(now_s, used_s, rest_left_s, self.repaid_per_s, maybe_on, self.overrun)

    def within(self, on_time_s: float, rest_time_s: float) -> "OnTime":
        """The same account under a new prescription's times. If that on-time is used up, its whole rest is due."""
        if self.used_s >= on_time_s:
            return self._replace(used_s=on_time_s, rest_left_s=rest_time_s)
        return self._replace(rest_left_s=min(self.rest_left_s, rest_time_s))


OnTimes = Mapping[str, OnTime]  # by output name
