"""The time-base schedule: rows choose a day plan, whose events call actions."""

from datetime import date, timedelta

from edge_sync.domain.period import DAYS
from edge_sync.field.adapter import ScheduleEvent
from edge_sync.field.ntcip import objects as o
from edge_sync.field.ntcip.session import Session, Values

MOST_ROWS = 1024
MOST_EVENTS = 255
_MASKS = (o.SCHEDULE_MONTHS, o.SCHEDULE_DATES, o.SCHEDULE_WEEKDAYS)
"""In the order in which they settle which of several matching rows is the most particular."""


async def read_schedule(session: Session, today: date) -> tuple[ScheduleEvent, ...]:
    """What it will do on each of the seven days from today, holidays included."""
    limits = await session.scalars(o.MAX_SCHEDULE_ROWS, o.MAX_EVENTS)
    numbers = range(1, min(limits.scalar(o.MAX_SCHEDULE_ROWS), MOST_ROWS) + 1)
    plans = await session.get((*o.SCHEDULE_DAY_PLAN, row) for row in numbers)
    rows = {row: plan for row in numbers if (plan := plans.number((*o.SCHEDULE_DAY_PLAN, row), 0))}
    masks = await session.get((*column, row) for row in rows for column in _MASKS)
    week = sorted((today + timedelta(days=k) for k in range(7)), key=date.weekday)
    chosen = {DAYS[day.weekday()]: rows[row] for day in week if (row := _row_for(day, list(rows), masks))}
    most = min(limits.scalar(o.MAX_EVENTS), MOST_EVENTS)
    events = {plan: await _events(session, plan, most) for plan in sorted(set(chosen.values()))}
    return tuple(ScheduleEvent(day, *event) for day, plan in chosen.items() for event in events[plan])


def _row_for(day: date, rows: list[int], values: Values) -> int | None:
    bits = (day.month, day.day, day.isoweekday() % 7 + 1)
    masks = {row: [values.unsigned((*column, row)) for column in _MASKS] for row in rows}
    matching = [
        row for row in rows if all(mask >> bit & 1 for mask, bit in zip(masks[row], bits, strict=True))
    ]
    return min(matching, key=lambda row: [mask.bit_count() for mask in masks[row]], default=None)


async def _events(session: Session, plan: int, most: int) -> list[tuple[int, int]]:
    """Each minute's action. Of two events in one minute, the higher-numbered wins."""
    targets = await session.get((*o.EVENT_ACTION, plan, event + 1) for event in range(most))
    actions = {
        oid[-1]: target[-1]
        for oid, target in targets.items()
        if isinstance(target, tuple) and target[:-1] == o.ACTION_NUMBER
    }
    times = await session.get(
        (*column, plan, e) for e in actions for column in (o.EVENT_HOUR, o.EVENT_MINUTE)
    )
    minutes = {
        60 * times.number((*o.EVENT_HOUR, plan, event)) + times.number((*o.EVENT_MINUTE, plan, event)): action
        for event, action in sorted(actions.items())
    }
    return sorted(minutes.items())
