"""The climb that finds currents on the patient: from zero, one device step at a time, while a button is held."""

import itertools
import math
from typing import Self

from pydantic import Field, model_validator

from emgfes.control.pattern import Part
from emgfes.errors import UserError
from emgfes.safety.conditions import Conditions
from emgfes.safety.gate import Gate
from emgfes.safety.permit import Phase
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

    @property
    def climbs(self) -> tuple[Self]:
        """Itself, as one of the climbs that a `MovementTrial` has several of."""
        return (self,)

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


class MovementTrial(Schema):
    """One press on all the outputs of a movement, each after its delay and up to its functional threshold at most."""

    prescription: Prescription
    parts: dict[str, Part] = Field(min_length=1)  # by output
    known_ma: dict[str, float] = Field(default_factory=dict)  # as in a `Trial`, by output
    as_in_a_session: bool = False  # with each output's own ramp and share, in place of a climb

    @property
    def climbs(self) -> tuple[Trial, ...]:
        """What each output alone would be given."""
        return tuple(
            Trial(
                prescription=self.prescription,
                output=name,
                top_ma=self.prescription.of(name).functional_threshold_ma,
                known_ma=self.known_ma.get(name, 0),
            )
            for name in self.parts
        )

    def narrowed(self, step_ma: float) -> Prescription:
        """The prescription for the gate: these outputs alone, with no ceiling above the functional threshold."""
        if self.as_in_a_session:
            outputs = [self.prescription.of(name).changed(ceiling_ma=None, ceiling_us=None) for name in self.parts]
        else:
            outputs = [own.narrowed(step_ma).of(own.output) for own in self.climbs]
        return self.prescription.changed(outputs=outputs, opposed=())

    @model_validator(mode="after")
    def _prescribed(self) -> Self:
        climbs = self.climbs  # making each one checks it
        for first, second in itertools.combinations(climbs, 2):
            if self.prescription.are_opposed(first.output, second.output):
                raise ValueError(f"{first.output} and {second.output} are opposed")
        return self


class Titration:
    """Asks the gate for one more step each time that the last has been acknowledged and held.

    Of several outputs, the one with the highest top climbs at the usual pace. The others climb in proportion, so that
    the movement keeps its shape.
    """

    def __init__(self, trial: Trial | MovementTrial, gate: Gate) -> None:
        """`gate` holds the trial's `narrowed` prescription."""
        self._climbs, self._gate = trial.climbs, gate
        self._parts = trial.parts if isinstance(trial, MovementTrial) else {trial.output: Part()}
        self._as_in_a_session = isinstance(trial, MovementTrial) and trial.as_in_a_session
        self._highest_top_ma = max(own.top_ma for own in self._climbs)
        self.reached = dict.fromkeys(self._parts, 0.0)  # the most mA that the stimulator has acknowledged, by output
        self._reached_s = dict.fromkeys(self._parts, -math.inf)
        self._began_s = math.inf

    @property
    def reached_ma(self) -> float:
        """The most that the stimulator has acknowledged in this press, on any output."""
        return max(self.reached.values())

    def step(self, now_s: float, settled: bool) -> None:
        """`settled` says that the stimulator has acknowledged the gate's last command."""
        if self._gate.phase is Phase.ACTIVE:
            self._began_s = min(self._began_s, now_s)
        request, pressed_s = {}, max(0.0, now_s - self._began_s)
        for climb in self._climbs:
            name, current_ma = climb.output, self._gate.drive.of(climb.output).current_ma
            if settled and current_ma > self.reached[name]:
                self.reached[name], self._reached_s[name] = current_ma, now_s
            if pressed_s >= self._parts[name].delay_s:
                request[name] = Pulse(self._wanted_ma(climb, now_s), climb.prescription.of(name).width_us)
        self._gate.step(Drive(request), now_s, Conditions(at_rest=True, confirmed=settled, reads_hand=False))

    def _wanted_ma(self, climb: Trial, now_s: float) -> float:
        name, step_ma = climb.output, self._gate.device.step_ma
        if self._as_in_a_session:
            motor_ma = climb.prescription.of(name).motor_threshold_ma
            return motor_ma + self._parts[name].share * (climb.top_ma - motor_ma)
        ma_per_s = KNOWN_MA_PER_S if self.reached[name] < climb.known_ma else NEW_MA_PER_S
        dwell_s = step_ma / ma_per_s * (self._highest_top_ma / climb.top_ma)
        return self.reached[name] + (step_ma if now_s - self._reached_s[name] >= dwell_s else 0.0)
