import pytest

from edge_sync.domain.errors import InputError
from edge_sync.domain.intersection import DIRECTIONS
from edge_sync.planning.delay import predict
from edge_sync.planning.delay.lanes import START_LOSS_S, YELLOW_USED_S
from edge_sync.planning.delay.prediction import STOP_S
from tests.corridors import SPLITS, changed, small_corridor
from tests.planning.variations import retimed, with_movement, with_volume, without_volumes

TRAVEL_S = 350 / 15


def predicted(corridor):
    return predict(corridor, corridor.declared_demand("day"), corridor.running["day"])


def at(corridor, intersection, movement):
    return predicted(corridor).movements[intersection][movement]


def scaled(factor):
    return {phase: split_s * factor for phase, split_s in SPLITS.items()}


def test_light_even_arrivals_give_websters_uniform_delay(corridor):
    corridor = with_volume(with_volume(corridor, "1", "EBT", 400), "1", "EBL", 0)
    green = (42 - 5.1 - START_LOSS_S + YELLOW_USED_S) / 100
    ratio = 460 / 3500
    through = at(corridor, "1", "EBT")
    assert through.delay_s - STOP_S * through.stops == pytest.approx(
        50 * (1 - green) ** 2 / (1 - ratio), rel=0.02
    )
    assert through.stops == pytest.approx((1 - green) / (1 - ratio), abs=0.03)
    assert through.vc == pytest.approx(ratio / green, abs=0.002)
    assert through.on_green == pytest.approx(green, abs=0.002)


def test_an_overloaded_queue_grows_for_the_whole_period(corridor):
    through = at(with_volume(corridor, "1", "EBT", 1800), "1", "EBT")
    assert through.vc > 1.4
    assert through.delay_s > 400
    assert through.queue_m > 500


def test_traffic_that_an_overload_holds_back_does_not_queue_again_downstream(corridor):
    busy = with_volume(with_volume(corridor, "1", "EBT", 1800), "2", "EBT", 1800)
    assert at(busy, "2", "EBT").vc == at(busy, "1", "EBT").vc
    assert at(busy, "2", "EBT").delay_s < at(busy, "1", "EBT").delay_s / 2


def test_a_short_double_bay_is_fed_by_one_lane(corridor):
    def vc(bay_m):
        return at(
            with_movement(corridor, "1", "EBL", lanes=2, saturation_vph=3400, bay_m=bay_m), "1", "EBL"
        ).vc

    assert vc(15) > 1.3 * vc(60)
    assert vc(60) == vc(200)


def test_an_offset_of_the_travel_time_lets_the_platoon_through(corridor):
    timely, untimely = (at(retimed(corridor, "2", offset_s=round(TRAVEL_S) + s), "2", "EBT") for s in (0, 50))
    assert timely.on_green > 0.7 > 0.2 > untimely.on_green
    assert timely.delay_s < untimely.delay_s / 3
    assert timely.stops < untimely.stops / 2


def test_platoons_disperse_along_a_link(corridor):
    def on_green(length_m):
        longer = changed(corridor, links=tuple(changed(link, length_m=length_m) for link in corridor.links))
        return max(
            at(retimed(longer, "2", offset_s=(length_m / 15 + s) % 100), "2", "EBT").on_green
            for s in (0, 8, 16)
        )

    assert on_green(300) > on_green(3000) + 0.1


def test_moving_all_offsets_together_changes_nothing(corridor):
    moved = corridor
    for name in "123":
        moved = retimed(moved, name, offset_s=37.3)
    assert predicted(moved).corridor == predicted(corridor).corridor


@pytest.mark.parametrize("timing", [{"free": True}, {"cycle_s": 90, "splits_s": scaled(0.9)}])
def test_arrivals_from_an_unrelated_signal_are_random(corridor, timing):
    early, late = (at(retimed(corridor, "1", offset_s=s, **timing), "2", "EBT") for s in (0, 40))
    assert early == late
    assert early.on_green == pytest.approx((42 - 5.1 - START_LOSS_S + YELLOW_USED_S) / 100, abs=0.002)


def test_a_half_cycle_stays_in_step_and_shortens_the_side_streets_wait(corridor):
    splits_s = {1: 6, 2: 20, 3: 6, 4: 18, 5: 6, 6: 20, 7: 6, 8: 18}
    early, same, late = (
        retimed(corridor, "2", cycle_s=50, splits_s=splits_s, offset_s=s) for s in (0, 50, 25)
    )
    assert at(early, "2", "NBT").delay_s < 0.7 * at(corridor, "2", "NBT").delay_s
    assert at(early, "2", "EBT") == at(same, "2", "EBT") != at(late, "2", "EBT")


def test_a_fraction_of_a_second_counts(corridor):
    def delay_s(extra_s):
        splits_s = SPLITS | {1: 15 - extra_s, 2: 42 + extra_s}
        return at(retimed(corridor, "1", splits_s=splits_s), "1", "EBT").delay_s

    assert delay_s(0) > delay_s(0.4) > delay_s(1)


def test_an_overlap_runs_on_through_the_clearance_between_its_phases(corridor):
    corridor = with_volume(corridor, "1", "EBL", 0)
    plain, overlap = (
        at(corridor, "1", "EBT"),
        at(with_movement(corridor, "1", "EBT", protected=(1, 2)), "1", "EBT"),
    )
    assert overlap.on_green == pytest.approx(plain.on_green + 0.15, abs=0.002)


def test_a_free_turn_never_waits_for_the_signal(corridor):
    free = with_movement(
        corridor, "1", "EBR", lanes=1, shares=None, saturation_vph=1500, protected=(), free=True
    )
    assert at(free, "1", "EBR").delay_s < 0.5


def test_a_permitted_left_depends_on_gaps_in_oncoming_traffic(corridor):
    corridor = with_movement(corridor, "1", "EBL", protected=(), permitted=(2,))
    quiet, busy = (at(with_volume(corridor, "1", "WBT", vph), "1", "EBL") for vph in (50, 1100))
    assert busy.vc > 3 * quiet.vc
    assert busy.delay_s > quiet.delay_s + 20


def test_left_turners_in_a_shared_lane_hold_up_through_traffic(corridor):
    def through(turn_vph, straight_vph):
        shared = with_movement(
            corridor, "1", "NBL", lanes=0, shares="NBT", protected=(), permitted=(8,), bay_m=None
        )
        return at(
            with_volume(with_volume(shared, "1", "NBL", turn_vph), "1", "NBT", straight_vph), "1", "NBT"
        )

    assert through(100, 100).vc > 1.3 * through(0, 200).vc


def test_turning_on_red_cuts_delay(corridor):
    own_lane = with_movement(corridor, "1", "NBR", lanes=1, shares=None, saturation_vph=1500)
    on_red = with_movement(own_lane, "1", "NBR", turn_on_red=True)
    assert at(on_red, "1", "NBR").delay_s < at(own_lane, "1", "NBR").delay_s / 2


def test_a_full_bay_blocks_the_through_lanes(corridor):
    busy = with_volume(corridor, "1", "EBL", 160)
    short, long = (at(with_movement(busy, "1", "EBL", bay_m=m), "1", "EBT") for m in (15, 300))
    assert short.delay_s > long.delay_s + 5
    assert short.vc > long.vc


def test_a_queue_that_fills_a_short_link_delays_the_signal_upstream(corridor):
    def upstream(length_m):
        links = tuple(changed(link, length_m=length_m) for link in corridor.links)
        return at(retimed(changed(corridor, links=links), "2", offset_s=50 + length_m / 15), "1", "EBT")

    assert upstream(60).delay_s > upstream(400).delay_s + 10


def test_platoons_pass_through_a_signal_without_volumes(corridor):
    corridor = without_volumes(corridor, "2")
    assert "2" not in predicted(corridor).movements
    in_step = retimed(corridor, "2", offset_s=23)
    timely, untimely = (at(retimed(in_step, "3", offset_s=s), "3", "EBT") for s in (54, 4))
    assert timely.delay_s < untimely.delay_s / 2


def test_no_volumes_predict_no_traffic(corridor):
    prediction = predicted(without_volumes(corridor, "1", "2", "3"))
    assert (prediction.corridor.flow_vph, prediction.movements, prediction.paths) == (0, {}, {})


def test_two_intersections_on_one_controller_stay_in_step_even_when_it_runs_free():
    two = small_corridor(2)
    running = changed(two.running["day"], controllers=two.running["day"].controllers[:1])
    joined = changed(
        two,
        controllers=two.controllers[:1],
        intersections=tuple(changed(each, controller="1") for each in two.intersections),
        running={"day": running},
    )
    assert predicted(retimed(joined, "1", free=True)) == predicted(two)


def test_traffic_that_keeps_left_is_the_mirror_image(corridor):
    def mirrored(movement):
        turn = {"left": "right", "right": "left"}.get(movement.turn, movement.turn)
        heading = DIRECTIONS[(2 * DIRECTIONS.index(movement.approach) - DIRECTIONS.index(movement.exit)) % 8]
        return changed(movement, turn=turn, exit=heading)

    lone = small_corridor(1)
    lone = changed(lone, paths=())
    mirror = changed(lone.intersections[0], movements=tuple(map(mirrored, lone.intersections[0].movements)))
    assert predicted(changed(lone, drives_on="left", intersections=(mirror,))) == predicted(lone)
    assert predicted(changed(lone, intersections=(mirror,))) != predicted(lone)


def test_the_corridors_delay_is_per_vehicle_that_enters_it(corridor):
    prediction = predicted(corridor)
    movements = [each for turns in prediction.movements.values() for each in turns.values()]
    assert prediction.corridor.flow_vph == 1030 + 830 + 3 * (330 + 310)
    total = sum(each.flow_vph * each.delay_s for each in movements)
    assert prediction.corridor.delay_s == pytest.approx(total / prediction.corridor.flow_vph, abs=0.05)
    along = sum(prediction.movements[name]["EBT"].delay_s for name in "123")
    assert prediction.paths["eastbound"].delay_s == pytest.approx(along, abs=0.05)


def test_a_plan_that_lacks_a_controller_is_bad_input(corridor):
    plan = changed(corridor.running["day"], controllers=corridor.running["day"].controllers[:2])
    with pytest.raises(InputError, match="controller 3"):
        predict(corridor, corridor.declared_demand("day"), plan)
