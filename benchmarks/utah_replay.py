"""Replays 91 days of two Utah signals' counts through the daemon, in `auto`, against simulated controllers.

python -m benchmarks.utah_replay

The controllers start on the planner's best plans for the first week. The daemon then makes one pass, as
`run --once` does, ahead of each period and again within it. It sees only the counts up to its own clock.
"""

import asyncio
import csv
import logging
import sys
import tempfile
from collections import Counter
from datetime import date, datetime, time, timedelta
from functools import cache
from itertools import pairwise
from pathlib import Path
from statistics import median

import structlog

from benchmarks.detector_health import COUNTS
from edge_sync.domain.clock import ManualClock
from edge_sync.domain.corridor import Corridor
from edge_sync.domain.demand import ThinDataError
from edge_sync.domain.period import DAYS, Period
from edge_sync.formats.config import load_corridor
from edge_sync.formats.counts.options import Options
from edge_sync.planning.delay import predict
from edge_sync.planning.planner import plan
from edge_sync.service.basis import running_plan
from edge_sync.service.count_import import prepare_import, store_import
from edge_sync.service.daemon import Daemon
from edge_sync.service.demand import demand_for
from edge_sync.simulation.controllers.street import serve_corridor
from edge_sync.store import plans, refreshes, rollouts
from edge_sync.store.database import Database

FOLDER = COUNTS / "udot_tmc_5min"
COLUMNS = {
    "7241": "EBL EBT EBR WBL WBT WBR NBL NBT NBR SBL SBT SBR",
    "7242": "EBL EBT EBTR WBL WBT WBTR NBL NBT NBR SBL SBT SBR",
}
FIRST_DAY, LAST_DAY, LONE_DAY = date(2023, 1, 1), date(2023, 3, 31), date(2023, 11, 5)
WEEK = timedelta(days=7)
EVERYTHING = 100_000


def passes(corridor: Corridor, since: datetime, until: datetime) -> list[datetime]:
    windows = [
        window for period in corridor.periods for window in period.windows(since, until, corridor.zone)
    ]
    instants = {window.start + timedelta(minutes=minutes) for window in windows for minutes in (-45, 30)}
    return sorted(instant for instant in instants if since <= instant < until)


async def replay(corridor: Corridor, state: Path, weeks: list[datetime]) -> list[dict]:
    """The plans that ran at the start of each week."""
    clock, in_force = ManualClock(weeks[0]), []
    lone = datetime.combine(LONE_DAY, time(), corridor.zone)
    async with (
        serve_corridor(corridor, clock, free_ports=True, watch=False) as street,
        Daemon([street.corridor], state, clock, workers=1) as daemon,
    ):
        for since, until in [*pairwise(weeks), (lone, lone + timedelta(days=2))]:
            in_force.append(
                {name: running_plan(daemon.database, street.corridor, name) for name in corridor.running}
            )
            for instant in passes(corridor, since, until):
                clock.advance((instant - clock.now()).total_seconds())
                for problem in await daemon.once():
                    print(instant, problem, file=sys.stderr)
    return in_force


def weekly_delays(
    database: Database, corridor: Corridor, end: datetime, *candidates: dict
) -> list[float] | None:
    """Mean predicted delay per vehicle on the counts of the week up to `end`, under each set of plans."""
    one_week = corridor.model_copy(
        update={"demand": corridor.demand.model_copy(update={"window_days": 7, "min_days": 1})}
    )
    vehicles, delays_s = 0.0, [0.0] * len(candidates)
    for period in corridor.periods:
        try:
            demand = demand_for(database, one_week, period.name, end)
        except ThinDataError:
            continue
        hours = (
            sum((w.end - w.start).total_seconds() for w in period.windows(end - WEEK, end, corridor.zone))
            / 3600
        )
        measures = [predict(corridor, demand, each[period.name]).corridor for each in candidates]
        vehicles += hours * measures[0].flow_vph
        delays_s = [
            total + hours * m.flow_vph * m.delay_s for total, m in zip(delays_s, measures, strict=True)
        ]
    return [total / vehicles for total in delays_s] if vehicles else None


@cache
def raw_vph(signal: str, day: date, period: Period) -> float | None:
    """Straight from the file, with none of the product's code. None if any five minutes are empty."""
    path = FOLDER / signal / f"{day}.csv"
    if not path.exists() or DAYS[day.weekday()] not in period.days:
        return None
    rows = csv.reader(path.read_text().splitlines())
    totals = [
        sum(map(int, row[1:])) for row in rows if period.start <= time.fromisoformat(row[0][11:]) < period.end
    ]
    return 12 * sum(totals) / len(totals) if all(totals) else None


def outage_check(database: Database, corridor: Corridor) -> list[float]:
    """Each plan's volume at each signal, over the median of the window's days that had no outage."""
    ratios = []
    with database.reading() as connection:
        for record in plans.recent(connection, corridor.name, EVERYTHING):
            today, period = record.created_at.astimezone(corridor.zone).date(), corridor.period(record.period)
            for signal, flows in plans.detail(connection, record.id).demand.flows.items():
                days = [raw_vph(signal, today - timedelta(days=k), period) for k in range(1, 29)]
                if any(days):
                    ratios.append(sum(flow.mean_vph for flow in flows.values()) / median(filter(None, days)))
    return ratios


def print_changes(database: Database, corridor: Corridor) -> None:
    with database.reading() as connection:
        made = [
            each
            for name in corridor.running
            for each in refreshes.of_period(connection, corridor.name, name, EVERYTHING)
        ]
        pushed = [
            each for each in rollouts.recent(connection, corridor.name, EVERYTHING)[::-1] if each.switched_at
        ]
        timings = {each.id: plans.detail(connection, each.plan_id).plan.controllers for each in pushed}
    print(f"refreshes: {dict(Counter(each.outcome for each in made))}")
    print(
        f"plan changes: {len(pushed)}, of which undone: {sum(each.undone_at is not None for each in pushed)}"
    )
    for name, first in corridor.running.items():
        own = [each for each in pushed if each.period == name]
        ran = [first.controllers, *(timings[each.id] for each in own)]
        dates = ", ".join(f"{each.switched_at.astimezone(corridor.zone):%b %d}" for each in own)
        print(f"  {name}: {dates or 'none'}; returns to an earlier plan: {len(ran) - len(set(ran))}")


def main(state: Path) -> None:
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR))
    assumed = load_corridor(Path(__file__).with_name("utah.toml"))
    start, end = (
        datetime.combine(day, time(), assumed.zone) for day in (FIRST_DAY, LAST_DAY + timedelta(days=1))
    )
    weeks = [*(start + k * WEEK for k in range(1, (end - start) // WEEK + 1)), end]
    with Database.open(state) as database:
        for signal, names in COLUMNS.items():
            store_import(
                database, prepare_import([assumed], [FOLDER / signal], Options(columns=tuple(names.split())))
            )
        fixed = {
            name: plan(assumed, demand_for(database, assumed, name, weeks[0])) for name in assumed.running
        }
        bare = {"bands": (), "explanation": None, "stepped": None}
        corridor = assumed.model_copy(
            update={"running": {k: v.model_copy(update=bare) for k, v in fixed.items()}}
        )
        in_force = asyncio.run(replay(corridor, state, weeks))

        print("week of     assumed  week one  daemon   (predicted delay, s per vehicle)")
        rows = []
        for (since, until), running in zip(pairwise(weeks), in_force, strict=False):
            if delays := weekly_delays(database, corridor, until, assumed.running, fixed, running):
                rows.append(delays)
                print(f"{since:%Y-%m-%d} {delays[0]:8.2f} {delays[1]:9.2f} {delays[2]:7.2f}")
        means = [sum(column) / len(rows) for column in zip(*rows, strict=True)]
        print(f"mean       {means[0]:8.2f} {means[1]:9.2f} {means[2]:7.2f}   {means[2] / means[1] - 1:+.1%}")
        print_changes(database, corridor)
        ratios = outage_check(database, corridor)
        print(
            f"planned volume over that of days without outages: "
            f"{min(ratios):.2f} to {max(ratios):.2f} ({len(ratios)})"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
