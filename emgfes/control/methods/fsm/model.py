"""What the published scheme learns from a calibration."""

from pydantic import Field

from emgfes.control.recognition.model import HandModel
from emgfes.schema import Schema


class Levels(Schema):
    """The mean amplitude of both channels during one task."""

    flexor_uv: float = Field(ge=0)
    extensor_uv: float = Field(ge=0)


class FsmModel(Schema):
    """The eight thresholds and the movement detector."""

    close_light: Levels
    close_full: Levels
    open_light: Levels
    open_full: Levels
    detector_uv: float
    hand: HandModel | None = None  # for the guard; the published decision never reads it
