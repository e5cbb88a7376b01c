"""The gate: the only source of a plan that an adapter will write."""

from collections.abc import Mapping
from dataclasses import InitVar, dataclass

from edge_sync.domain.controller import Phase
from edge_sync.domain.corridor import Corridor
from edge_sync.domain.demand import Demand
from edge_sync.domain.errors import EdgeSyncError, InputError
from edge_sync.domain.plan import Plan
from edge_sync.domain.timing import Timing, timing_of
from edge_sync.domain.verdict import Verdict
from edge_sync.safety.case import Case
from edge_sync.safety.rules import apply_rules

_SEAL = object()


class UnsafePlanError(EdgeSyncError):
    """The gate refused a plan."""

    def __init__(self, verdict: Verdict) -> None:
        super().__init__("\n".join(f"{finding.rule}: {finding.message}" for finding in verdict.refusals))
        self.verdict = verdict


@dataclass(frozen=True)
class Cleared:
    """A plan that has passed the gate against its controllers' own minimums. Only `clear` makes one."""

    corridor: Corridor
    plan: Plan
    verdict: Verdict
    seal: InitVar[object]

    def __post_init__(self, seal: object) -> None:
        if seal is not _SEAL:
            raise TypeError("only edge_sync.safety.gate.clear makes a Cleared")

    def timing(self, controller_id: str) -> Timing:
        return timing_of(self.corridor.controller(controller_id), self.plan.controller(controller_id))


def check(corridor: Corridor, plan: Plan, demand: Demand, running: Plan | None = None) -> Verdict:
    """Judge a plan against the configuration. `running` defaults to the configured running plan."""
    running = running or corridor.running.get(plan.period)
    if running is None:
        periods = ", ".join(corridor.running)
        raise InputError(f"the plan is for period {plan.period!r}, but {corridor.name} has only: {periods}.")
    return apply_rules(Case(corridor, plan, demand, running, None))


def clear(
    corridor: Corridor, plan: Plan, demand: Demand, running: Plan, minimums: Mapping[str, tuple[Phase, ...]]
) -> Cleared:
    """Judge a plan for a push, against the stricter of the configured times and those read in the field.

    `minimums` holds what was read from each controller that is not fixed. Raises UnsafePlanError.
    """
    verdict = apply_rules(Case(corridor, plan, demand, running, minimums))
    if not verdict.safe:
        raise UnsafePlanError(verdict)
    return Cleared(corridor, plan, verdict, _SEAL)
