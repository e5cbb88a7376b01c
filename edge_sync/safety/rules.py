"""The checklist: which rules there are, and the order in which they are applied."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from edge_sync.domain.verdict import Finding, Verdict
from edge_sync.safety import capacity_rule, conflict_rules, form_rules, timing_rules
from edge_sync.safety.case import Case, Objection, Signal

Subject = TypeVar("Subject", Case, Signal)

PLAN_FORM = (form_rules.identity, form_rules.controllers_present)
SIGNAL_FORM = (form_rules.phases_present, form_rules.value_range)
WHOLE_PLAN = (timing_rules.cycle_bounds,)
FIXED_SIGNAL = (timing_rules.fixed_timing,)
TIMED_SIGNAL = (
    timing_rules.controller_limits,
    timing_rules.common_cycle,
    timing_rules.offset_range,
    timing_rules.ring_sums,
    timing_rules.barriers,
    timing_rules.minimum_green,
    timing_rules.pedestrian_time,
    timing_rules.minimum_split,
    timing_rules.permitted_sequence,
    timing_rules.start_times,
    conflict_rules.conflicting_phases,
    conflict_rules.conflicting_movements,
    conflict_rules.yellow_trap,
    capacity_rule.capacity,
)


def apply_rules(case: Case) -> Verdict:
    """Apply every rule, stopping early only where the plan is not whole enough for the rest."""
    applied: list[str] = []

    def apply(
        rules: Iterable[Callable[[Subject], Iterator[Objection]]], subject: Subject
    ) -> Iterator[Finding]:
        controller = subject.controller.id if isinstance(subject, Signal) else None
        for rule in rules:
            applied.append(rule.__name__)
            yield from (_finding(rule.__name__, controller, objection) for objection in rule(subject))

    findings = list(apply(PLAN_FORM, case))
    if not findings:
        signals = [
            Signal(
                case, controller, case.plan.controller(controller.id), case.running.controller(controller.id)
            )
            for controller in case.corridor.controllers
        ]
        findings = [finding for signal in signals for finding in apply(SIGNAL_FORM, signal)]
    if not findings:
        findings = list(apply(WHOLE_PLAN, case))
        for signal in signals:
            findings += apply(FIXED_SIGNAL if signal.controller.fixed else TIMED_SIGNAL, signal)
    safe = all(finding.level == "warning" for finding in findings)
    return Verdict(safe=safe, rules=tuple(dict.fromkeys(applied)), findings=tuple(findings))


def _finding(rule: str, controller: str | None, objection: Objection) -> Finding:
    phase = "" if objection.phase is None else f", phase {objection.phase}"
    place = "" if controller is None else f"controller {controller}{phase}: "
    level = "warning" if objection.warning else "refusal"
    return Finding(rule=rule, level=level, controller=controller, message=place + objection.text)
