"""The climb that finds currents on the patient: from zero, one device step at a time, while a button is held."""

import math
from typing import Self

from pydantic import Field, model_validator

from emgfes.errors import UserError
from emgfes.safety.conditions import Conditions
from emgfes.safety.gate import Gate
from emgfes.safety.prescription import Prescription
from emgfes.schema import Schema
from emgfes.stimulation import Drive, Pulse

NEW_MA_PER_S = 2.0  # time enough to see a movement, or to hear a complaint
KNOWN_MA_PER_S = 10.0
_RAMP_MA_PER_S = 2 * KNOWN_MA_PER_S  # the gate's limit during a climb
_QUICKEST_RAMP_S = 0.1


class Trial(Schema):
    """One press. It exists only for an enabled output, and only up to that output's ceiling in the prescription."""

    prescription: Prescription
    output: str
    top_ma: float = Field(gt=0)  # where the climb stops
    known_ma: float = Field(default=0, ge=0)  # the patient has felt this much already, so it is climbed to quickly

    def narrowed(self, step_ma: float) -> Prescription:
        """The prescription for the gate: this output alone, from the device's first step up to the top."""
        climbing = self.prescription.of(self.output).changed(
            motor_threshold_ma=min(step_ma, self.top_ma),
            functional_threshold_ma=self.top_ma,
            ceiling_ma=None,
            ceiling_us=None,
            ramp_up_s=max(_QUICKEST_RAMP_S, (self.top_ma - step_ma) / _RAMP_MA_PER_S),
            ramp_down_s=0,
        )
        return self.prescription.changed(outputs=(climbing,), opposed=())

    @model_validator(mode="after")
    def _prescribed(self) -> Self:
        own = self.prescription.of(self.output)
        if not own.enabled:
            raise UserError("{name} is switched off for this patient; choose another output.", name=own.name)
        if self.top_ma > own.highest_ma:
            raise UserError(
                "{ma:g} mA is above this patient's ceiling of {most:g} mA; lower the current.",
                ma=self.top_ma,
                most=own.highest_ma,
            )
        return self


class Titration:
    """Asks the gate for one more step each time that the last has been acknowledged and held."""

    def __init__(self, trial: Trial, gate: Gate) -> None:
        """`gate` holds the trial's `narrowed` prescription."""
        self.reached_ma = 0.0  # the most that the stimulator has acknowledged in this press
        self._trial, self._gate = trial, gate
        self._width_us = trial.prescription.of(trial.output).width_us
        self._reached_s = -math.inf

    def step(self, now_s: float, settled: bool) -> None:
        """`settled` says that the stimulator has acknowledged the gate's last command."""
        trial, step_ma = self._trial, self._gate.device.step_ma
        current_ma = self._gate.drive.of(trial.output).current_ma
        if settled and current_ma > self.reached_ma:
            self.reached_ma, self._reached_s = current_ma, now_s
        dwell_s = step_ma / (KNOWN_MA_PER_S if self.reached_ma < trial.known_ma else NEW_MA_PER_S)
        wanted_ma = self.reached_ma + (step_ma if now_s - self._reached_s >= dwell_s else 0.0)
        request = Drive({trial.output: Pulse(wanted_ma, self._width_us)})
        self._gate.step(request, now_s, Conditions(at_rest=True, confirmed=settled, reads_hand=False))
