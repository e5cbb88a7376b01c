import pytest

from edge_sync.simulation.sumo.nema_rings import UnfitError, sides_of, slots_of
from tests.corridors import SPLITS, changed, small_corridor
from tests.simulation.sumo.streets import LEAD_LAG, plan_of, scenario_of, timed, watch_signals, with_movement

LAG_LAG = (((2, 1), (3, 4)), ((6, 5), (7, 8)))


def sides(corridor, rings, coordinated):
    numbers = [phase for ring in rings for group in ring for phase in group]
    controller = changed(corridor.controller("1"), rings=rings, orders=(), coordinated=coordinated)
    cycle_s = 20 * sum(max(map(len, groups)) for groups in zip(*rings, strict=True))
    return sides_of(controller, timed(controller, 0, cycle_s, dict.fromkeys(numbers, 20), rings))


def test_the_main_street_comes_first_whatever_its_phases(corridor):
    assert sides(corridor, LEAD_LAG, (4, 8)) == (((3, 4), (7, 8)), ((2, 1), (5, 6)))


def test_a_phase_that_runs_alone_stands_in_both_rings(corridor):
    assert sides(corridor, (((1, 2), (4,)), ((6,), ())), (2, 6)) == (((1, 2), (6,)), ((4,), (4,)))


def test_four_stages_keep_their_order_and_end_on_the_coordinated_one(corridor):
    assert sides(corridor, (((1, 2, 3, 4),),), (1,)) == (((4, 1), (4, 1)), ((2, 3), (2, 3)))


@pytest.mark.parametrize(
    "rings",
    [
        pytest.param((((1, 2, 3, 4, 5),),), id="five stages"),
        pytest.param((((1, 2),), ((5, 6),)), id="one barrier"),
        pytest.param((((1,), (2,), (3,)), ((5,), (6,), (7,))), id="three barriers"),
        pytest.param((((1,), (2,)), ((3,), (4,)), ((5,), (6,))), id="three rings"),
    ],
)
def test_rings_that_sumo_cannot_run_are_not_bent_to_fit(corridor, rings):
    with pytest.raises(UnfitError):
        sides(corridor, rings, (1,))


def test_fractional_splits_still_fill_each_ring(corridor):
    controller = corridor.controller("1")
    plan = timed(controller, 12.4, splits_s=SPLITS | {1: 14.5, 2: 42.1, 5: 16.2, 6: 40.4, 4: 28.4, 8: 28.4})
    slots = slots_of(controller, plan, sides_of(controller, plan))
    for ring in ((1, 2, 3, 4), (5, 6, 7, 8)):
        assert sum(slots[p].green_s + slots[p].yellow_s + slots[p].red_s for p in ring) == 100


def test_a_controller_with_an_overlap_runs_fixed_time_and_is_named(corridor):
    corridor = with_movement(corridor, "2", "EBT", protected=(2, 3))
    programs = scenario_of(corridor, control="actuated").programs(corridor.running["day"])
    assert (programs.text.count('type="NEMA"'), programs.text.count('type="static"')) == (2, 1)
    assert programs.notes[0].startswith("Controller 2: simulated fixed-time")


@pytest.mark.parametrize("demand_scale", [0.05, 0.8])
def test_coordinated_greens_cover_the_plans_and_gain_what_side_streets_leave(
    corridor, tmp_path, demand_scale
):
    first, second, third = corridor.controllers
    plan = plan_of(
        corridor, timed(first, 17), timed(second, 60, sequence=LEAD_LAG), timed(third, 95, sequence=LAG_LAG)
    )
    scenario = scenario_of(
        corridor, control="actuated", demand_scale=demand_scale, warm_up_s=200, duration_s=500
    )
    shown, outcome = watch_signals(scenario, tmp_path, plan)
    for own in plan.controllers:
        for movement, phase in (("EBT", 2), ("WBT", 6)):
            green = {second for second in range(200, 700) if shown(own.id, movement, second) == "G"}
            planned = {second for second in range(200, 700) if (second - own.phase(phase).start_s) % 100 < 37}
            assert green > planned
            if demand_scale > 0.5:
                assert not any((second - own.phase(phase).start_s) % 100 == 38 for second in green)
    assert max(each.delay_s for at in outcome.movements.values() for each in at.values()) < 200


def test_a_turn_that_is_only_permitted_calls_its_phase(tmp_path):
    corridor = with_movement(small_corridor(1), "1", "NBL", protected=(), volumes_vph={"day": 200})
    for name in ("NBT", "NBR", "SBL", "SBT", "SBR"):
        corridor = with_movement(corridor, "1", name, volumes_vph={"day": 0})
    scenario = scenario_of(corridor, control="actuated", warm_up_s=100, duration_s=500)
    _, outcome = watch_signals(scenario, tmp_path, corridor.running["day"])
    assert outcome.movements["1"]["NBL"].delay_s < 60
