import pytest

from edge_sync.planning.band import highs
from edge_sync.planning.band.methods import plan_by_paper
from edge_sync.planning.band.program import Limits
from edge_sync.planning.band.solution import rounded_plan
from edge_sync.planning.band_geometry import measure_bands
from edge_sync.safety.gate import check
from tests.corridors import SPLITS, changed, small_corridor
from tests.planning import odd_corridors as odd
from tests.planning.band.problems import inputs, model_of, problem_of
from tests.planning.stopwatch import timed_band_s


def broken_timing_rules(corridor, plan):
    """Eq. 22 has no lost time, so the capacity rule may rightly refuse the paper's plans."""
    verdict = check(corridor, plan, corridor.declared_demand("day"))
    return [finding.message for finding in verdict.refusals if finding.rule != "capacity"]


def splits_of(plan, name):
    return {phase.phase: phase.split_s for phase in plan.controller(name).phases}


@pytest.mark.parametrize("seed", range(24))
def test_every_solution_rounds_to_a_plan_that_keeps_the_timing_rules_and_has_its_bands(seed):
    corridor = odd.odd_corridor(seed)
    corridor = changed(corridor, safety=changed(corridor.safety, strict_pedestrians=seed % 5 == 0))
    model = model_of(problem_of(corridor, "yang" if seed < 12 else ("rmppm1", "rmppm2")[seed % 2]))
    found = []
    found.append(highs.solve(model.program, Limits(nodes=20), found.append))

    for plan in (model.problem.start, *(rounded_plan(model, each.values) for each in found[-3:])):
        assert broken_timing_rules(corridor, plan) == []
    for path, band in zip(corridor.paths, measure_bands(corridor, plan), strict=True):
        assert band.width_s == pytest.approx(timed_band_s(corridor, plan, path), abs=0.06)


def test_yang_keeps_the_cycle_and_splits_and_widens_the_bands(corridor):
    plan = plan_by_paper(*inputs(corridor, "yang"))

    assert plan.cycle_s == 100
    assert all(splits_of(plan, name) == SPLITS for name in "123")
    assert [band.width_s for band in plan.explanation.bands_before] == [0, 0]
    assert min(band.width_s for band in plan.bands) > 15
    assert (plan.explanation.solve.status, plan.explanation.dropped_paths) == ("optimal", ())


def test_yang_brings_a_free_signal_and_an_unpermitted_half_cycle_onto_the_running_cycle(corridor):
    corridor = odd.with_half_cycle(odd.with_controller(corridor, "1", free=True), "2", half_cycle=False)
    plan = plan_by_paper(*inputs(odd.with_half_cycle(corridor, "3"), "yang"))

    assert [(each.cycle_s, each.free) for each in plan.controllers] == [
        (100, False),
        (100, False),
        (50, False),
    ]
    assert splits_of(plan, "2")[2] == 36
    assert [note.split(";")[0] for note in plan.explanation.notes] == [
        "Controller 1 runs free",
        "Controller 2 runs a cycle of 50 s",
    ]


def test_rmppm_keeps_eq22_and_the_shares_of_a_signal_without_volumes():
    corridor = odd.without_volumes(small_corridor(2), "2")
    plan = plan_by_paper(*inputs(corridor, "rmppm2"))

    assert broken_timing_rules(corridor, plan) == []
    bounds = [bound for bound in plan.explanation.bounds if bound.controller == "1"]
    assert all(splits_of(plan, "1")[bound.phase] >= bound.eq22 * plan.cycle_s for bound in bounds)
    scaled = {phase: split_s * plan.cycle_s / 100 for phase, split_s in SPLITS.items()}
    assert splits_of(plan, "2") == pytest.approx(scaled, abs=1)
    assert "Controller 2 has no volumes" in plan.explanation.notes[0]


def test_a_locked_signal_imposes_its_cycle_and_stays_as_it_runs(corridor):
    corridor = odd.with_fractions(corridor, "2", locked=True)
    plan = plan_by_paper(*inputs(corridor, "rmppm1"))

    assert plan.cycle_s == 100
    assert plan.controller("2") == corridor.running["day"].controller("2")
    assert min(band.width_s for band in plan.bands) > 15


def test_paths_through_a_locked_free_signal_are_dropped_and_nothing_moves(corridor):
    corridor = odd.with_controller(corridor, "2", free=True, locked=True)
    plan = plan_by_paper(*inputs(corridor, "rmppm1"))

    assert plan.explanation.dropped_paths == ("eastbound", "westbound")
    assert "Controller 2 stays as it runs" in plan.explanation.notes[0]
    assert plan.controllers == corridor.running["day"].controllers


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_a_lone_signal_with_no_paths_stays_as_it_runs(solver):
    corridor = changed(small_corridor(1), paths=())
    plan = plan_by_paper(*inputs(corridor, "yang", solver=solver))

    assert (plan.controllers, plan.bands) == (corridor.running["day"].controllers, ())
