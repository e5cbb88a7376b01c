"""The base of every domain model."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, PlainSerializer


def _tidy(seconds: float) -> int | float:
    rounded = round(seconds, 3)
    return int(rounded) if rounded == int(rounded) else rounded


Seconds = Annotated[float, PlainSerializer(_tidy, when_used="json")]
"""A time that is written to JSON as 48 rather than 48.0."""


class Frozen(BaseModel):
    """Immutable, with no unknown fields and no NaN or infinity."""

    # Deferred, so that a short command builds only the validators it uses.
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
