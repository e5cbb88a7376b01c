from random import Random

import pytest

from edge_sync.domain.errors import EdgeSyncError
from edge_sync.domain.timing import Timing, lay_out
from edge_sync.planning.phasing import phasings_of, usable_cycles
from edge_sync.planning.rounding import whole_splits
from edge_sync.safety.gate import check
from tests.corridors import SPLITS, changed, small_corridor
from tests.planning import odd_corridors as odd

LAG_LAG = (((2, 1), (3, 4)), ((6, 5), (7, 8)))


def first_phasing(corridor):
    return phasings_of(corridor, corridor.running["day"])["1"]


def cycles_of(corridor, **settings):
    running = corridor.running["day"]
    return usable_cycles(
        corridor, changed(corridor.planning, **settings), running, phasings_of(corridor, running)
    )


def test_a_floor_is_the_longer_of_minimum_green_and_pedestrian_time(corridor):
    floors_s = first_phasing(corridor).floors_s

    assert (floors_s[1], floors_s[2]) == (9, 25)


def test_over_ntcip_a_split_is_longer_than_its_minimum():
    assert first_phasing(small_corridor(protocol="ntcip")).floors_s[1] == 10


def test_a_split_that_cuts_into_pedestrian_time_is_its_own_floor_unless_strict(corridor):
    corridor = odd.with_fractions(corridor, "1")
    strict = changed(corridor, safety=changed(corridor.safety, strict_pedestrians=True))

    assert (first_phasing(corridor).floors_s[4], first_phasing(strict).floors_s[4]) == (23, 25)


def test_lagging_permitted_lefts_need_their_through_phases_to_end_together(corridor):
    phasing = first_phasing(odd.with_permitted_lefts(corridor, "1"))

    assert phasing.allows(LAG_LAG, SPLITS)
    assert not phasing.allows(LAG_LAG, SPLITS | {1: 14, 2: 43})


@pytest.mark.parametrize("oddity", [odd.with_permitted_lefts, odd.with_overlaps, odd.with_stages])
def test_the_arrangements_allow_just_what_the_gate_does(oddity):
    corridor, random = oddity(small_corridor(1), "1"), Random(1)
    controller, phasing, verdicts = corridor.controller("1"), first_phasing(corridor), set()
    for _ in range(60):
        sequence = tuple(tuple(tuple(random.sample(g, len(g))) for g in ring) for ring in controller.rings)
        wanted_s = {phase: random.choice((25, 25, 30)) for phase in phasing.floors_s}
        splits_s = whole_splits(
            phasing.arrangements[0]._replace(sequence=sequence, ties=()), 120, wanted_s, phasing.floors_s
        )
        timing = Timing(cycle_s=120, offset_s=0, splits_s=splits_s, sequence=sequence)
        plan = changed(corridor.running["day"], cycle_s=120, controllers=(lay_out(controller, timing),))
        refusals = check(corridor, plan, changed(corridor.declared_demand("day"), flows={})).refusals
        assert phasing.allows(sequence, splits_s) == (not refusals), refusals
        verdicts.add(not refusals)

    assert True in verdicts


def test_cycles_start_where_the_floors_fit_and_end_at_a_controllers_limit(corridor):
    assert cycles_of(odd.with_controller(corridor, "2", max_cycle_s=120)) == tuple(range(68, 121))


def test_a_fixed_controller_on_a_half_cycle_keeps_the_running_cycle(corridor):
    assert cycles_of(odd.with_half_cycle(corridor, "2", locked=True)) == (100,)


def test_a_signal_that_fits_no_cycle_is_named(corridor):
    with pytest.raises(EdgeSyncError, match=r"controller 1: .* need a cycle of 68 s .* only 60 to 65 s"):
        cycles_of(corridor, max_cycle_s=65)


def test_a_cycle_that_a_locked_signal_imposes_is_not_blamed_on_the_bounds(corridor):
    corridor = odd.with_controller(odd.with_controller(corridor, "2", locked=True), "1", max_cycle_s=90)
    with pytest.raises(EdgeSyncError, match=r"only 100 s\. Retime the locked or shared signal"):
        cycles_of(corridor)
