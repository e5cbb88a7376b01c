"""Reading what a controller runs."""

from functools import partial
from typing import NamedTuple

from edge_sync.domain.timing import Timing
from edge_sync.field.adapter import Adapter, Call, StoredPattern
from edge_sync.field.guarded import agreed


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


async def read_firmly(adapter: Adapter, controller_id: str, period: str) -> Reading:
    """A reading to act on: one damaged reply cannot have made it."""
    return await agreed(partial(read_period, adapter, period), controller_id)
