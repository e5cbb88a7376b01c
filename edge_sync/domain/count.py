"""What a detector saw."""

from datetime import datetime
from typing import Literal, NamedTuple


class Count(NamedTuple):
    """One detector over one interval. An interval that was not observed has no Count."""

    controller: str
    detector: str
    start: datetime
    duration_s: float
    vehicles: float | None
    """None where the controller reports a fault or an overflow."""
    occupancy: float | None = None
    """The share of the interval for which it was on."""
    fault: str | None = None


class Channel(NamedTuple):
    """What is counted: a controller's detector, or an intersection's movement or approach."""

    kind: Literal["detector", "movement", "approach"]
    site: str
    """The controller's id for a detector, otherwise the intersection's."""
    name: str
