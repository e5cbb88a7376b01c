"""Band problems for tests, and a solve that saves the cost of a child process."""

from dataclasses import replace

from edge_sync.planning.band import highs
from edge_sync.planning.band.methods import paper_problem
from edge_sync.planning.band.model import BandModel
from edge_sync.planning.band.program import Limits
from edge_sync.planning.band.solution import fitted_start
from tests.corridors import changed


def inputs(corridor, method, **settings):
    settings = changed(corridor.planning, method=method, **({"solver": "highs"} | settings))
    return corridor, corridor.declared_demand("day"), settings, corridor.running["day"]


def problem_of(corridor, method="yang", **fields):
    """With Eq. 1 alone as its objective."""
    problem, _ = paper_problem(*inputs(corridor, method))
    return replace(problem, **({"steadiness": 0} | fields))


def model_of(problem):
    return BandModel(replace(problem, start=fitted_start(problem)))


def optimum(program, solver=highs):
    report = solver.solve(program, Limits(gap=1e-7, time_limit_s=200), lambda _: None)
    assert report.status == "optimal", report
    return report
