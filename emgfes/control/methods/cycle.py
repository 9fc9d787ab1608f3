"""One timed contraction: a rise from the motor threshold, a hold at the functional one, a fall, and a rest."""

import math

from pydantic import Field

from emgfes.control.methods.base import Pacing
from emgfes.errors import UserError
from emgfes.schema import Schema


class Timing(Schema):
    """The options of the methods that give timed cycles."""

    rise_s: float = Field(default=1, ge=0, le=10, title="Rise", json_schema_extra={"step": 0.5, "unit": "s"})
    hold_s: float = Field(default=4, ge=1, le=30, title="Hold", json_schema_extra={"step": 1, "unit": "s"})
    fall_s: float = Field(default=1, ge=0, le=5, title="Fall", json_schema_extra={"step": 0.5, "unit": "s"})
    off_s: float = Field(default=6, ge=1, le=120, title="Rest", json_schema_extra={"step": 1, "unit": "s"})

    @property
    def stimulating_s(self) -> float:
        """The seconds of one cycle that have current."""
        return self.rise_s + self.hold_s + self.fall_s

    def strength_at(self, elapsed_s: float) -> float:
        """The strength, from 0 to 1, so many seconds into a cycle."""
        rising = elapsed_s / self.rise_s if self.rise_s else 1.0
        falling = (self.stimulating_s - elapsed_s) / self.fall_s if self.fall_s else 1.0
        return min(rising, 1.0, falling)

    def check(self, pacing: Pacing, turns: int = 1) -> None:
        """Refuse a cycle that the gate's on-time would cut short. `turns` movements take their cycles in turn."""
        if self.stimulating_s >= pacing.on_time_s:
            raise UserError(
                "A cycle of {s:g} s would be cut short by the on-time limit of {most:g} s; shorten the hold.",
                s=self.stimulating_s,
                most=pacing.on_time_s,
            )
        needed_s = self.stimulating_s * pacing.rest_time_s / pacing.on_time_s
        if turns * self.off_s + (turns - 1) * self.stimulating_s < needed_s:
            raise UserError(
                "Cycles of {s:g} s with so little rest would run into the on-time limit; rest for {least:g} s or more.",
                s=self.stimulating_s,
                least=math.ceil(needed_s),
            )
