"""The `[service]` table, key for key."""

from pydantic import Field

from edge_sync.domain.frozen import Frozen


class ServiceSettings(Frozen):
    """When the daemon polls and refreshes."""

    poll_interval_s: float = Field(default=30, gt=0, le=3600)
    refresh_lead_min: float = Field(default=60, ge=0, le=1440)
    """How long before a period starts its plan is refreshed."""
