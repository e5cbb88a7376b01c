"""Where a controller's timing, clock or schedule differs from what it should be. Pure."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta

from edge_sync.domain.controller import Controller
from edge_sync.domain.corridor import Corridor
from edge_sync.domain.period import DAYS
from edge_sync.domain.timing import Timing
from edge_sync.field.adapter import ScheduleEvent, Status

_MONDAY = datetime(2024, 1, 1, tzinfo=UTC)
_MINUTES_PER_DAY = 1440
_TAKEN_OVER = {"flash": "in flash", "preempt": "in preemption", "manual": "under manual control"}


def timing_differences(expected: Timing | None, found: Timing | None) -> list[str]:
    """Every value of `found` that is not the expected one. None is free."""
    if found is None:
        return ["it runs free, not coordinated"] if expected else []
    if expected is None:
        return [f"it is not free, but runs {_in_words(found)}"]
    values = [
        ("the cycle", expected.cycle_s, found.cycle_s),
        ("the offset", expected.offset_s, found.offset_s),
        *(
            (f"phase {phase}'s split", expected.splits_s.get(phase, 0), found.splits_s.get(phase, 0))
            for phase in sorted({*expected.splits_s, *found.splits_s})
        ),
    ]
    differences = [f"{what} is {now:g} s, not {due:g} s" for what, due, now in values if now != due]
    if found.sequence != expected.sequence:
        differences.append(f"the sequence is {_order(found)}, not {_order(expected)}")
    return differences


def clock_drift_s(corridor: Corridor, status: Status, asked_at: datetime, answered_at: datetime) -> float:
    """How far a controller's local time is ahead of ours, beyond the time that the answer took."""
    ours = answered_at.astimezone(corridor.zone).utcoffset() or timedelta()
    zone_error = timedelta() if status.utc_offset_s is None else timedelta(seconds=status.utc_offset_s) - ours
    told = status.clock + zone_error
    # Controllers tell the time in whole seconds.
    nearest = min(max(told, asked_at.replace(microsecond=0)), answered_at)
    return round((told - nearest).total_seconds(), 1)


def unfitness(corridor: Corridor, status: Status, drift_s: float) -> Iterator[str]:
    """Whatever in a controller's status stops a push."""
    if status.state in _TAKEN_OVER:
        yield f"It is {_TAKEN_OVER[status.state]}."
    if abs(drift_s) > corridor.service.max_clock_drift_s:
        yield f"Its local time is {drift_s:+.0f} s out. Set its clock and time zone."


def sync_disagreement(cycles_from: Mapping[str, str]) -> str | None:
    """Why offsets would not hold, given the time from which each controller counts its cycles."""
    examples = {start: name for name, start in reversed(list(cycles_from.items()))}
    if len(examples) < 2:
        return None
    starts = ", ".join(f"controller {name} from {start}" for start, name in sorted(examples.items()))
    return f"The controllers count cycles from different times, so offsets would not hold: {starts}."


def schedule_disagreement(
    corridor: Corridor, controller: Controller, events: Sequence[ScheduleEvent]
) -> str | None:
    """The first moment of the week at which a controller's own schedule is at odds with the periods."""
    starts = {DAYS.index(event.day) * _MINUTES_PER_DAY + event.minute: event.action for event in events}
    ours = {corridor.action(controller, period): period for period in corridor.running}
    edges = {
        day * _MINUTES_PER_DAY + edge.hour * 60 + edge.minute
        for period in corridor.periods
        for edge in (period.start, period.end)
        for day in range(len(DAYS))
    }
    for minute in sorted({*starts, *edges}):
        instant = _MONDAY + timedelta(minutes=minute)
        period = next(
            (name for name in corridor.running if corridor.period(name).runs_at(instant, UTC)), None
        )
        # Before the week's first event, last week's last one is still in force.
        latest = max((start for start in starts if start <= minute), default=max(starts, default=None))
        action = None if latest is None else starts[latest]
        found = f"on {instant:%a at %H:%M} its schedule calls {f'action {action}' if action else 'nothing'}"
        if period and action != corridor.action(controller, period):
            return f"{found}, but period {period} is action {corridor.action(controller, period)}"
        if not period and action in ours:
            return f"{found}, outside that action's period, {ours[action]}"
    return None


def _order(timing: Timing) -> str:
    return " / ".join(" | ".join(" ".join(map(str, group)) for group in ring) for ring in timing.sequence)


def _in_words(timing: Timing) -> str:
    splits = ", ".join(f"{phase}: {split_s:g}" for phase, split_s in sorted(timing.splits_s.items()))
    return (
        f"a {timing.cycle_s:g} s cycle at offset {timing.offset_s:g} s, "
        f"with splits {splits} in the order {_order(timing)}"
    )
