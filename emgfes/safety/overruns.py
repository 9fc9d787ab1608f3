"""Telling a signal that is stuck from a patient who holds too long: only the patient relaxes in between."""

import math
from collections.abc import Collection

from emgfes.safety.conditions import Conditions, OnTimes
from emgfes.safety.prescription import Prescription
from emgfes.text import Text

# Noise that passes for effort lets go for moments at a time. An output's own rest is enough where that is shorter.
REAL_REST_S = 2.0


class Overruns:
    """Remembers each output whose on-time has run out since the hand last had a real rest. Call `watch` every step."""

    def __init__(self, prescription: Prescription, inherited: OnTimes, resting: Collection[str]) -> None:
        """`resting` names the outputs that begin in an enforced rest, which an earlier gate has already counted."""
        self._outputs = prescription.enabled
        self.overrun = {name for name, account in inherited.items() if account.overrun}
        self._resting = resting
        self._relaxed_since_s = math.inf
        self._withheld_since_s: dict[str, float] = {}

    def watch(self, resting: Collection[str], active: bool, now_s: float, conditions: Conditions) -> Text | None:
        """Returns the fault that is due. `resting` names the outputs in an enforced rest, and `active` is the phase."""
        was_resting, self._resting = self._resting, resting
        relaxed = conditions.reads_hand and conditions.at_rest and conditions.signal_problem is None
        self._relaxed_since_s = min(self._relaxed_since_s, now_s) if relaxed else math.inf
        fault, withheld_since_s = None, {}
        for own in self._outputs if conditions.reads_hand else ():
            if now_s - self._relaxed_since_s >= min(REAL_REST_S, own.rest_time_s):
                self.overrun.discard(own.name)
            elif own.name in resting and own.name not in was_resting:
                if own.name in self.overrun:
                    fault = Text(
                        "The current on {output} ran to the end of its on-time twice, with no real rest in between. "
                        "If the patient was relaxed, check the electrodes, their leads and any mains cable nearby; "
                        "if not, ask for shorter holds.",
                        output=own.name,
                    )
                self.overrun.add(own.name)
            elif own.name in resting and active:
                # A request that never lets go gets no second train, so the fault waits for as long as one would take.
                withheld_since_s[own.name] = self._withheld_since_s.get(own.name, now_s)
                if now_s - withheld_since_s[own.name] >= own.on_time_s + 2 * own.rest_time_s:
                    fault = Text(
                        "The on-time of {output} ran out, and no real rest has been seen since. "
                        "If the patient was relaxed, check the electrodes, their leads and any mains cable nearby; "
                        "if not, ask for shorter holds.",
                        output=own.name,
                    )
        self._withheld_since_s = withheld_since_s
        return fault
