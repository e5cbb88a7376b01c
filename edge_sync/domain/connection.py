"""How to reach a controller, and which of its patterns are ours."""

from pydantic import Field

from edge_sync.domain.frozen import Frozen


class Connection(Frozen):
    """A controller's `connection` table, key for key."""

    protocol: str = "modbus"
    host: str = "127.0.0.1"
    port: int = Field(ge=1, le=65535)
    timeout_s: float = Field(default=2.0, gt=0, le=60)
    actions: dict[str, int] = {}
    """Period name to the time-base action that calls its pattern. Default: 1, 2, ... in period order."""
    spare_patterns: tuple[int, ...] = ()
    """The only patterns that may be written. With none, nothing can be pushed."""
