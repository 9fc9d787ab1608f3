"""The base of everything that is read from a file or sent to the engine."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError
from typing_extensions import override


class Schema(BaseModel):
    """Immutable, finite and closed, so that a misspelt limit cannot fall back on its default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, revalidate_instances="always")

    def changed(self, **fields: object) -> Self:
        """A copy with these fields replaced, checked from top to bottom like a new one.

        With no fields, it checks a value that came from another process, since unpickling checks nothing.
        """
        return self.model_validate(vars(self) | fields)

    @override
    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        # Pydantic's own copy skips validation, which would be a way round every limit.
        return self.changed(**update or {})


def first_problem(error: ValidationError) -> str:
    """The first thing wrong, as `field: reason`."""
    problem = error.errors()[0]
    field = ".".join(str(part) for part in problem["loc"])
    reason = problem["msg"].removeprefix("Value error, ")
    return f"{field}: {reason}" if field else reason
