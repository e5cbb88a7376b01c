"""What the rules look at: the whole plan, and one controller's part of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from edge_sync.domain.controller import Controller, Phase
from edge_sync.domain.corridor import Corridor
from edge_sync.domain.demand import Demand
from edge_sync.domain.plan import ControllerPlan, Plan

SLACK_S = 0.001
"""Plans are written to the millisecond; this only absorbs floating-point error."""


class Objection(NamedTuple):
    """What a rule yields. It refuses the plan unless it is only a warning."""

    text: str
    phase: int | None = None
    warning: bool = False


@dataclass(frozen=True)
class Case:
    """A plan, with all that it is judged against."""

    corridor: Corridor
    plan: Plan
    demand: Demand
    running: Plan
    minimums: Mapping[str, tuple[Phase, ...]] | None
    """Read from the controllers. Present only before a push."""


@dataclass(frozen=True)
class Signal:
    """One controller's new timing beside the one it runs."""

    case: Case
    controller: Controller
    new: ControllerPlan
    old: ControllerPlan

    @property
    def untouched(self) -> bool:
        """The plan leaves it as it runs, and nothing is about to be written."""
        return self.case.minimums is None and same_timing(self.new, self.old)

    def times(self) -> list[tuple[Phase, str]]:
        """Each phase's times as configured and as read. A split must satisfy both."""
        read = (self.case.minimums or {}).get(self.controller.id, ())
        return [(phase, "") for phase in self.controller.phases] + [
            (phase, ", as read from the controller") for phase in read
        ]


def same_timing(a: ControllerPlan, b: ControllerPlan) -> bool:
    return (a.cycle_s, a.offset_s, a.free, set(a.phases)) == (b.cycle_s, b.offset_s, b.free, set(b.phases))
