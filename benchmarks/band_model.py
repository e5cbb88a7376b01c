"""Our band model against the paper's form as printed: the same HiGHS, eight signals, five paths."""

import argparse
import time
from dataclasses import replace
from statistics import geometric_mean

from benchmarks.printed_form import PrintedForm
from benchmarks.stage_corridors import stage_corridor
from edge_sync.domain.planning_settings import PlanningSettings
from edge_sync.planning.band import highs
from edge_sync.planning.band.methods import paper_problem
from edge_sync.planning.band.model import BandModel
from edge_sync.planning.band.problem import BandProblem
from edge_sync.planning.band.program import Limits, Program, Report
from edge_sync.planning.band.solution import fitted_start


def rmppm1_problem(signals: int, seed: int, reach: int) -> BandProblem:
    """Eq. 1 alone, with a band of any width counted, as in the paper."""
    corridor = stage_corridor(signals, seed, reach)
    settings = PlanningSettings(method="rmppm1", min_band_s=0)
    problem, _ = paper_problem(corridor, corridor.declared_demand("day"), settings, corridor.running["day"])
    return replace(problem, steadiness=0, start=fitted_start(problem))


def timed(program: Program, limit_s: float) -> tuple[Report, float]:
    """A solve from cold, and the CPU seconds that it took."""
    program.warm = False
    began = time.process_time()
    report = highs.solve(program, Limits("highs", limit_s), lambda _: None)
    return report, time.process_time() - began


def described(report: Report, seconds: float) -> str:
    best = "nothing" if report.objective is None else f"{report.objective:.4f}"
    if report.status == "optimal":
        return f"{best}, proved in {seconds:.1f} s"
    bound = "" if report.bound is None else f" (bound {report.bound:.4f})"
    return f"{best}{bound}, unproved after {seconds:.1f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=5)
    parser.add_argument("--reach", type=int, default=3, help="signals on each turning path")
    parser.add_argument("--limit", type=float, default=120, help="seconds for each solve")
    parser.add_argument(
        "--patience", type=float, default=10, help="stop the printed form at this many times ours"
    )
    options = parser.parse_args()
    print("| Seed | Our model: Eq. 1 in cycles | As printed | Proved faster by |\n|---|---|---|---|")
    ratios = []
    for seed in range(options.cases):
        problem = rmppm1_problem(8, seed, options.reach)
        began = time.monotonic()
        ours, ours_s = timed(BandModel(problem).program, options.limit)
        limit_s = min(options.limit, options.patience * (time.monotonic() - began))
        printed, printed_s = timed(PrintedForm(problem).program, limit_s)
        faster = "not proved"
        if ours.status == "optimal":
            ratios.append(printed_s / ours_s)
            faster = f"{'' if printed.status == 'optimal' else 'over '}{ratios[-1]:.1f}"
        print(
            f"| {seed} | {described(ours, ours_s)} | {described(printed, printed_s)} | {faster} |", flush=True
        )
    if ratios:
        print(
            f"\nOurs proved {len(ratios)} of {options.cases}, at least {geometric_mean(ratios):.1f} times "
            "faster (geometric mean of CPU time)."
        )


if __name__ == "__main__":
    main()
