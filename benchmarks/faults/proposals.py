"""Random safe plans, approved as a person would approve them."""

from datetime import datetime
from random import Random

from edge_sync.domain.corridor import Corridor
from edge_sync.domain.timing import Timing, lay_out
from edge_sync.domain.verdict import Verdict
from edge_sync.service.approval import approve
from edge_sync.service.basis import Basis
from edge_sync.store import plans
from edge_sync.store.database import Database

PERIOD = "day"
ACTOR = "campaign"


def approve_a_plan(
    database: Database, corridor: Corridor, now: datetime, random: Random
) -> tuple[int, dict[str, Timing]]:
    """A new cycle, and for each controller new splits, a new offset and perhaps a lagging turn."""
    basis, demand = Basis(corridor), corridor.declared_demand(PERIOD)
    with database.writing() as connection:
        running, old = basis.running(connection, PERIOD), basis.timings(connection, PERIOD)
        cycle_s = random.choice([each for each in range(90, 131) if each != running.cycle_s])
        timings = {controller.id: _timing(cycle_s, random) for controller in corridor.controllers}
        laid_out = tuple(lay_out(controller, timings[controller.id]) for controller in corridor.controllers)
        plan = running.model_copy(update={"cycle_s": cycle_s, "controllers": laid_out})
        # The rollout runs the real gate before it writes, and replaces this verdict with that one.
        verdict = Verdict(safe=True, rules=(), findings=())
        detail = plans.PlanDetail(plan=plan, demand=demand, verdict=verdict, running=running)
        record = plans.add(connection, detail, basis.keys(old, plan), "pending", now)
    approve(database, corridor, record.id, ACTOR, now)
    return record.id, timings


def _timing(cycle_s: int, random: Random) -> Timing:
    """The side street's through phases get little more than their crossing needs, to try the transitions."""
    splits_s = {3: random.randint(12, 14), 4: random.randint(25, 29), 1: random.randint(12, 16)}
    splits_s |= {7: splits_s[3], 8: splits_s[4], 5: random.randint(12, 16)}
    main_s = cycle_s - splits_s[3] - splits_s[4]
    splits_s |= {2: main_s - splits_s[1], 6: main_s - splits_s[5]}
    sequence = ((random.choice(((1, 2), (2, 1))), (3, 4)), (random.choice(((5, 6), (6, 5))), (7, 8)))
    return Timing(cycle_s=cycle_s, offset_s=random.randrange(cycle_s), splits_s=splits_s, sequence=sequence)
