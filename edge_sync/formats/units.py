"""The units in which engineers write lengths and speeds."""

from typing import NamedTuple


class Unit(NamedTuple):
    """A unit's name in a key, and its size in SI."""

    suffix: str
    size: float

    # Both ways are rounded, so that a value survives being written and read again.
    def to_si(self, value: float) -> float:
        return round(value * self.size, 7)

    def from_si(self, value: float) -> float:
        return round(value / self.size, 4)


class Units(NamedTuple):
    length: Unit
    speed: Unit


UNITS = {
    "us": Units(Unit("ft", 0.3048), Unit("mph", 0.44704)),
    "metric": Units(Unit("m", 1), Unit("kmh", 1 / 3.6)),
}
