"""A profile: everything that a calibration leaves behind."""

from enum import StrEnum
from typing import Any, Literal, Self

from pydantic import ValidationError, model_validator

from emgfes.control.methods.base import Layout, Method
from emgfes.control.methods.registry import METHODS, layout_of
from emgfes.control.settings import HIGHEST_RATE_HZ, LOWEST_RATES_HZ, Signal, Stimulation
from emgfes.errors import UserError
from emgfes.samples import Sensor
from emgfes.schema import Schema, first_problem

VERSION = 1
_RATE_TOLERANCE = 0.01  # a Cyton runs 0.13 % fast


class Verdict(StrEnum):
    GOOD = "good"
    FAIR = "fair"
    POOR = "poor"


class Separation(Schema):
    """How repetitions left out of the fit were recognised. Shares run from 0 to 1."""

    verdict: Verdict
    recognised: dict[str, float]
    wrong_way: float
    forgiven_s: float | None = None  # the start of one bad repetition that was left out


class Profile(Schema):
    format: Literal["emgfes-profile"] = "emgfes-profile"
    version: Literal[1] = 1
    controller: str
    simulated: bool = False
    separation: Separation
    stimulation: Stimulation
    signal: Signal
    options: dict[str, Any]
    model: dict[str, Any]

    def start_method(self) -> Method[Any, Any]:
        kind = METHODS[self.controller]
        options, model = kind.options_type.model_validate(self.options), kind.model_type.model_validate(self.model)
        return kind(options, model, self.signal, self.stimulation)

    @property
    def layout(self) -> Layout:
        return layout_of(self.controller, self.options)

    def with_stimulation(self, stimulation: Stimulation) -> "Profile":
        return self.model_copy(update={"stimulation": self.layout.arranged(stimulation)})

    def for_rate(self, rate_hz: float) -> "Profile":
        """An accelerometer's features are in g and Hz at any rate, so its profile moves, and is checked anew."""
        if self.signal.sensor is not Sensor.ACCELEROMETER or abs(rate_hz / self.signal.rate_hz - 1) <= _RATE_TOLERANCE:
            return self
        if not LOWEST_RATES_HZ[Sensor.ACCELEROMETER] <= rate_hz <= HIGHEST_RATE_HZ:
            self.check_rate(rate_hz)
        return Profile.model_validate(self.model_dump() | {"signal": self.signal.model_dump() | {"rate_hz": rate_hz}})

    def check_rate(self, rate_hz: float) -> None:
        if abs(rate_hz / self.signal.rate_hz - 1) > _RATE_TOLERANCE:
            raise UserError(
                "The signal has {rate:g} samples a second but the profile was calibrated at {own:g}; "
                "calibrate again at this rate.",
                rate=rate_hz,
                own=self.signal.rate_hz,
            )

    @model_validator(mode="after")
    def _suits_its_controller(self) -> Self:
        if self.controller not in METHODS:
            raise ValueError(f"there is no controller called {self.controller}")
        if len(self.signal.channels) not in METHODS[self.controller].channel_counts:
            raise ValueError(f"{self.controller} cannot use {len(self.signal.channels)} channels")
        if self.signal.sensor is not METHODS[self.controller].sensor:
            raise ValueError(f"{self.controller} cannot use the sensor {self.signal.sensor}")
        try:
            self.start_method()
        except ValidationError as error:
            raise ValueError(first_problem(error)) from error
        if self.stimulation != self.layout.arranged(self.stimulation):
            raise ValueError("the outputs that are enabled, or run together, are not those of the options")
        return self
