"""A controller as its Modbus registers show it."""

from datetime import UTC, datetime
from itertools import takewhile

from edge_sync.domain.clock import Clock
from edge_sync.domain.connection import FREE
from edge_sync.domain.controller import Controller, Phase
from edge_sync.domain.corridor import Corridor
from edge_sync.domain.count import Count
from edge_sync.domain.period import DAYS
from edge_sync.domain.register_map import PATTERN_FAULTS, PHASE_TIMES, STATES, Place
from edge_sync.domain.timing import Timing
from edge_sync.field.adapter import (
    Adapter,
    Cursor,
    Description,
    FieldError,
    ScheduleEvent,
    Status,
    StoredPattern,
)
from edge_sync.field.guarded import (
    GuardedAdapter,
    Raw,
    connection_of,
    listed,
    polled_detectors,
    writable_actions,
)
from edge_sync.field.modbus.counters import read_counts
from edge_sync.field.modbus.link import Link
from edge_sync.field.modbus.registers import WORD
from edge_sync.field.rings import coordination_differences, ring_differences, ring_orders, timing_from

_STATUS: list[Place] = [("state",), ("pattern",), ("fault",), ("clock", 1), ("clock", 2), ("utc_offset",)]


def open_modbus(corridor: Corridor, controller: Controller, clock: Clock) -> Adapter:
    return GuardedAdapter(corridor, controller, ModbusDevice(corridor, controller, clock))


class ModbusDevice:
    """A pattern's raw form is the list of its registers: cycle, offset, splits, then each ring's order."""

    def __init__(self, corridor: Corridor, controller: Controller, clock: Clock) -> None:
        self._controller = controller
        self._connection = connection_of(controller)
        self._map = self._connection.registers
        self._clock = clock
        self._detectors = polled_detectors(corridor, controller)
        self._actions = writable_actions(corridor, controller)
        self._link = Link(self._connection, self._connection.spare_patterns, self._actions)
        self._phases = range(1, self._map.phase_slots + 1)

    async def describe(self) -> Description:
        values = await self._link.read((name, p) for name in ("ring", "coordinated") for p in self._phases)
        rings = {p: values["ring", p] for p in self._phases if values["ring", p]}
        coordinated = [p for p in rings if values["coordinated", p]]
        facts = {
            "protocol": f"Modbus TCP, unit {self._connection.unit}",
            "phases": listed(rings),
            "coordinated phases": listed(coordinated),
            "patterns": str(self._map.pattern_slots),
            "patterns in use": listed(await self.patterns_in_use()),
            "detectors polled": listed(self._detectors),
        }
        differences = ring_differences(self._controller, rings)
        differences += coordination_differences(self._controller, coordinated, "It")
        return Description(facts=facts, obstacles=self._lack_of_room(), differences=tuple(differences))

    async def status(self) -> Status:
        values = await self._link.read(_STATUS)
        state, pattern, fault = values["state",], values["pattern",], values["fault",]
        if not 1 <= state <= len(STATES):
            raise FieldError(
                f"its state register reads {state}, which means nothing. Check the register map."
            )
        offset_min = (values["utc_offset",] + WORD // 2) % WORD - WORD // 2
        return Status.model_validate(
            {
                "state": STATES[state - 1],
                "pattern": pattern if 0 < pattern < FREE else None,
                "clock": datetime.fromtimestamp(self._link.long(values, "clock"), UTC),
                "utc_offset_s": offset_min * 60,
                "fault": dict(enumerate(PATTERN_FAULTS, 1)).get(fault, f"fault {fault}") if fault else None,
            }
        )

    async def minimums(self) -> tuple[Phase, ...]:
        values = await self._link.read((name, p) for name in (*PHASE_TIMES, "ring") for p in self._phases)
        return tuple(
            Phase.model_validate({"number": p} | {f"{name}_s": values[name, p] / 10 for name in PHASE_TIMES})
            for p in self._phases
            if values["ring", p]
        )

    async def schedule(self) -> tuple[ScheduleEvent, ...]:
        rows = range(1, (await self._link.read([("events",)]))["events",] + 1)
        columns = ("event_days", "event_minute", "event_action")
        values = await self._link.read((name, row) for row in rows for name in columns)
        return tuple(
            ScheduleEvent(day, values["event_minute", row], values["event_action", row])
            for bit, day in enumerate(DAYS)
            for row in sorted(rows, key=lambda row: values["event_minute", row])
            if values["event_days", row] >> bit & 1
        )

    async def counts(self, cursor: Cursor | None) -> tuple[list[Count], Cursor]:
        return await read_counts(self._link, self._controller.id, self._detectors, cursor, self._clock)

    async def read_pattern(self, number: int) -> StoredPattern:
        places = self._places(number)
        values = await self._link.read(places)
        slots = range(1, self._map.sequence_slots + 1)
        orders = [
            tuple(takewhile(bool, (values["sequence", number, ring, slot] for slot in slots)))
            for ring in range(1, self._map.ring_slots + 1)
        ]
        splits_s = {p: values["split", number, p] for p in self._phases}
        cycle_s, offset_s = values["cycle", number], values["offset", number]
        timing = timing_from(self._controller, cycle_s, offset_s, splits_s, orders)
        return StoredPattern(number=number, timing=timing, raw={"registers": [values[p] for p in places]})

    async def read_action(self, action: int) -> int:
        return (await self._link.read([("action", action)]))["action", action]

    async def patterns_in_use(self) -> set[int]:
        places: list[Place] = [("action", k + 1) for k in range(self._map.action_slots)]
        values = await self._link.read([("pattern",), *places])
        return {pattern for pattern in values.values() if 0 < pattern < FREE}

    async def check_idle(self) -> None:
        """Modbus cannot tell."""

    async def encode(self, timing: Timing, spare: StoredPattern, replaced: int | None) -> Raw:
        if obstacles := self._lack_of_room():
            raise FieldError(" ".join(obstacles))
        number = spare.number
        values: dict[Place, float] = {("cycle", number): timing.cycle_s, ("offset", number): timing.offset_s}
        values |= {("split", number, phase): split_s for phase, split_s in timing.splits_s.items()}
        for ring, order in enumerate(ring_orders(timing.sequence), 1):
            values |= {("sequence", number, ring, slot): phase for slot, phase in enumerate(order, 1)}
        return {"registers": [round(values.get(place, 0)) for place in self._places(number)]}

    async def store_pattern(self, spare: StoredPattern, raw: Raw) -> None:
        places, stored = self._places(spare.number), raw.get("registers")
        words = [word for word in stored if isinstance(word, int)] if isinstance(stored, list) else []
        if len(words) != len(places):
            raise FieldError(f"the copy of pattern {spare.number} was made under another register map.")
        await self._link.write(dict(zip(places, words, strict=True)))

    async def store_action(self, action: int, pattern: int) -> None:
        await self._link.write({("action", action): pattern})

    async def recover(self) -> None:
        """Modbus has no transactions, so nothing is ever left open."""

    async def close(self) -> None:
        self._link.close()

    def _places(self, number: int) -> list[Place]:
        rings, slots = range(self._map.ring_slots), range(self._map.sequence_slots)
        return [
            ("cycle", number),
            ("offset", number),
            *(("split", number, phase) for phase in self._phases),
            *(("sequence", number, ring + 1, slot + 1) for ring in rings for slot in slots),
        ]

    def _lack_of_room(self) -> tuple[str, ...]:
        orders = ring_orders(self._controller.rings)
        needs = {
            "phase_slots": max(phase.number for phase in self._controller.phases),
            "ring_slots": len(orders),
            "sequence_slots": max(map(len, orders)),
            "pattern_slots": max(self._connection.spare_patterns, default=0),
            "action_slots": max(self._actions, default=0),
        }
        return tuple(
            f"The register map's {key} is {getattr(self._map, key)}, and {need} are needed."
            for key, need in needs.items()
            if need > getattr(self._map, key)
        )
