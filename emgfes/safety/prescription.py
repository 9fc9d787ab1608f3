"""All that a person has allowed for one patient. A prescription is immutable, and it is valid or it does not exist."""

import itertools
from typing import Annotated, Self

from pydantic import Field, StringConstraints, model_validator

from emgfes.errors import UserError
from emgfes.muscles import muscle_of
from emgfes.schema import Schema
from emgfes.stimulation import Train

# A name becomes part of a column's name in traces and exports.
OutputName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,31}$")]
_NO_TIME_MIN = 0.001  # over before the hand can have been seen at rest


def plain_name(name: str) -> str:
    """The form in which a name is matched to a muscle, so that a capital or a hyphen cannot get round a rule."""
    return name.lower().replace("-", "_")


class Output(Schema):
    """One pair of pads on one muscle group."""

    name: OutputName
    channel: int = Field(ge=1, le=8)
    enabled: bool = True
    pad_cm2: float = Field(default=25, ge=1, le=200)  # of the smaller pad
    motor_threshold_ma: float = Field(default=8, gt=0)  # gives the first visible movement
    functional_threshold_ma: float = Field(default=20, gt=0)  # gives the full movement
    ceiling_ma: float | None = Field(default=None, gt=0)
    width_us: int = Field(default=300, gt=0)  # at which the thresholds were found
    ceiling_us: int | None = Field(default=None, gt=0)
    ramp_up_s: float = Field(default=0.3, ge=0.1, le=10)  # from the first pulse to the functional threshold
    ramp_down_s: float = Field(default=0, ge=0, le=2)  # from the ceiling to nothing
    on_time_s: float = Field(default=20, ge=1, le=60)
    rest_time_s: float = Field(default=10, ge=1, le=120)

    @property
    def highest_ma(self) -> float:
        """The patient's ceiling of current. Until one is set, it is the functional threshold."""
        return self.ceiling_ma or self.functional_threshold_ma

    @property
    def widest_us(self) -> int:
        """The patient's ceiling of width. Until one is set, it is the usual width."""
        return self.ceiling_us or self.width_us

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.motor_threshold_ma > self.functional_threshold_ma:
            raise ValueError("the motor threshold is above the functional threshold")
        if self.functional_threshold_ma > self.highest_ma:
            raise ValueError("the functional threshold is above the patient's ceiling")
        if self.width_us > self.widest_us:
            raise ValueError("the pulse width is above the patient's ceiling")
        return self


class Prescription(Schema):
    """The outputs, which of them may never work together, which may never work at all, and the times."""

    outputs: tuple[Output, ...] = ()
    opposed: tuple[tuple[OutputName, OutputName], ...] = ()
    forbidden: tuple[OutputName, ...] = ()
    frequency_hz: float = Field(default=30, ge=5, le=100)
    first_pulse_ma: float = Field(default=20, gt=0, le=130)  # the most that a train may start at
    session_limit_min: float = Field(default=60, gt=0, le=240)  # of armed time

    @property
    def names(self) -> tuple[str, ...]:
        """Every output's name, in order."""
        return tuple(output.name for output in self.outputs)

    @property
    def enabled(self) -> tuple[Output, ...]:
        """The outputs that may be given pulses."""
        return tuple(output for output in self.outputs if output.enabled)

    @property
    def train(self) -> Train:
        """What the stimulator is set up with. An output that is not enabled gets no channel there."""
        return Train(self.frequency_hz, {output.name: output.channel for output in self.enabled})

    def of(self, name: str) -> Output:
        """The output with this name."""
        if name not in self.names:
            raise UserError("There is no output called {name}; use {known}.", name=name, known=", ".join(self.names))
        return self.outputs[self.names.index(name)]

    def are_opposed(self, first: str, second: str) -> bool:
        """Whether two outputs may never be on together."""
        return (first, second) in self.opposed or (second, first) in self.opposed

    def forbids(self, name: str) -> bool:
        """Whether an output may never work. A muscle is forbidden under each of its names."""
        return any(
            (muscle_of(name) or plain_name(name)) == (muscle_of(own) or plain_name(own)) for own in self.forbidden
        )

    def with_output(self, name: str, /, **fields: object) -> Self:
        """A copy in which one output has these fields changed."""
        new = self.of(name).changed(**fields)
        return self.changed(outputs=tuple(new if output.name == name else output for output in self.outputs))

    def with_every_output(self, **fields: object) -> Self:
        """A copy in which every output has these fields changed."""
        return self.changed(outputs=tuple(output.changed(**fields) for output in self.outputs))

    def after(self, armed_s: float) -> Self:
        """A copy for carrying on after so many armed seconds: its session limit is the time that is left."""
        return self.changed(session_limit_min=max(_NO_TIME_MIN, self.session_limit_min - armed_s / 60))

    def trimmed(self, name: str, functional_ma: float) -> Self:
        """A copy with one functional threshold moved, but no further than its motor threshold or its ceiling."""
        own = self.of(name)
        # With the new value first, a NaN passes through `min` and `max` and is refused.
        functional_ma = max(min(functional_ma, own.highest_ma), own.motor_threshold_ma)
        return self.with_output(name, functional_threshold_ma=functional_ma, ceiling_ma=own.highest_ma)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for first, second in itertools.combinations(self.outputs, 2):
            if first.name.lower() == second.name.lower():
                raise UserError("Two outputs are called {name}; give each a name of its own.", name=second.name)
            if first.channel == second.channel:
                raise UserError(
                    "{first} and {second} use the same stimulator channel, {channel}; give each its own.",
                    first=first.name,
                    second=second.name,
                    channel=first.channel,
                )
        for first_name, second_name in self.opposed:
            if self.of(first_name) == self.of(second_name):
                raise UserError("{name} cannot be opposed to itself; name two outputs.", name=first_name)
        for output in self.enabled:
            if self.forbids(output.name):
                raise UserError("{name} must never be stimulated in this patient; leave it off.", name=output.name)
        return self
