"""Everything that the delay benchmark measures on one corridor."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import correlation, fmean

from benchmarks.street.corridors import load
from benchmarks.street.plans import perturbed, planned
from benchmarks.street.runs import simulate
from benchmarks.street.sumo_tools import timed_by_sumo
from edge_sync.domain.plan import Plan
from edge_sync.domain.planning_settings import Method
from edge_sync.planning.band_geometry import measure_bands
from edge_sync.planning.delay import predict
from edge_sync.safety import gate
from edge_sync.simulation.sumo.outcome import Outcome
from edge_sync.simulation.sumo.scenario import Conditions, Scenario

ENGINEERS, SUMO_TOOLS, BEST = "engineers", "SUMO's tools", "best"
PAPER: tuple[Method, ...] = ("yang", "rmppm1", "rmppm2")

VARIANTS = {
    "actuated": Conditions(control="actuated"),
    "demand +15%": Conditions(demand_scale=1.15),
    "demand -15%": Conditions(demand_scale=0.85),
}

PERTURBATIONS = {"shorter cycle": (0.8, 0), "longer cycle": (1.2, 0), "random offsets": (1, 60)}
"""Of the engineers' plan: the factor on its cycle, and the most that an offset moves."""


@dataclass
class Trial:
    """The engineers' plan and `best` run on every seed at fixed time; all else runs on the first seed."""

    name: str
    seeds: Sequence[int]
    methods: Sequence[Method]

    def __post_init__(self) -> None:
        self.corridor = load(self.name)
        self.demand = self.corridor.declared_demand(self.corridor.periods[0].name)
        running = self.corridor.running[self.demand.period]
        self.plans: dict[str, Plan] = {ENGINEERS: running}
        self.plans |= {method: planned(self.corridor, self.demand, method) for method in self.methods}
        self.plans |= {name: perturbed(self.corridor, running, *how) for name, how in PERTURBATIONS.items()}
        self.fixed: dict[str, list[Outcome]] = {}
        self.variants: dict[tuple[str, str], Outcome] = {}
        self.notes: list[str] = []

    def simulate(self) -> None:
        scenario = Scenario(self.corridor, self.demand, Conditions())
        headline = ENGINEERS, BEST
        for name, plan in self.plans.items():
            seeds = self.seeds if name in headline else self.seeds[:1]
            self.fixed[name] = [simulate(scenario, plan, seed) for seed in seeds]
        tools = timed_by_sumo(scenario, self.plans[ENGINEERS])
        self.fixed[SUMO_TOOLS] = [simulate(scenario, tools, self.seeds[0])]
        for variant, conditions in VARIANTS.items():
            scenario = Scenario(self.corridor, self.demand, conditions)
            for name in headline:
                programs = scenario.programs(self.plans[name])
                self.variants[variant, name] = simulate(scenario, programs, self.seeds[0])
                self.notes += [f"{self.name}, {variant}, {name}: {note}" for note in programs.notes]

    def delay_s(self, name: str) -> float:
        return _mean_delay_s(self.fixed[name])

    def ratio(self, name: str) -> float:
        """Against the engineers' plan on the same seeds."""
        return self.delay_s(name) / _mean_delay_s(self.fixed[ENGINEERS][: len(self.fixed[name])])

    def variant_ratio(self, variant: str) -> float:
        return self.variants[variant, BEST].delay_s / self.variants[variant, ENGINEERS].delay_s

    def refused(self, name: str) -> list[str]:
        """The safety rules that a plan breaks."""
        verdict = gate.check(self.corridor, self.plans[name], self.demand)
        return list(dict.fromkeys(finding.rule for finding in verdict.refusals))

    def through_bands(self, name: str) -> list[float]:
        """Each way, as a share of the cycle. The importer lists the two through paths first."""
        plan = self.plans[name]
        return [band.width_s / plan.cycle_s for band in measure_bands(self.corridor, plan)[:2]]

    def rank_correlation(self, names: Iterable[str]) -> float:
        """Spearman's, between the delay model and SUMO."""
        pairs = [
            (
                predict(self.corridor, self.demand, self.plans[name]).corridor.delay_s,
                self.fixed[name][0].delay_s,
            )
            for name in names
        ]
        predicted_s, simulated_s = zip(*pairs, strict=True)
        return correlation(_ranks(predicted_s), _ranks(simulated_s))

    def teleports(self) -> dict[str, int]:
        counts = {name: sum(run.teleports for run in runs) for name, runs in self.fixed.items()}
        counts |= {f"{name} ({variant})": run.teleports for (variant, name), run in self.variants.items()}
        return {name: count for name, count in counts.items() if count}


def _mean_delay_s(outcomes: Iterable[Outcome]) -> float:
    return fmean(outcome.delay_s for outcome in outcomes)


def _ranks(values: Sequence[float]) -> list[float]:
    """Ties share their mean rank."""
    return [sum(other < value for other in values) + values.count(value) / 2 for value in values]
