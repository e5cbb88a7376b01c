"""A pattern, with the split table and the sequence that it names."""

from functools import partial

from edge_sync.domain.controller import Controller
from edge_sync.domain.timing import Timing
from edge_sync.field.adapter import FieldError, StoredPattern
from edge_sync.field.guarded import Raw, agreed, connection_of, listed
from edge_sync.field.ntcip import objects as o
from edge_sync.field.ntcip.messages import Value
from edge_sync.field.ntcip.objects import Oid, dotted, scalar
from edge_sync.field.ntcip.offsets import shift_s, sync_point
from edge_sync.field.ntcip.session import Session, Values
from edge_sync.field.rings import ring_orders, timing_from

NO_RECALL, OMITTED = 2, 7
LONGEST_S = 255


class Patterns:
    """The raw form of a pattern holds the objects that a push could change: OID to number, or to hex."""

    def __init__(self, session: Session, controller: Controller) -> None:
        self._session = session
        self._controller = controller
        self._connection = connection_of(controller)
        self._phases = [phase.number for phase in controller.phases]
        self._rings = range(1, len(controller.rings) + 1)

    async def read(self, number: int) -> StoredPattern:
        row = await self._row(number)
        table, sequence = row.number((*o.PATTERN_SPLIT, number)), row.number((*o.PATTERN_SEQUENCE, number), 1)
        own = self._connection.sequence_of(number) if number in self._connection.spare_patterns else None
        columns = (o.SPLIT_TIME, o.SPLIT_MODE, o.SPLIT_COORD_PHASE)
        changeable = [(*column, table, p) for column in columns for p in self._phases]
        changeable += self._sequence_oids(own) if own else []
        values = Values(row | await self._session.get([*changeable, *self._sequence_oids(sequence)]))
        changeable += [(*column, number) for column in (o.CYCLE, o.OFFSET, o.PATTERN_SEQUENCE)]
        raw: Raw = {dotted(oid): _stored(values[oid]) for oid in changeable if oid in values}
        return StoredPattern(number=number, timing=self._timing(number, table, sequence, values), raw=raw)

    async def coordinated(self, number: int) -> list[int]:
        column = await self._split_column(number, o.SPLIT_COORD_PHASE)
        return [phase for phase, flag in column.items() if flag]

    async def encode(self, timing: Timing, spare: StoredPattern, replaced: int | None) -> Raw:
        number = spare.number
        if timing.cycle_s > LONGEST_S:
            raise FieldError(f"NTCIP holds cycles of up to {LONGEST_S} s, not {timing.cycle_s:g} s.")
        row = await agreed(partial(self._row, number))
        table = row.number((*o.PATTERN_SPLIT, number))
        offset_s = (timing.offset_s + self._shift_s(number, timing, row)) % timing.cycle_s
        values: dict[Oid, Value] = {
            (*o.CYCLE, number): round(timing.cycle_s),
            (*o.OFFSET, number): round(offset_s),
        }
        # Recalls belong to the period, so they move with it to the new pattern.
        modes = await agreed(partial(self._split_column, replaced or number, o.SPLIT_MODE))
        for p in self._phases:
            values[*o.SPLIT_TIME, table, p] = round(timing.splits_s[p])
            values[*o.SPLIT_COORD_PHASE, table, p] = int(p in self._controller.coordinated)
            values[*o.SPLIT_MODE, table, p] = NO_RECALL if modes.get(p, OMITTED) == OMITTED else modes[p]
        values |= await self._sequence_values(timing, number, row)
        wanted = {dotted(oid): _stored(value) for oid, value in values.items()}
        return {name: wanted.get(name, held) for name, held in spare.raw.items()}

    async def obstacles(self) -> dict[int, list[str]]:
        """For each spare pattern, why it may not be written."""
        limits = await self._session.scalars(o.MAX_PATTERNS, o.MAX_SEQUENCES)
        patterns = range(1, min(limits.scalar(o.MAX_PATTERNS, 0), 253) + 1)
        columns = (o.PATTERN_SPLIT, o.PATTERN_SEQUENCE)
        rows = await self._session.get((*column, n) for column in columns for n in patterns)
        tables, sequences = ({n: rows.number((*column, n), 0) for n in patterns} for column in columns)
        return {
            spare: self._objections(spare, tables, sequences, limits.scalar(o.MAX_SEQUENCES, 0))
            for spare in self._connection.spare_patterns
        }

    def _objections(
        self, spare: int, tables: dict[int, int], sequences: dict[int, int], most_sequences: int
    ) -> list[str]:
        if spare not in tables:
            return [f"It has {len(tables)} patterns, so there is no spare pattern {spare}."]
        found = []
        table, sequence = self._connection.split_table_of(spare), self._connection.sequence_of(spare)
        if tables[spare] != table:
            found.append(
                f"Spare pattern {spare} uses split table {tables[spare]}, not {table}. "
                "Name the right one in spare_split_tables, if it is spare."
            )
        elif others := [n for n in tables if n != spare and tables[n] == table]:
            found.append(f"Spare pattern {spare} shares split table {table} with pattern {listed(others)}.")
        if sequence and sequence > most_sequences:
            found.append(f"It has no sequence {sequence} for spare pattern {spare}. Set spare_sequences.")
        elif others := [n for n in sequences if n != spare and sequences[n] == sequence]:
            found.append(
                f"Spare pattern {spare} would share sequence {sequence} with pattern {listed(others)}. "
                "Name unused ones in spare_sequences."
            )
        return found

    async def _row(self, number: int) -> Values:
        columns = (o.CYCLE, o.OFFSET, o.PATTERN_SPLIT, o.PATTERN_SEQUENCE, o.PATTERN_SYNC_POINT)
        return await self._session.get(
            [*((*column, number) for column in columns), scalar(o.UNIT_SYNC_POINT)]
        )

    async def _split_column(self, number: int, column: Oid) -> dict[int, int]:
        table = (await self._row(number)).number((*o.PATTERN_SPLIT, number))
        values = await self._session.get((*column, table, p) for p in self._phases)
        return {oid[-1]: values.number(oid) for oid in values}

    async def _sequence_values(self, timing: Timing, number: int, row: Values) -> dict[Oid, Value]:
        orders = ring_orders(timing.sequence)
        if own := self._connection.sequence_of(number):
            data = dict(zip(self._sequence_oids(own), map(bytes, orders), strict=True))
            held = await agreed(partial(self._session.get, list(data)))
            # Disabled phases that the sequence lists keep their places, in case its check wants them.
            merged = {oid: _merged(held.octets(oid), order, self._phases) for oid, order in data.items()}
            return {(*o.PATTERN_SEQUENCE, number): own, **merged}
        named = self._sequence_oids(row.number((*o.PATTERN_SEQUENCE, number), 1))
        found = self._orders(await self._session.get(named), named)
        stored = timing_from(self._controller, 1, 0, dict.fromkeys(self._phases, 1), found)
        if stored is None or stored.sequence != timing.sequence:
            raise FieldError(
                f"the plan needs another phase order than pattern {number} has. "
                "Give spare_sequences, or permit no other orders."
            )
        return {}

    def _sequence_oids(self, sequence: int) -> list[Oid]:
        return [(*o.SEQUENCE_DATA, sequence, ring) for ring in self._rings]

    def _orders(self, values: Values, oids: list[Oid]) -> list[tuple[int, ...]]:
        """A controller without a sequence table serves its phases as configured."""
        if not any(oid in values for oid in oids):
            return ring_orders(self._controller.rings)
        return [tuple(values.octets(oid)) for oid in oids]

    def _timing(self, number: int, table: int, sequence: int, values: Values) -> Timing | None:
        served = [p for p in self._phases if values.number((*o.SPLIT_MODE, table, p), NO_RECALL) != OMITTED]
        splits_s = {p: values.number((*o.SPLIT_TIME, table, p), 0) for p in served}
        cycle_s, offset_s = values.number((*o.CYCLE, number)), values.number((*o.OFFSET, number))
        orders = self._orders(values, self._sequence_oids(sequence))
        timing = timing_from(self._controller, cycle_s, offset_s, splits_s, orders)
        if timing is None or offset_s >= cycle_s:
            return timing
        return timing.model_copy(
            update={"offset_s": (offset_s - self._shift_s(number, timing, values)) % cycle_s}
        )

    def _shift_s(self, number: int, timing: Timing, row: Values) -> int:
        point = sync_point(row.number((*o.PATTERN_SYNC_POINT, number), 2), row.scalar(o.UNIT_SYNC_POINT, 1))
        return shift_s(self._controller, timing, point)


def changes(held: Raw, wanted: Raw) -> dict[Oid, Value]:
    """The writes that turn one raw pattern into another."""
    if held.keys() != wanted.keys():
        raise FieldError("the pattern no longer has the split table or the sequence that it had when read.")
    return {
        tuple(map(int, name.split("."))): bytes.fromhex(value) if isinstance(value, str) else value
        for name, value in wanted.items()
        if value != held[name] and isinstance(value, str | int)
    }


def _merged(held: bytes, order: bytes, phases: list[int]) -> bytes:
    if sorted(p for p in held if p in phases) != sorted(order):
        return order
    fresh = iter(order)
    return bytes(next(fresh) if p in phases else p for p in held)


def _stored(value: Value) -> int | str | None:
    return value.hex() if isinstance(value, bytes) else int(value) if isinstance(value, int) else None
