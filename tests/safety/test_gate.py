import dataclasses

import pytest

from edge_sync.domain.errors import InputError
from edge_sync.domain.timing import Timing
from edge_sync.safety.gate import Cleared, UnsafePlanError, check, clear
from tests.corridors import DUAL_RING, SPLITS, changed
from tests.safety.cases import NO_DEMAND, ONE, plan_of, with_controller, with_phase, with_timing

RUNNING = ONE.running["day"]
PHASES = ONE.controllers[0].phases


def refusal(corridor, plan, minimums, running=RUNNING):
    with pytest.raises(UnsafePlanError) as raised:
        clear(corridor, plan, NO_DEMAND, running, minimums)
    assert not raised.value.verdict.safe
    return str(raised.value)


def test_a_cleared_plan_gives_the_timing_to_write():
    cleared = clear(ONE, plan_of(), NO_DEMAND, RUNNING, {"1": PHASES})
    assert cleared.verdict.safe
    assert cleared.timing("1") == Timing(cycle_s=100, offset_s=7, splits_s=SPLITS, sequence=DUAL_RING)


def test_only_the_gate_makes_a_cleared_plan():
    cleared = clear(ONE, plan_of(), NO_DEMAND, RUNNING, {"1": PHASES})
    with pytest.raises(TypeError, match=r"^only edge_sync\.safety\.gate\.clear makes a Cleared$"):
        Cleared(ONE, RUNNING, cleared.verdict, object())
    with pytest.raises((TypeError, ValueError)):
        dataclasses.replace(cleared, plan=RUNNING)
    with pytest.raises(dataclasses.FrozenInstanceError):
        cleared.plan = RUNNING


def test_the_controllers_own_times_bind_where_they_are_stricter():
    plan = plan_of(splits={1: 10, 2: 47, 3: 17, 4: 26})
    read = with_phase(1, with_phase(4, ped_clear_s=15), min_green_s=7).controllers[0].phases
    assert check(ONE, plan, NO_DEMAND).safe
    assert refusal(ONE, plan, {"1": read}).splitlines() == [
        "minimum_green: controller 1, phase 1: a split of 10 s is less than minimum green 7 "
        "+ yellow 3 + red 1 = 11 s, as read from the controller. Give it at least 11 s.",
        "pedestrian_time: controller 1, phase 4: a split of 26 s is less than walk 7 "
        "+ pedestrian clearance 15 + yellow 3.6 + red 1.5 = 27.1 s, as read from the controller. "
        "Give it at least 28 s.",
    ]


def test_the_configured_times_bind_where_they_are_stricter():
    assert "minimum green 12" in refusal(with_phase(1, min_green_s=12), plan_of(), {"1": PHASES})


def test_nothing_is_cleared_without_the_controllers_minimums():
    assert "phase 1 is missing from the minimums read from the controller." in refusal(ONE, plan_of(), {})


def test_a_phase_that_the_configuration_does_not_know_stops_a_push():
    read = (*PHASES, changed(PHASES[0], number=9))
    assert "phase 9 is in the minimums read" in refusal(ONE, plan_of(), {"1": read})


def test_a_fixed_controller_need_not_be_read():
    assert clear(with_controller(owner="Elm St"), RUNNING, NO_DEMAND, RUNNING, {}).verdict.safe


def test_a_running_plan_that_cannot_be_written_is_never_cleared():
    free = with_timing(RUNNING, free=True)
    assert "running free" in refusal(ONE, free, {"1": PHASES}, running=free)


def test_a_plan_for_an_unknown_period_is_bad_input():
    corridor = changed(ONE, running={"day": RUNNING, "eve": RUNNING})
    with pytest.raises(InputError, match=r"^the plan is for period 'am', but Main St has only: day, eve\.$"):
        check(corridor, changed(RUNNING, period="am"), NO_DEMAND)


def test_findings_name_their_controller_and_each_rule_is_listed_once(corridor):
    running = corridor.running["day"]
    first, second, third = running.controllers
    plan = changed(running, cycle_s=200, controllers=(first, changed(second, offset_s=100), third))
    verdict = check(corridor, plan, corridor.declared_demand("day"))
    found = {(finding.rule, finding.controller) for finding in verdict.refusals}
    assert {("cycle_bounds", None), ("offset_range", "2")} <= found
    assert len(verdict.rules) == len(set(verdict.rules))
