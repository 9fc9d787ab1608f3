"""One timed contraction: a rise from the motor threshold, a hold at the functional one, a fall, and a rest."""

import math

from pydantic import Field

from emgfes.control.settings import OutputSettings, Stimulation
from emgfes.errors import UserError
from emgfes.schema import Schema
from emgfes.stimulation import Pulse


class Timing(Schema):
    rise_s: float = Field(default=1, ge=0, le=10, title="Rise", json_schema_extra={"step": 0.5, "unit": "s"})
    hold_s: float = Field(default=4, ge=1, le=30, title="Hold", json_schema_extra={"step": 1, "unit": "s"})
    fall_s: float = Field(default=1, ge=0, le=5, title="Fall", json_schema_extra={"step": 0.5, "unit": "s"})
    off_s: float = Field(default=6, ge=1, le=120, title="Rest", json_schema_extra={"step": 1, "unit": "s"})

    @property
    def stimulating_s(self) -> float:
        return self.rise_s + self.hold_s + self.fall_s

    def share_at(self, elapsed_s: float) -> float:
        """Of the way from the motor to the functional threshold."""
        rising = elapsed_s / self.rise_s if self.rise_s else 1.0
        falling = (self.stimulating_s - elapsed_s) / self.fall_s if self.fall_s else 1.0
        return min(rising, 1.0, falling)

    def pulse_at(self, elapsed_s: float, own: OutputSettings) -> Pulse:
        span_ma = own.functional_threshold_ma - own.motor_threshold_ma
        return Pulse(own.motor_threshold_ma + self.share_at(elapsed_s) * span_ma, own.width_us)

    def check(self, stimulation: Stimulation, outputs: int = 1) -> None:
        """The gate would end a cycle without its fall, so refuse one that it would."""
        if self.stimulating_s >= stimulation.on_time_s:
            raise UserError(
                "A cycle of {s:g} s would be cut short by the on-time limit of {most:g} s; shorten the hold.",
                s=self.stimulating_s,
                most=stimulation.on_time_s,
            )
        needed_s = self.stimulating_s * stimulation.rest_time_s / stimulation.on_time_s
        if outputs * self.off_s + (outputs - 1) * self.stimulating_s < needed_s:
            raise UserError(
                "Cycles of {s:g} s with so little rest would run into the on-time limit; rest for {least:g} s or more.",
                s=self.stimulating_s,
                least=math.ceil(needed_s),
            )
