from datetime import UTC, datetime, timedelta

import pytest

from edge_sync import examples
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
