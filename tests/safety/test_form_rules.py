import pytest

from edge_sync.safety.gate import check
from tests.corridors import changed
from tests.safety.cases import (
    NO_DEMAND,
    ONE,
    findings,
    plan_of,
    with_controller,
    with_phase_plan,
    with_timing,
)

PLAN = plan_of()
TIMING = PLAN.controllers[0]


def test_a_plan_for_another_corridor_is_refused():
    assert findings("identity", changed(PLAN, corridor="Elm St")) == [
        "refusal: the plan is for corridor 'Elm St', not 'Main St'."
    ]


def test_a_plan_is_not_judged_against_another_period():
    assert findings(
        "identity", PLAN, running=changed(PLAN, period="am"), demand=changed(NO_DEMAND, period="pm")
    ) == [
        "refusal: the plan is for period 'day', but the running plan is for 'am'.",
        "refusal: the plan is for period 'day', but the demand is for 'pm'.",
    ]


@pytest.mark.parametrize(
    ("controllers", "fault"),
    [
        ((), "controller 1 is missing from the plan."),
        ((TIMING, TIMING), "controller 1 is in the plan 2 times."),
        ((TIMING, changed(TIMING, id="9")), "controller 9 is in the plan but not in the configuration."),
    ],
)
def test_every_controller_is_present_once(controllers, fault):
    assert findings("controllers_present", changed(PLAN, controllers=controllers)) == [f"refusal: {fault}"]


@pytest.mark.parametrize(
    ("phases", "fault"),
    [
        (TIMING.phases[1:], "phase 1 is missing from the plan."),
        ((*TIMING.phases, TIMING.phases[2]), "phase 3 is in the plan 2 times."),
        (
            (*TIMING.phases, changed(TIMING.phases[0], phase=9)),
            "phase 9 is in the plan but not in the configuration.",
        ),
    ],
)
def test_every_phase_is_present_once(phases, fault):
    assert findings("phases_present", with_timing(PLAN, phases=phases)) == [f"refusal: controller 1: {fault}"]


@pytest.mark.parametrize(
    ("cycle", "refused"), [(-5, True), (0.9, True), (1, False), (255, False), (256, True)]
)
def test_a_cycle_fits_in_one_byte(cycle, refused):
    found = findings("value_range", with_timing(PLAN, cycle_s=cycle))
    assert (f"refusal: controller 1: a cycle of {cycle} s is outside 1 to 255 s." in found) == refused


@pytest.mark.parametrize(
    ("split", "refused"), [(0, True), (0.5, False), (255, False), (256, True), (1e12, True)]
)
def test_a_split_fits_in_one_byte(split, refused):
    message = f"refusal: controller 1, phase 2: a split of {split:g} s is not above 0 and within 255 s."
    assert findings("value_range", with_phase_plan(PLAN, 2, split_s=split)) == [message] * refused


@pytest.mark.parametrize(("start", "refused"), [(-0.1, True), (0, False), (99.9, False), (100, True)])
def test_a_phase_starts_within_the_cycle(start, refused):
    message = f"refusal: controller 1, phase 2: a start of {start} s is outside the 100 s cycle."
    assert findings("value_range", with_phase_plan(PLAN, 2, start_s=start)) == [message] * refused


def test_a_locked_controller_may_run_a_cycle_that_we_could_not_write():
    long = plan_of(cycle=300, splits={2: 242, 6: 242})
    assert check(with_controller(locked=True), long, NO_DEMAND, long).safe
    assert not check(ONE, long, NO_DEMAND, long).safe
