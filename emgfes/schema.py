"""The base of everything that is read from a file."""

from pydantic import BaseModel, ConfigDict, ValidationError


class Schema(BaseModel):
    """Immutable, finite and closed, so that a misspelt limit cannot fall back on its default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def first_problem(error: ValidationError) -> str:
    """The first thing wrong, as `field: reason`."""
    problem = error.errors()[0]
    field = ".".join(str(part) for part in problem["loc"])
    reason = problem["msg"].removeprefix("Value error, ")
    return f"{field}: {reason}" if field else reason
