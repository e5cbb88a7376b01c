from datetime import UTC, datetime, timedelta

import pytest

from edge_sync import examples
from edge_sync.domain.timing import Timing, lay_out
from edge_sync.formats.config import load_corridor
from edge_sync.formats.config.advice import advice
from edge_sync.safety.gate import check


@pytest.mark.parametrize("name", ["starter", "arterial", "chubei"])
def test_an_example_covers_the_day_and_draws_no_warning(name):
    corridor = load_corridor(examples.path(name))
    hours = (datetime(2026, 1, 5, tzinfo=UTC) + timedelta(hours=hour) for hour in range(7 * 24))
    assert all(map(corridor.period_at, hours))
    assert not list(advice(corridor))
    for period, plan in corridor.running.items():
        assert check(corridor, plan, corridor.declared_demand(period)).findings == ()


def test_chubei_runs_the_papers_plan_a():
    corridor = load_corridor(examples.path("chubei"))
    plan = corridor.running["evening"]
    assert (plan.cycle_s, len(corridor.paths)) == (180, 5)
    assert [(each.offset_s, [phase.split_s for phase in each.phases]) for each in plan.controllers] == [
        (33, [56, 71, 53]),
        (3, [56, 69, 55]),
        (28, [40, 48, 30, 62]),
    ]


def test_the_papers_plan_y_is_refused_for_its_sums():
    corridor = load_corridor(examples.path("chubei"))
    table_5 = [(50, {3: 66, 2: 39, 1: 46}), (0, {3: 39, 2: 58, 1: 52}), (54, {2: 43, 1: 34, 3: 43, 4: 30})]
    timed = tuple(
        lay_out(
            controller, Timing(cycle_s=150, offset_s=offset, splits_s=splits, sequence=((tuple(splits),),))
        )
        for controller, (offset, splits) in zip(corridor.controllers, table_5, strict=True)
    )
    plan = corridor.running["evening"].model_copy(update={"cycle_s": 150, "controllers": timed})

    refusals = check(corridor, plan, corridor.declared_demand("evening")).refusals
    first, second = (finding.message for finding in refusals if finding.rule == "ring_sums")
    assert "controller 1" in first and "151 s" in first
    assert "controller 2" in second and "149 s" in second
