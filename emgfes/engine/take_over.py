"""The parent's watch over the engine, and its standing in for an engine that has failed, on any clock."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Protocol

from emgfes.clock import Clock
from emgfes.devices.stimulator import CONFIRM_S, Stimulator
from emgfes.engine.life_signs import SignsOfLife
from emgfes.engine.messages import Status
from emgfes.stimulation import SILENT, Delivery
from emgfes.text import Text

ENGINE_SILENT_S = 0.3
EXIT_S = 3.0  # for a silent engine to release the amplifier and end
_IDLE_SILENT_S = 5.0
_QUIT_STOP_S = 0.06  # a stop that is asked for must be on the wire within 0.1 s, from the engine or from us
_DYING_S = 0.2  # a killed engine that takes longer to let go of the port is outwaited by reopening
_WAIT_STEP_S = 0.002


class Child(Protocol):
    """The part of `multiprocessing.Process` that the watch needs."""

    def is_alive(self) -> bool:
        """Whether the process has yet to end."""

    def kill(self) -> None:
        """End the process without its help."""

    def join(self, timeout: float) -> None:
        """Wait for the process to end, for this many seconds at most."""


class Watch:
    """Judges an engine's process by its signs of life, and stops the stimulator in its place.

    `stand_in` makes a `Stimulator` that is taking over. It is None for a simulated one, which dies with the engine.
    """

    def __init__(
        self, child: Child, signs: SignsOfLife, stand_in: Callable[[], Stimulator] | None, clock: Clock
    ) -> None:
        self._child, self._signs, self._stand_in, self._clock = child, signs, stand_in, clock
        self._looked_s = self._watching_since_s = clock.now()
        self._took_over_s = math.inf
        self._stimulator: Stimulator | None = None

    def engine_failed(self, connected: bool) -> bool:
        """Return whether the engine is dead or hung. One that has not `connected` yet may take as long as it needs."""
        now_s = self._clock.now()
        if now_s - self._looked_s > _IDLE_SILENT_S / 2:  # we were away too, so the computer may only have slept
            self._watching_since_s = now_s
        self._looked_s = now_s
        if self._signs.may_stimulate:
            hung = now_s - self._signs.engine_s > ENGINE_SILENT_S
        else:
            hung = connected and now_s - max(self._signs.engine_s, self._watching_since_s) > _IDLE_SILENT_S
        return hung or not self._child.is_alive()

    def await_end(self, connected: bool) -> None:
        """Block while an engine that was just told to quit is making an orderly end. Call `take_over` afterwards."""
        asked_s = stimulating_s = self._clock.now()
        while not self.engine_failed(connected):
            now_s = self._clock.now()
            if self._signs.armed and now_s - asked_s > _QUIT_STOP_S:
                return
            if self._signs.may_stimulate:
                stimulating_s = now_s
            elif not connected or now_s - stimulating_s > EXIT_S:
                return
            self._clock.sleep(_WAIT_STEP_S)

    def take_over(self) -> None:
        """Kill the engine. If pulses may be running, block until a Stop is acknowledged or the watchdog has run out."""
        self._took_over_s = self._clock.now()
        self._child.kill()
        self._child.join(_DYING_S)  # a port has one holder at a time
        if self._signs.may_stimulate and self._stand_in is not None:
            with closing(self._stand_in()) as stimulator:
                stimulator.stop(self._clock.now())
                self._stimulator = stimulator  # only now, because a port that was never tried would raise the alarm
                stimulator.stop_until_confirmed(self._clock)

    def status(self, reported: Status, alarm: Text) -> Status:
        """Return the engine's last status as it stands without the engine. Any thread may ask, during `take_over`.

        `alarm` is the stimulator model's words for an unconfirmed stop.
        """
        now_s, stimulator = self._clock.now(), self._stimulator
        silent = self._signs.silent or self._stand_in is None
        overdue = bool(reported.unconfirmed_stop) or self._signs.stop_given_up or now_s - self._took_over_s >= CONFIRM_S
        if stimulator is not None:
            silent = stimulator.delivery is Delivery.SILENT
            overdue |= stimulator.unconfirmed_stop(now_s) is not None
        return replace(
            reported,
            connected=False,
            stimulator_ready=False,
            delivered=SILENT if silent else reported.delivered,
            delivery=Delivery.SILENT if silent else Delivery.UNKNOWN,
            unconfirmed_stop=alarm if overdue and not silent else None,
        )
