from collections import Counter
from itertools import pairwise
from statistics import fmean, stdev

import pytest

from edge_sync.simulation.sumo.traffic import draw_vehicles
from tests.simulation.sumo.streets import scenario_of, with_movement

HOURS = 4


def vehicles_of(corridor, seed=1, end_s=HOURS * 3600, **conditions):
    scenario = scenario_of(corridor, **conditions)
    return draw_vehicles(scenario.layout, scenario.volumes, end_s, seed)


def test_every_movement_gets_its_volume_though_traffic_joins_and_leaves_mid_block(corridor):
    corridor = with_movement(corridor, "2", "EBT", volumes_vph={"day": 1500})
    counts = Counter(step for vehicle in vehicles_of(corridor, demand_scale=0.5) for step in vehicle.steps)
    for each in corridor.intersections:
        for movement in each.movements:
            expected = movement.volumes_vph["day"] * HOURS / 2
            assert counts[each.id, movement.id] == pytest.approx(expected, abs=4 * expected**0.5)


def test_arrivals_are_poisson(corridor):
    times_s = [each.depart_s for each in vehicles_of(corridor) if each.roads[0].end == ("2", "NB")]
    gaps_s = [later - earlier for earlier, later in pairwise(times_s)]
    assert stdev(gaps_s) == pytest.approx(fmean(gaps_s), rel=0.1)


def test_a_seed_always_gives_the_same_vehicles_and_another_gives_others(corridor):
    first, again, other = (vehicles_of(corridor, seed, end_s=200) for seed in (1, 1, 2))
    assert first == again != other


def test_traffic_passes_through_a_signal_that_has_no_volumes(corridor):
    for movement in corridor.intersection("2").movements:
        corridor = with_movement(corridor, "2", movement.id, volumes_vph={})
    volumes = scenario_of(corridor).volumes
    assert (volumes["2", "EBT"], volumes["2", "NBT"]) == (900 + 70 + 60, 0)
