"""Playing a pattern: a method's movement and strength in, a request for each output out."""

import math

from emgfes.control.grading import Grading
from emgfes.control.methods.base import Intent
from emgfes.control.pattern import Pattern
from emgfes.safety.prescription import Output, Prescription
from emgfes.stimulation import SILENT, Drive, Pulse


class PatternPlayer:
    """It only asks. The gate decides what is given."""

    def __init__(self, pattern: Pattern, grading: Grading) -> None:
        self._pattern, self._grading = pattern, grading
        self.restart()

    def restart(self) -> None:
        """Forget the last request."""
        self._request = SILENT

    def step(self, intent: Intent, prescription: Prescription) -> Drive:
        """The request for one intent. It raises for a strength or a boost that is NaN, negative or infinite."""
        if not (0 <= intent.strength < math.inf and 0 <= intent.boost < math.inf):
            raise ValueError(f"impossible strength {intent.strength} or boost {intent.boost}")
        if not intent.repeated:
            names = self._pattern.of(intent.movement)
            outputs = [output for output in prescription.outputs if output.name in names and output.enabled]
            self._request = (
                Drive({output.name: self._pulse(output, intent) for output in outputs}) if outputs else SILENT
            )
        return self._request

    def _pulse(self, output: Output, intent: Intent) -> Pulse:
        ma, us = self._grading.pulse(output, min(intent.strength, 1.0), self._request.of(output.name))
        return Pulse(min(intent.boost * ma, output.highest_ma), us)
