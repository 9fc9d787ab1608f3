"""What counts as delivered, for the on-time. A stimulator lags the commands, and the muscle feels the stimulator."""

from collections.abc import Callable, Collection

from emgfes.safety.conditions import LONGEST_RUN_ON_S, OnTimes
from emgfes.safety.prescription import Prescription
from emgfes.stimulation import Drive, Pulse

_USUAL_REPLY_S = 0.15


class Lag:
    """Call `flowing` before each step's counting, and `commanded` after it.

    Some breaks turn out only later to have been no rest. `recount` is then given the output's name and the seconds.
    """

    def __init__(self, prescription: Prescription, inherited: OnTimes, recount: Callable[[str, float], None]) -> None:
        self._period_s, self._recount = 1 / prescription.frequency_hz, recount
        self._last_on_s: dict[str, float] = {}
        # Each output that the stimulator may be driving: its strongest such pulse, and when it was last commanded.
        self._maybe_on: dict[str, tuple[Pulse, float]] = {}
        for own in prescription.enabled:
            if (account := inherited.get(own.name)) and account.maybe_on:
                # The last gate never saw this output's end confirmed. It is backdated, so that it is overdue at once.
                self._maybe_on[own.name] = Pulse(own.highest_ma, own.width_us), account.at_s - 2 * _USUAL_REPLY_S

    @property
    def maybe_on(self) -> Collection[str]:
        """The names of the outputs that the stimulator has not confirmed to be off."""
        return self._maybe_on.keys()

    def flowing(self, last_command: Drive, last_step_s: float, now_s: float, confirmed: bool) -> Drive:
        """What counts as delivered between the last step and now.

        A pulse counts until a weaker one is confirmed. An output whose end is confirmed in the usual time counts as off
        from its command. One whose end is overdue counts as on from that command until the watchdog. A step
        that begins before then counts whole, because a pause of the computer is one long step.
        """
        if confirmed:
            self._maybe_on = {}
        for name, pulse in last_command.items():
            self._last_on_s[name] = now_s
            self._maybe_on.setdefault(name, (pulse, now_s))
        if confirmed:
            return last_command
        flowing = {}
        for name, (pulse, commanded_s) in self._maybe_on.items():
            if name in last_command:
                flowing[name] = pulse
            elif now_s - commanded_s > _USUAL_REPLY_S and last_step_s - commanded_s < LONGEST_RUN_ON_S:
                flowing[name] = pulse
                if last_step_s - commanded_s <= _USUAL_REPLY_S:
                    self._recount(name, last_step_s - commanded_s)
        return Drive(flowing)

    def commanded(self, command: Drive, now_s: float) -> None:
        """Note the command that goes out at the time `now_s`."""
        for name, pulse in command.items():
            strongest = max(pulse, self._maybe_on[name][0]) if name in self._maybe_on else pulse
            self._maybe_on[name] = strongest, now_s
            # A break that is shorter than a period may leave out no pulse, so it is no rest.
            if 0 < (break_s := now_s - self._last_on_s.get(name, now_s)) <= self._period_s:
                self._recount(name, break_s)
