"""Counts from the volume and occupancy table, which holds only the last period that closed."""

from collections.abc import Mapping
from datetime import UTC, datetime

from edge_sync.domain.clock import Clock
from edge_sync.domain.count import Count
from edge_sync.field.adapter import Cursor, CursorModel
from edge_sync.field.ntcip import objects as o
from edge_sync.field.ntcip.objects import scalar
from edge_sync.field.ntcip.session import Session, Values

SEQUENCES = 256
OVERFLOW = 255
FULLY_OCCUPIED = 200
LONGEST_PERIOD_S = 3600
_HEAD = (
    o.SAMPLE_SEQUENCE,
    o.SAMPLE_PERIOD,
    o.SAMPLE_PERIOD_V3,
    o.SAMPLE_DURATION,
    o.SAMPLE_TIME,
    o.LOCAL_TIME,
)


class Sample(CursorModel):
    """The last period that was seen, when it closed, and when we last looked. This is the cursor."""

    sequence: int
    end_s: float
    polled_s: float


async def read_counts(
    session: Session, controller_id: str, detectors: Mapping[int, str], cursor: Cursor | None, clock: Clock
) -> tuple[list[Count], Cursor]:
    if not detectors:
        return [], {}
    before = Sample.resumed(cursor)
    for _ in range(3):
        head, now_s = await session.scalars(*_HEAD), clock.now().timestamp()
        if not head.has(o.SAMPLE_SEQUENCE):
            break
        sequence, period_s = head.scalar(o.SAMPLE_SEQUENCE), _period_s(head)
        if before and sequence == before.sequence:
            return [], before.model_copy(update={"polled_s": now_s}).model_dump(mode="json")
        oids = [(*column, number) for number in detectors for column in (o.VOLUME, o.OCCUPANCY)]
        rows = await session.get([*oids, scalar(o.SAMPLE_SEQUENCE)])
        # If a period closed meanwhile, the rows may be of two periods.
        if rows.scalar(o.SAMPLE_SEQUENCE) == sequence:
            end_s, in_turn = _closing(head, before, period_s, now_s)
            # A controller that has just started shows zeros until its first period closes.
            trusted = in_turn or any(rows.number(oid, 0) for oid in oids)
            counts = _counts(controller_id, detectors, rows, end_s, period_s) if period_s and trusted else []
            return counts, Sample(sequence=sequence, end_s=end_s, polled_s=now_s).model_dump(mode="json")
    return [], cursor or {}


def _period_s(head: Values) -> int:
    """0 where it does not collect. A period of one cycle has only its measured duration."""
    lengths_s = (head.scalar(oid, 0) for oid in (o.SAMPLE_PERIOD, o.SAMPLE_PERIOD_V3, o.SAMPLE_DURATION))
    return next((length_s for length_s in lengths_s if 0 < length_s <= LONGEST_PERIOD_S), 0)


def _closing(head: Values, before: Sample | None, period_s: int, now_s: float) -> tuple[float, bool]:
    """When the period closed by our clock, and whether its number is the one that was due by then."""
    age_s: float = head.scalar(o.LOCAL_TIME, 0) - head.scalar(o.SAMPLE_TIME, 0)
    doubt_s = 2.0
    if not (head.has(o.LOCAL_TIME) and head.has(o.SAMPLE_TIME) and 0 <= age_s <= period_s + doubt_s):
        # Version 2 does not say. It was within the last period, and since we last looked.
        age_s = min(period_s, max(now_s - before.polled_s, 0) if before else period_s) / 2
        doubt_s += period_s / 2 + age_s
    end_s = now_s - age_s
    if before is None or not period_s:
        return end_s, False
    steps = (head.scalar(o.SAMPLE_SEQUENCE) - before.sequence) % SEQUENCES
    laps = round(((end_s - before.end_s) / period_s - steps) / SEQUENCES)
    due_s = before.end_s + (steps + max(laps, 0) * SEQUENCES) * period_s
    return (due_s, True) if abs(due_s - end_s) <= doubt_s else (end_s, False)


def _counts(
    controller_id: str, detectors: Mapping[int, str], rows: Values, end_s: float, period_s: int
) -> list[Count]:
    start = datetime.fromtimestamp(end_s - period_s, UTC)

    def count(number: int, name: str) -> Count:
        volume, code = rows.number((*o.VOLUME, number)), rows.number((*o.OCCUPANCY, number), -1)
        if code > FULLY_OCCUPIED:
            fault = o.OCCUPANCY_FAULTS.get(code, f"reserved code {code}")
            return Count(controller_id, name, start, period_s, None, None, fault)
        occupancy = code / FULLY_OCCUPIED if code >= 0 else None
        if volume >= OVERFLOW:
            return Count(controller_id, name, start, period_s, None, occupancy, "overflow")
        return Count(controller_id, name, start, period_s, volume, occupancy)

    return [count(number, name) for number, name in detectors.items() if (*o.VOLUME, number) in rows]
