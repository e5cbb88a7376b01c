"""Design flows for one period."""

from typing import Literal

from edge_sync.domain.errors import EdgeSyncError
from edge_sync.domain.frozen import Frozen
from edge_sync.domain.intersection import LaneGroup


class ThinDataError(EdgeSyncError):
    """The counts are too few or too faulty to plan from, so the running plan stays."""

    def __init__(self, message: str, coverage: float = 0.0) -> None:
        super().__init__(message)
        self.coverage = coverage


class Flow(Frozen):
    """One movement's traffic."""

    design_vph: float
    """The rate to design for: the busy part of the period."""
    mean_vph: float
    source: Literal["counts", "declared", "estimated"] = "declared"
    hold_split: bool = False
    """Demand may be higher than was measured, so this movement's share of green must not fall."""


class Demand(Frozen):
    """What a plan is made for. A movement that is absent is unknown, never zero."""

    period: str
    source: Literal["counts", "declared"]
    flows: dict[str, dict[str, Flow]]
    """By intersection id, then movement id."""
    path_weights: dict[str, float] = {}
    """Weights from estimated path flows. A path that is absent keeps its configured weight."""
    coverage: float | None = None
    """The share of the rolling window that the counts cover."""
    notes: tuple[str, ...] = ()

    def flow(self, intersection_id: str, movement_id: str) -> Flow | None:
        return self.flows.get(intersection_id, {}).get(movement_id)

    def group_vph(self, intersection_id: str, group: LaneGroup) -> float | None:
        """A lane group's design flow, or None where none of its movements is known."""
        flows = [(self.flow(intersection_id, movement.id), part) for movement, part in group.members]
        known = [flow.design_vph * part for flow, part in flows if flow is not None]
        return sum(known) if known else None
