import pytest

from edge_sync.domain.planning_settings import PlanningSettings, SafetySettings
from edge_sync.safety.gate import check
from tests.corridors import changed
from tests.safety.cases import (
    NO_DEMAND,
    ONE,
    at_cycle,
    findings,
    plan_of,
    with_controller,
    with_phase,
    with_phase_plan,
    with_timing,
)

AT = "refusal: controller 1"
LAG_1 = (((2, 1), (3, 4)), ((5, 6), (7, 8)))
LAG_3 = (((1, 2), (4, 3)), ((5, 6), (7, 8)))


def side_street(split):
    """Phase 4 gets this split, at phase 3's cost."""
    return plan_of(splits={3: 43 - split, 4: split})


@pytest.mark.parametrize(("cycle", "refused"), [(89, True), (90, False), (120, False), (121, True)])
def test_the_cycle_keeps_to_the_corridors_bounds(cycle, refused):
    corridor = changed(ONE, planning=PlanningSettings(min_cycle_s=90, max_cycle_s=120))
    message = f"refusal: a cycle of {cycle} s is outside the corridor's 90 to 120 s."
    assert findings("cycle_bounds", at_cycle(cycle), corridor) == [message] * refused


def test_the_running_cycle_may_be_kept_outside_the_bounds():
    assert findings("cycle_bounds", at_cycle(180), running=at_cycle(180, offset=0)) == []


@pytest.mark.parametrize(("cycle", "refused"), [(89, True), (90, False), (120, False), (121, True)])
def test_the_cycle_keeps_to_the_controllers_limits(cycle, refused):
    corridor = with_controller(min_cycle_s=90, max_cycle_s=120)
    message = f"{AT}: a cycle of {cycle} s is outside its 90 to 120 s."
    assert findings("controller_limits", at_cycle(cycle), corridor) == [message] * refused


def test_a_new_pattern_is_in_whole_seconds():
    assert findings("controller_limits", plan_of(cycle=100.5, offset=0.5, splits={2: 42.5})) == [
        f"{AT}: a cycle of 100.5 s is not in whole seconds.",
        f"{AT}: an offset of 0.5 s is not in whole seconds.",
        f"{AT}, phase 2: a split of 42.5 s is not in whole seconds.",
    ]


def test_a_new_pattern_is_coordinated():
    assert findings("controller_limits", with_timing(ONE.running["day"], free=True)) == [
        f"{AT}: the plan has it running free, and only coordinated patterns are written."
    ]


def test_a_running_plan_may_be_free_in_tenths_and_on_its_own_cycle():
    running = with_timing(at_cycle(90.5, common=120), free=True)
    assert check(ONE, running, NO_DEMAND, running).findings == ()


@pytest.mark.parametrize(
    ("half_cycle", "common", "refused"),
    [(False, 100, False), (False, 200, True), (True, 200, False), (True, 201, True), (True, 50, True)],
)
def test_a_controller_runs_the_common_cycle_or_a_permitted_half(half_cycle, common, refused):
    message = f"{AT}: its cycle of 100 s is not the corridor's {common} s, nor a permitted half."
    corridor = with_controller(half_cycle=half_cycle)
    assert findings("common_cycle", plan_of(common=common), corridor) == [message] * refused


def test_a_controller_is_not_left_behind_when_the_common_cycle_moves():
    assert findings("common_cycle", plan_of(offset=0, common=110))


@pytest.mark.parametrize(
    ("fields", "why"), [({"locked": True}, "locked"), ({"owner": "Elm"}, "owned by Elm")]
)
@pytest.mark.parametrize(
    "change", [{"offset_s": 1}, {"cycle_s": 101}, {"free": True}, {"phases": plan_of().controllers[0].phases}]
)
def test_a_fixed_controller_stays_as_it_runs(fields, why, change):
    corridor, running = with_controller(**fields), ONE.running["day"]
    assert findings("fixed_timing", running, corridor) == []
    assert findings("fixed_timing", with_timing(running, **change), corridor) == [
        f"{AT}: it is {why}, but the plan changes its timing."
    ]


@pytest.mark.parametrize(("offset", "refused"), [(-1, True), (0, False), (99, False), (100, True)])
def test_the_offset_lies_within_the_cycle(offset, refused):
    message = f"{AT}: an offset of {offset} s is not from 0 up to the 100 s cycle."
    assert findings("offset_range", plan_of(offset=offset)) == [message] * refused


@pytest.mark.parametrize(("split", "total"), [(27, "99"), (28, None), (28.1, "100.1"), (29, "101")])
def test_each_ring_sums_to_the_cycle(split, total):
    expected = [f"{AT}: ring 2's splits sum to {total} s, not the cycle of 100 s."] if total else []
    assert findings("ring_sums", plan_of(splits={8: split})) == expected


@pytest.mark.parametrize(("split", "safe"), [(27, False), (28, True)])
def test_a_resting_ring_waits_for_the_other(split, safe):
    rings = (((1, 2), (3, 4)), ((5, 6), ()))
    corridor = changed(with_controller(rings=rings, phases=ONE.controllers[0].phases[:6]), intersections=())
    plan = plan_of(corridor, sequence=rings, splits={4: split})
    assert check(corridor, plan, NO_DEMAND, plan_of(corridor, sequence=rings, offset=0)).safe == safe


def test_rings_that_sum_to_the_cycle_must_still_cross_barriers_together():
    plan = plan_of(splits={6: 43, 8: 27})
    assert findings("ring_sums", plan) == []
    assert findings("barriers", plan) == [
        f"{AT}: the rings reach barrier 1 apart: 57 s (phases 1, 2) against 58 s (phases 5, 6).",
        f"{AT}: the rings reach barrier 2 apart: 43 s (phases 3, 4) against 42 s (phases 7, 8).",
    ]


def test_a_split_holds_minimum_green_and_clearances():
    plan = plan_of(splits={1: 9, 2: 48})
    assert findings("minimum_green", plan) == []
    assert findings("minimum_green", plan, with_phase(1, red_s=1.1)) == [
        f"{AT}, phase 1: a split of 9 s is less than minimum green 5 + yellow 3 + red 1.1 = 9.1 s. "
        "Give it at least 10 s."
    ]


def test_minimum_green_is_owed_even_where_the_running_plan_cuts_it():
    short = plan_of(splits={1: 8, 2: 49})
    (finding,) = findings("minimum_green", short, running=short)
    assert finding.startswith("refusal")
    assert finding.endswith("Give it at least 9 s.")


def test_a_split_holds_the_pedestrian_time():
    assert findings("pedestrian_time", side_street(24), with_phase(4, red_s=1.4)) == []
    assert findings("pedestrian_time", side_street(24)) == [
        f"{AT}, phase 4: a split of 24 s is less than walk 7 + pedestrian clearance 12 "
        "+ yellow 3.6 + red 1.5 = 24.1 s. Give it at least 25 s."
    ]


@pytest.mark.parametrize("times", [{"walk_s": 19, "ped_clear_s": 0}, {"walk_s": 0, "ped_clear_s": 19}])
def test_either_pedestrian_interval_alone_counts(times):
    assert findings("pedestrian_time", side_street(24), with_phase(4, **times))


@pytest.mark.parametrize(
    ("split", "level", "ending"),
    [
        (20, "refusal", "24.1 s, and shorter than the running 21 s. Give it at least 21 s."),
        (21, "warning", "24.1 s, as the running 21 s already is."),
        (24, "warning", "24.1 s, as the running 21 s already is."),
    ],
)
def test_a_split_that_already_cuts_into_pedestrian_time_never_gets_shorter(split, level, ending):
    (finding,) = findings("pedestrian_time", side_street(split), running=side_street(21))
    assert finding.startswith(f"{level}: controller 1, phase 4: a split of {split} s")
    assert finding.endswith(ending)


def test_a_running_split_of_exactly_the_pedestrian_time_is_no_excuse():
    (finding,) = findings(
        "pedestrian_time", side_street(23), with_phase(4, red_s=1.4), running=side_street(24)
    )
    assert finding.endswith("= 24 s. Give it at least 24 s.")


def test_the_strict_setting_demands_the_full_pedestrian_time():
    corridor = changed(ONE, safety=SafetySettings(strict_pedestrians=True))
    assert findings("pedestrian_time", side_street(25), corridor, running=side_street(21)) == []
    (finding,) = findings("pedestrian_time", side_street(24), corridor, running=side_street(21))
    assert finding.startswith("refusal")


def test_a_split_keeps_the_engineers_own_floor():
    corridor = with_phase(4, min_split_s=27)
    assert findings("minimum_split", side_street(27), corridor) == []
    assert findings("minimum_split", side_street(26), corridor) == [
        f"{AT}, phase 4: a split of 26 s is less than its minimum split of 27 s. Give it at least 27 s."
    ]
    assert findings("minimum_split", side_street(26), corridor, running=side_street(26))[0].startswith(
        "warning"
    )


def test_only_permitted_orders_run():
    assert findings("permitted_sequence", plan_of(sequence=LAG_1)) == []
    assert findings("permitted_sequence", plan_of(sequence=LAG_3)) == [
        f"{AT}: phases run in the order 4, 3; permitted is 3, 4."
    ]


def test_the_running_order_is_always_permitted():
    assert (
        findings("permitted_sequence", plan_of(sequence=LAG_3), running=plan_of(sequence=LAG_3, offset=0))
        == []
    )


def test_stages_keep_to_their_permitted_orders_however_the_circle_is_cut():
    corridor = changed(
        with_controller(rings=(((1, 2, 3, 4),),), orders=((3, 2, 4, 1),), coordinated=(2,)), intersections=()
    )
    corridor = with_controller(corridor, phases=ONE.controllers[0].phases[:4])
    running = plan_of(corridor, sequence=(((1, 2, 3, 4),),))
    assert check(corridor, plan_of(corridor, sequence=(((1, 3, 2, 4),),)), NO_DEMAND, running).safe
    assert findings(
        "permitted_sequence", plan_of(corridor, sequence=(((1, 2, 4, 3),),)), corridor, running=running
    ) == [f"{AT}: phases run in the order 1, 2, 4, 3; permitted is 1, 2, 3, 4 or 3, 2, 4, 1."]


@pytest.mark.parametrize(
    ("reference", "offset"),
    [
        ("first_green", 50),
        ("last_green", 65),
        ("first_yellow", 86.9),
        ("last_yellow", 1.9),
        ("first_end", 92),
        ("last_end", 7),
    ],
)
def test_starts_agree_with_each_offset_reference(reference, offset):
    # Phase 2 runs from 50 to 92 and phase 6 from 65 to 107; each clears in 5.1 s.
    plan = plan_of(offset=50, sequence=LAG_1)
    corridor = with_controller(offset_reference=reference)
    assert findings("start_times", with_timing(plan, offset_s=offset), corridor) == []
    assert len(findings("start_times", with_timing(plan, offset_s=offset + 0.1), corridor)) == 8


@pytest.mark.parametrize(("start", "refused"), [(63.9, True), (63.95, False), (64.05, False), (64.1, True)])
def test_a_start_may_be_out_by_rounding_only(start, refused):
    message = f"{AT}, phase 4: it starts at {start} s, but offset 7 s and the splits put it at 64 s."
    assert findings("start_times", with_phase_plan(plan_of(), 4, start_s=start)) == [message] * refused


def test_a_start_is_compared_round_the_circle():
    assert findings("start_times", with_phase_plan(plan_of(offset=0), 6, start_s=99.96)) == []


def test_the_due_start_is_given_to_the_millisecond():
    plan = with_phase_plan(plan_of(offset=7.1234), 4, start_s=70)
    assert findings("start_times", plan)[0].endswith("put it at 64.123 s.")


def test_starts_add_up_over_three_barriers():
    rings = (((1, 2), (3,), (4,)), ((5, 6), (7,), (8,)))
    corridor = with_controller(rings=rings)
    assert check(corridor, plan_of(corridor, sequence=rings), NO_DEMAND).findings == ()
