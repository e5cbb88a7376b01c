"""Reading what a controller runs, firmly enough to act on."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple, TypeVar

from edge_sync.domain.timing import Timing
from edge_sync.field.adapter import Adapter, Call, FieldError, StoredPattern

Value = TypeVar("Value")


class Reading(NamedTuple):
    """Which pattern a period calls, and what that pattern holds."""

    call: Call
    pattern: StoredPattern | None

    @property
    def timing(self) -> Timing | None:
        return self.pattern.timing if self.pattern else None


async def read_period(adapter: Adapter, period: str) -> Reading:
    call = await adapter.read_call(period)
    return Reading(call, None if call.pattern is None else await adapter.read_pattern(call.pattern))


async def twice(controller_id: str, read: Callable[[], Awaitable[Value]]) -> Value:
    """A value that two reads agree on. Neither Modbus TCP nor SNMP v1 and v2c has a checksum of its own."""
    seen = [await read()]
    for _ in range(2):
        value = await read()
        if value in seen:
            return value
        seen.append(value)
    raise FieldError(f"controller {controller_id} gave three different answers to one question.")
