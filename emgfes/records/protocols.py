"""Calibration protocols: the TOML files in `calibration/`."""

import tomllib
from pathlib import Path
from typing import Literal

from pydantic import Field, ValidationError, field_validator

from emgfes.errors import UserError
from emgfes.records.files import read_small_text
from emgfes.samples import LABELS
from emgfes.schema import Schema, first_problem

_PACKAGE = Path(__file__).parents[1]
# Inside the package once installed from a wheel; beside it in a checkout.
FOLDER = _PACKAGE / "calibration" if (_PACKAGE / "calibration").is_dir() else _PACKAGE.parent / "calibration"


class Site(Schema):
    """Where a pair of electrodes or pads goes."""

    name: str
    title: str
    arm: Literal["sound", "affected"]
    face: Literal["front", "back"]
    position: float = Field(gt=0, lt=1)  # of the pair's middle, from the elbow to the wrist
    spacing_cm: float = Field(gt=0, le=20)


class Task(Schema):
    label: str
    prompt: str
    effort: float = Field(ge=0, le=1)
    hold_s: float = Field(ge=1, le=60)

    @field_validator("label")
    @classmethod
    def _known(cls, label: str) -> str:
        if label not in LABELS:
            raise ValueError(f"use one of {', '.join(LABELS)}")
        return label


class Protocol(Schema):
    version: Literal[1]
    repetitions: int = Field(ge=2, le=20)
    rest_s: float = Field(ge=1, le=60)
    electrodes: tuple[Site, ...]
    pads: tuple[Site, ...]
    tasks: tuple[Task, ...]


def load_protocol(name: str, folder: Path = FOLDER) -> Protocol:
    path = folder / f"{name}.toml"
    try:
        return Protocol.model_validate(tomllib.loads(read_small_text(path)))
    except (tomllib.TOMLDecodeError, ValidationError) as error:
        problem = first_problem(error) if isinstance(error, ValidationError) else str(error)
        raise UserError("{path} has a bad value ({problem}); correct it.", path=str(path), problem=problem) from error
