import pytest

from tests.corridors import changed
from tests.safety.cases import ONE, findings, plan_of, with_movement, with_phase_plan

AT = "controller 1: at intersection 1,"
LAG_1 = (((2, 1), (3, 4)), ((5, 6), (7, 8)))
LAG_BOTH = (((2, 1), (3, 4)), ((6, 5), (7, 8)))
YIELDING_LEFTS = with_movement("EBL", with_movement("WBL", permitted=(6,)), permitted=(2,))


def test_phases_of_one_ring_never_overlap():
    assert findings("conflicting_phases", plan_of()) == []
    assert findings("conflicting_phases", with_phase_plan(plan_of(), 2, start_s=6.9)) == [
        "refusal: controller 1: phases 1 and 2 conflict, but overlap for 0.1 s."
    ]


@pytest.mark.parametrize(("start", "overlaps"), [(6.949, True), (6.95, False)])
def test_overlaps_are_judged_to_the_nearest_tenth(start, overlaps):
    assert len(findings("conflicting_phases", with_phase_plan(plan_of(), 2, start_s=start))) == overlaps


def test_phases_never_overlap_across_a_barrier():
    assert findings("conflicting_phases", with_phase_plan(plan_of(), 6, split_s=44)) == [
        "refusal: controller 1: phases 3 and 6 conflict, but overlap for 2 s.",
        "refusal: controller 1: phases 6 and 7 conflict, but overlap for 2 s.",
    ]


def test_an_overlap_is_seen_across_the_end_of_the_cycle():
    plan = with_phase_plan(plan_of(offset=0), 1, split_s=18)
    assert findings("conflicting_phases", plan) == [
        "refusal: controller 1: phases 1 and 2 conflict, but overlap for 3 s."
    ]


def only(a, b, drives_on="right"):
    """Two movements in phases 1 and 6, which the running plan keeps apart but the rings do not."""
    (intersection,) = ONE.intersections
    pair = (
        changed(intersection.movement(a), protected=(1,)),
        changed(intersection.movement(b), protected=(6,)),
    )
    return changed(ONE, drives_on=drives_on, intersections=(changed(intersection, movements=pair),))


@pytest.mark.parametrize(
    ("a", "b", "drives_on", "meet"),
    [
        ("EBT", "NBT", "right", True),
        ("EBL", "WBT", "right", True),
        ("SBL", "EBL", "right", True),
        ("EBT", "NBR", "right", True),
        ("EBL", "WBR", "right", True),
        ("EBT", "WBT", "right", False),
        ("EBL", "WBL", "right", False),
        ("EBL", "EBT", "right", False),
        ("EBR", "WBT", "right", False),
        ("WBR", "SBL", "right", False),
        ("NBR", "WBL", "right", False),
        ("EBR", "WBT", "left", True),
        ("EBL", "WBT", "left", False),
    ],
)
def test_movements_that_the_running_plan_keeps_apart_stay_apart(a, b, drives_on, meet):
    corridor = only(a, b, drives_on)
    message = f"refusal: {AT} {a} and {b} cross or merge, but are both protected for 2 s."
    assert findings("conflicting_movements", plan_of(), corridor) == []
    assert findings("conflicting_movements", plan_of(splits={1: 17, 2: 40}), corridor) == [message] * meet


def test_movements_that_the_engineer_runs_together_may_run_together():
    together = plan_of(splits={1: 17, 2: 40})
    assert findings("conflicting_movements", together, only("EBT", "NBR"), running=together) == []


def test_a_lagging_left_traps_the_yielding_left_opposite():
    assert findings("yellow_trap", plan_of(sequence=LAG_1), YIELDING_LEFTS) == [
        f"refusal: {AT} EBL gets a yellow while oncoming WBT stays green. End the two together."
    ]


def test_a_trap_is_seen_at_the_end_of_the_cycle():
    assert findings("yellow_trap", plan_of(sequence=LAG_1, offset=58), YIELDING_LEFTS)


def test_protected_only_lefts_and_flashing_yellow_arrows_are_not_trapped():
    assert findings("yellow_trap", plan_of(sequence=LAG_1)) == []
    arrow = with_movement("EBL", YIELDING_LEFTS, flashing_yellow_arrow=True)
    assert findings("yellow_trap", plan_of(sequence=LAG_1), arrow) == []


def test_leading_lefts_are_not_trapped_whatever_their_lengths():
    assert findings("yellow_trap", plan_of(splits={1: 20, 2: 37}), YIELDING_LEFTS) == []


def test_lagging_lefts_are_safe_only_while_the_throughs_end_together():
    assert findings("yellow_trap", plan_of(sequence=LAG_BOTH), YIELDING_LEFTS) == []
    assert findings("yellow_trap", plan_of(sequence=LAG_BOTH, splits={1: 14, 2: 43}), YIELDING_LEFTS) == [
        f"refusal: {AT} WBL gets a yellow while oncoming EBT stays green. End the two together."
    ]


def test_a_trap_that_already_runs_is_warned_of():
    plan = plan_of(sequence=LAG_1)
    assert findings("yellow_trap", plan, YIELDING_LEFTS, running=plan) == [
        f"warning: {AT} EBL gets a yellow while oncoming WBT stays green. The running plan has the same trap."
    ]


def test_where_traffic_keeps_left_it_is_the_right_turn_that_is_trapped():
    (finding,) = findings("yellow_trap", plan_of(sequence=LAG_1), changed(YIELDING_LEFTS, drives_on="left"))
    assert "EBR gets a yellow" in finding
