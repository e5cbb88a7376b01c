import pytest

from edge_sync.domain.errors import EdgeSyncError
from edge_sync.planning.band.problem import SplitRange
from edge_sync.planning.band.program import Limits
from edge_sync.planning.band.solve import solve_bands
from edge_sync.safety.gate import check
from tests.corridors import changed, small_corridor
from tests.planning import odd_corridors as odd
from tests.planning.band.problems import problem_of

HIGHS = Limits("highs")


@pytest.fixture
def awkward():
    """A round trip of half a cycle, and no sequence to choose: the two directions cannot both have a band."""
    corridor = small_corridor(2)
    corridor = changed(corridor, links=tuple(changed(link, length_m=375) for link in corridor.links))
    return odd.with_controller(odd.with_controller(corridor, "1", orders=()), "2", orders=())


def widths_s(result):
    return [band.width_s for band in result.plan.bands]


def test_the_lighter_path_is_dropped_and_the_other_gets_the_whole_green(awkward):
    result = solve_bands(problem_of(awkward, weights={"westbound": 2}), HIGHS)

    assert (widths_s(result), result.dropped) == ([0, 36.9], ("eastbound",))
    assert result.plan.controller("1").offset_s == 0


def test_a_required_band_is_kept_whatever_it_costs(awkward):
    result = solve_bands(problem_of(awkward, weights={"westbound": 2}, required_s={"eastbound": 9.9}), HIGHS)

    assert widths_s(result) == [9.9, 13.9]


def test_required_bands_that_cannot_be_had_are_named(awkward):
    with pytest.raises(EdgeSyncError, match="infeasible: no timing gives bands of 20 s on 'eastbound', 20 s"):
        solve_bands(problem_of(awkward, required_s={"eastbound": 20, "westbound": 20}), HIGHS)


def test_a_required_band_through_a_free_signal_is_named(corridor):
    corridor = odd.with_controller(corridor, "2", free=True, locked=True)

    with pytest.raises(EdgeSyncError, match="path 'westbound' must have a band"):
        solve_bands(problem_of(corridor, required_s={"westbound": 5}), HIGHS)


def test_split_ranges_that_do_not_fit_name_the_controller(corridor):
    problem = problem_of(corridor, held=frozenset(), ranges={"2": {2: SplitRange(low_s=70)}})

    with pytest.raises(EdgeSyncError, match=r"controller 2: .*infeasible.* phase 2: 70 to 100 s"):
        solve_bands(problem, HIGHS)


def test_with_no_time_at_all_the_plan_is_still_safe(corridor):
    result = solve_bands(problem_of(corridor, "rmppm1"), Limits("highs", time_limit_s=1e-6))

    assert result.solve.status == "time limit"
    verdict = check(corridor, result.plan, corridor.declared_demand("day"))
    assert {finding.rule for finding in verdict.refusals} <= {"capacity"}
