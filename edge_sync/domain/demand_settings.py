"""The `[demand]` table, key for key."""

from pydantic import Field

from edge_sync.domain.frozen import Frozen


class DemandSettings(Frozen):
    """How counts become design flows."""

    window_days: int = Field(default=28, ge=1, le=366)
    min_coverage: float = Field(default=0.5, gt=0, le=1)
