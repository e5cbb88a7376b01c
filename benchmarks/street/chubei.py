"""The paper's experiment on the Chubei-like example: its plan a against the models' plans."""

from collections.abc import Sequence

from benchmarks.street.plans import planned
from benchmarks.street.runs import simulate
from benchmarks.street.tables import table
from edge_sync import examples
from edge_sync.domain.planning_settings import Method
from edge_sync.formats.config import load_corridor
from edge_sync.safety import gate
from edge_sync.simulation.sumo.comparison import summarise
from edge_sync.simulation.sumo.scenario import Conditions, Scenario

SEEDS = range(1, 6)


def experiment(methods: Sequence[Method]) -> str:
    corridor = load_corridor(examples.path("chubei"))
    ((period, running),) = corridor.running.items()
    demand = corridor.declared_demand(period)
    scenario = Scenario(corridor, demand, Conditions())
    plans = {"plan a": running} | {
        name: planned(corridor, demand, name) for name in methods if name != "yang"
    }
    outcomes = {name: [simulate(scenario, plan, seed) for seed in SEEDS] for name, plan in plans.items()}
    rows = []
    for name, plan in plans.items():
        result = summarise(name, outcomes[name], None if plan is running else outcomes["plan a"])
        change = result.change_s
        rows.append(
            [
                name + "*" * (not gate.check(corridor, plan, demand).safe),
                f"{plan.cycle_s:g}",
                f"{result.delay_s.mean:.1f}",
                f"{change.mean:+.1f} ({change.low:+.1f} to {change.high:+.1f})" if change else "",
                f"{result.ratio or 1:.2f}",
                *(f"{result.paths[path.name].delay_s.mean:.0f}" for path in corridor.paths),
            ]
        )
    headings = ["Plan", "Cycle, s", "Delay, s", "Change, s (95%)", "Ratio", *(p.name for p in corridor.paths)]
    return table(f"Chubei-like example, {len(SEEDS)} seeds", headings, rows)
