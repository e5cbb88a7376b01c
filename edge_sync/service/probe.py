"""The commissioning report: what each controller is, where it differs, and whether a push could work."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import AsyncExitStack

from edge_sync.domain.clock import Clock
from edge_sync.domain.controller import Controller, Phase
from edge_sync.domain.corridor import Corridor
from edge_sync.domain.frozen import Frozen
from edge_sync.field.adapter import Adapter, FieldError
from edge_sync.field.registry import open_adapter
from edge_sync.service.basis import Basis
from edge_sync.service.comparison import as_configured
from edge_sync.service.differences import (
    clock_drift_s,
    schedule_disagreement,
    sync_disagreement,
    timing_differences,
    unfitness,
)
from edge_sync.service.reading import Reading, read_firmly
from edge_sync.store import holds, rollouts
from edge_sync.store.database import Database
from edge_sync.store.timings import Timings

_TIMES = {
    "min_green_s": "minimum green",
    "yellow_s": "yellow",
    "red_s": "red clearance",
    "walk_s": "walk",
    "ped_clear_s": "pedestrian clearance",
}


class ControllerReport(Frozen):
    """`obstacles` would stop a push. `differences` are from the configuration, and some are obstacles too."""

    id: str
    protocol: str | None = None
    address: str | None = None
    reachable: bool = False
    state: str | None = None
    pattern: int | None = None
    clock_drift_s: float | None = None
    facts: dict[str, str] = {}
    differences: tuple[str, ...] = ()
    obstacles: tuple[str, ...] = ()


class ProbeReport(Frozen):
    """`obstacles` are those of the corridor as a whole."""

    format: int = 1
    corridor: str
    can_push: bool
    obstacles: tuple[str, ...]
    controllers: tuple[ControllerReport, ...]


async def probe(
    corridor: Corridor, database: Database, clock: Clock, neighbours: Sequence[Corridor] = ()
) -> ProbeReport:
    """Only reads, from the controllers and from the database."""
    basis = Basis(corridor, neighbours)
    with database.reading() as connection:
        expected = {period: basis.timings(connection, period) for period in corridor.running}
        hold, rollout = (
            holds.current(connection, corridor.name),
            rollouts.unfinished(connection, corridor.name),
        )
    obstacles = [f"It is held by {hold.actor}. `edge-sync resume` lifts that."] if hold else []
    obstacles += [f"Rollout {rollout.id} is not finished."] if rollout else []
    async with AsyncExitStack() as stack:
        adapters = {}
        for controller in corridor.controllers:
            if controller.connection and controller.owner is None:
                adapters[controller.id] = open_adapter(corridor, controller, clock)
                stack.push_async_callback(adapters[controller.id].close)
        visits = [_Visit(corridor, each, expected, clock) for each in corridor.controllers]
        reports = await asyncio.gather(*(each.report(adapters.get(each.controller.id)) for each in visits))
    if why := sync_disagreement(
        {each.controller.id: each.cycles_from for each in visits if each.cycles_from}
    ):
        obstacles.append(why)
    can_push = not obstacles and not any(each.obstacles for each in reports)
    return ProbeReport(
        corridor=corridor.name, can_push=can_push, obstacles=tuple(obstacles), controllers=tuple(reports)
    )


class _Visit:
    """One controller's examination. What was learnt before a failure is kept."""

    def __init__(
        self, corridor: Corridor, controller: Controller, expected: dict[str, Timings], clock: Clock
    ) -> None:
        self.controller = controller
        self.cycles_from: str | None = None
        self._corridor = corridor
        self._expected = {period: timings[controller.id] for period, timings in expected.items()}
        self._clock = clock
        self._found: dict[str, object] = {"id": controller.id}
        self._facts: dict[str, str] = {}
        self._differences: list[str] = []
        self._obstacles: list[str] = []

    async def report(self, adapter: Adapter | None) -> ControllerReport:
        controller, connection = self.controller, self.controller.connection
        if controller.fixed:
            self._facts["never written"] = f"owned by {controller.owner}" if controller.owner else "locked"
        if adapter and connection:
            self._found |= {
                "protocol": connection.protocol,
                "address": f"{connection.host}:{connection.port}",
            }
            try:
                await self._examine(adapter)
            except FieldError as error:
                text = str(error).removeprefix(f"controller {controller.id}: ")
                self._obstacles.append(text[:1].upper() + text[1:])
        elif not controller.fixed:
            self._obstacles.append("It has no connection in the configuration.")
        lists = {"facts": self._facts, "differences": self._differences, "obstacles": self._obstacles}
        return ControllerReport.model_validate(self._found | lists)

    async def _examine(self, adapter: Adapter) -> None:
        await self._check_status(adapter)
        description = await adapter.describe()
        self.cycles_from = None if self.controller.fixed else description.cycles_from
        self._facts |= description.facts
        self._differences += description.differences
        self._obstacles += description.obstacles
        if description.differences and not self.controller.fixed:
            self._obstacles.append("Its rings or coordinated phases are not the configured ones.")
        self._differences += _time_differences(self.controller, await adapter.minimums())
        await self._check_patterns(adapter)
        try:
            disagreement = schedule_disagreement(self._corridor, self.controller, await adapter.schedule())
        except FieldError:
            disagreement = "it could not be read"
        self._differences += [f"Schedule: {disagreement}."] if disagreement else []

    async def _check_status(self, adapter: Adapter) -> None:
        asked_at = self._clock.now()
        status = await adapter.status()
        drift_s = clock_drift_s(self._corridor, status, asked_at, self._clock.now())
        self._found |= {"reachable": True, "state": status.state, "pattern": status.pattern}
        self._found["clock_drift_s"] = drift_s
        if status.fault:
            self._differences.append(f"It has fallen to free: {status.fault}.")
        self._obstacles += unfitness(self._corridor, status, drift_s)

    async def _check_patterns(self, adapter: Adapter) -> None:
        for period in self._corridor.periods:
            reading = await read_firmly(adapter, self.controller.id, period.name)
            self._facts[f"period {period.name}"] = _in_words(reading)
            if period.name in self._expected and (differences := self._timing_differences(reading)):
                self._differences += [f"Period {period.name}: {text}." for text in differences]
                self._obstacles.append(
                    f"It does not run the known plan for {period.name}, so the corridor would be held."
                )
        spares = set(self.controller.connection.spare_patterns if self.controller.connection else ())
        if spares and not self.controller.fixed and spares <= await adapter.patterns_in_use():
            self._obstacles.append("All its spare_patterns are in use. Give it two for each period.")

    def _timing_differences(self, reading: Reading) -> list[str]:
        expected = self._expected[reading.call.period]
        if reading.pattern and expected and reading.timing is None:
            return [f"pattern {reading.pattern.number} is no timing of the configured phases and rings"]
        configured = Basis(self._corridor).timings(None, reading.call.period)[self.controller.id]
        if expected == configured and as_configured(self._corridor, self.controller.id, reading, expected):
            return []
        return timing_differences(expected, reading.timing)


def _time_differences(controller: Controller, found: tuple[Phase, ...]) -> Iterator[str]:
    configured = {phase.number: phase for phase in controller.phases}
    for phase in (each for each in found if each.number in configured):
        for key, name in _TIMES.items():
            held_s, due_s = getattr(phase, key), getattr(configured[phase.number], key)
            if abs(held_s - due_s) > 0.051:
                yield f"Phase {phase.number}: its {name} is {held_s:g} s, not {due_s:g} s."


def _in_words(reading: Reading) -> str:
    if reading.pattern is None:
        return "calls no pattern"
    timing = reading.timing
    held = f"cycle {timing.cycle_s:g} s, offset {timing.offset_s:g} s" if timing else "no timing"
    return f"calls pattern {reading.pattern.number}: {held}"
