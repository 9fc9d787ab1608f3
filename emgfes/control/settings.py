"""The settings that every controller shares: where the signal comes from, and how to stimulate."""

from typing import Self

from pydantic import Field, model_validator

from emgfes.pipeline.artefact.published import BLANK_S, Removal
from emgfes.pipeline.mains import MainsHz
from emgfes.pipeline.quality import Norms
from emgfes.samples import TICK_HZ, Sensor
from emgfes.schema import Schema
from emgfes.stimulation import Output, Train

LOWEST_RATES_HZ = {Sensor.EMG: 100.0, Sensor.ACCELEROMETER: 20.0, Sensor.NONE: TICK_HZ}
HIGHEST_RATE_HZ = 16_000.0


class Channel(Schema):
    """One channel: its column in a file, its input on the amplifier (from 1), and its healthy look."""

    name: str
    amplifier_input: int = Field(ge=1, le=64)
    norms: Norms


class Signal(Schema):
    sensor: Sensor = Sensor.EMG
    rate_hz: float = Field(le=HIGHEST_RATE_HZ)
    mains_hz: MainsHz
    channels: tuple[Channel, ...] = Field(max_length=16)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.channels)

    @property
    def inputs(self) -> tuple[int, ...]:
        return tuple(channel.amplifier_input for channel in self.channels)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.rate_hz < LOWEST_RATES_HZ[self.sensor]:
            raise ValueError(f"rate_hz is below {LOWEST_RATES_HZ[self.sensor]:g}")
        if len(set(self.inputs)) < len(self.channels):
            raise ValueError("two channels use the same amplifier input")
        return self


class OutputSettings(Schema):
    """One pair of pads. The ceilings are the patient's; until set, they are the functional threshold and the width."""

    channel: int = Field(ge=1, le=8)
    enabled: bool = True
    motor_threshold_ma: float = Field(default=8, gt=0)
    functional_threshold_ma: float = Field(default=20, gt=0)
    ceiling_ma: float | None = Field(default=None, gt=0)
    width_us: int = Field(default=300, gt=0)
    ceiling_us: int | None = Field(default=None, gt=0)

    @property
    def highest_ma(self) -> float:
        return self.ceiling_ma or self.functional_threshold_ma

    @property
    def widest_us(self) -> int:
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


class Stimulation(Schema):
    close: OutputSettings = OutputSettings(channel=1)
    open: OutputSettings = OutputSettings(channel=2)
    synergists: bool = False  # both outputs are on muscles of one movement, so they may be on together
    removal: Removal = Removal.ADAPTIVE  # of these pulses' artefact from the EMG
    blank_s: float = Field(default=BLANK_S, ge=0.002, le=0.1)  # after each pulse, for the methods that blank
    set_by_person: bool = False
    titrated_on: str | None = None  # the model that the currents were found on; None stands for any
    frequency_hz: float = Field(default=30, ge=5, le=100)
    pad_cm2: float = Field(default=25, ge=1, le=200)
    ramp_up_s: float = Field(default=0.3, ge=0.1, le=10)
    ramp_down_s: float = Field(default=0, ge=0, le=2)
    on_time_s: float = Field(default=20, ge=1, le=60)
    rest_time_s: float = Field(default=10, ge=1, le=120)
    session_limit_min: float = Field(default=60, gt=0, le=240)

    def of(self, output: Output) -> OutputSettings:
        return self.close if output is Output.CLOSE else self.open

    def with_output(self, output: Output, **changed: object) -> "Stimulation":
        own = OutputSettings.model_validate(self.of(output).model_dump() | changed)
        return self.model_copy(update={output.value: own})

    def trimmed(self, output: Output, functional_ma: float) -> "Stimulation":
        """With a functional threshold moved as far as the motor threshold and the ceiling allow."""
        own = self.of(output)
        functional_ma = max(own.motor_threshold_ma, min(functional_ma, own.highest_ma))
        return self.with_output(output, functional_threshold_ma=functional_ma, ceiling_ma=own.highest_ma)

    @property
    def train(self) -> Train:
        return Train(self.frequency_hz, self.close.channel, self.open.channel)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if self.close.channel == self.open.channel:
            raise ValueError("closing and opening use the same stimulator channel")
        return self
