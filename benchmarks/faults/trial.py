"""One rollout through its faults, then through calm, and the checks on how it ended."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from random import Random

from benchmarks.faults.daemons import ChildDaemon, Daemon, fill_disk
from benchmarks.faults.incidents import Incident
from benchmarks.faults.ledger import Ledger
from benchmarks.faults.proposals import ACTOR, PERIOD, approve_a_plan
from edge_sync.domain.clock import ManualClock
from edge_sync.service.basis import Basis
from edge_sync.service.holding import resume
from edge_sync.service.rollback import request_rollback
from edge_sync.simulation.controllers.line import Faults
from edge_sync.simulation.controllers.monitor import Write
from edge_sync.simulation.controllers.street import Street
from edge_sync.store import holds, plans, rollouts
from edge_sync.store.database import Database

STORMY_ROUNDS, CALM_ROUNDS = 7, 40
RETRY_S, SETTLING_S = 65, 420
"""How far the clock moves between rounds: past the daemon's pause between tries, or through some cycles."""
FULL_ROUNDS = 2


@dataclass
class Tally:
    """`violations` holds each one's rule and text."""

    counts: Counter[str] = field(default_factory=Counter)
    points: set[tuple] = field(default_factory=set)
    violations: list[tuple[str, str]] = field(default_factory=list)


@dataclass
class Scene:
    """What lasts from one rollout to the next. `database` is the operator's own way in."""

    street: Street
    clock: ManualClock
    state: Path
    database: Database
    ledger: Ledger
    tally: Tally
    daemon: Daemon | ChildDaemon


class Trial:
    def __init__(self, scene: Scene, incident: Incident, random: Random, label: str) -> None:
        self.scene, self.incident, self.random = scene, incident, random
        self.label = f"{label} ({incident.kind})"
        self.corridor, self.units = scene.street.corridor, scene.street.controllers
        self.victim = self.units[incident.victim]
        self.old = {name: unit.timing(PERIOD) for name, unit in self.units.items()}
        self.writes = self.full_rounds = 0
        self.struck = self.recalled = False

    async def run(self) -> None:
        scene = self.scene
        self.plan_id, self.new = approve_a_plan(scene.database, self.corridor, scene.clock.now(), self.random)
        await self._brew()
        for _ in range(STORMY_ROUNDS):
            await self._round()
            if self._at_rest() and not self.full_rounds:
                break
        await self._calm()
        for _ in range(CALM_ROUNDS):
            if self._at_rest():
                break
            self._lift_hold()
            await self._round()
        self._judge()

    async def _brew(self) -> None:
        scene, incident = self.scene, self.incident
        for name, unit in self.units.items():
            unit.monitor.expect(self.new[name])
            unit.on_write = self._on_victims_write if unit is self.victim else self._spoil_lines
        if incident.early:
            self._spoil_lines(None)
        if "kill" in incident.kind:
            await scene.daemon.close()
            scene.daemon = ChildDaemon(self.corridor, scene.state, scene.clock, incident.point, incident.nth)
            scene.daemon.on_point = self._strike
        elif incident.point:
            scene.daemon.database.arm(incident.point, incident.nth, self._strike)
        elif incident.kind in ("stuck", "free") or incident.early:
            self._strike()

    def _spoil_lines(self, _: Write | None) -> None:
        for unit in self.units.values() if any(self.incident.faults[:5]) else ():
            unit.line.faults = self.incident.faults

    def _on_victims_write(self, write: Write) -> None:
        self._spoil_lines(write)
        point = self.incident.point
        if point is None:
            # A Modbus pattern is one request of a hundred values, so only its first is counted.
            self.writes += self.victim.connection.protocol != "modbus" or write.setting in ("cycle", "action")
            if self.writes >= self.incident.nth or (
                write.setting == "action" and not self.incident.roll_back
            ):
                self._strike()
        elif point.outcome == "failed" and write.setting != "transaction":
            steps = ("unstage", "switch_back") if self.recalled else ("stage", "switch")
            failing = steps[write.setting == "action"] == point.step and not self.struck
            self.victim.line.faults = Faults(forget=float(failing))

    def _strike(self) -> None:
        if self.struck:
            return
        self.struck, kind, victim = True, self.incident.kind, self.victim
        if kind != "line":
            self.scene.tally.counts[f"struck: {kind}"] += 1
        if self.incident.point:
            self.scene.tally.points.add((kind, *self.incident.point))
        if "kill" in kind:
            self._check_ledger()
            # With no connection left open, the next one has to recover the write-ahead log.
            self.scene.database.close()
            self.scene.daemon.kill()
        elif kind == "disk":
            self.full_rounds = FULL_ROUNDS
            fill_disk(True)
        elif kind == "reboot":
            victim.reboot()
        elif kind == "skew":
            victim.skew_s = self.random.choice((-3600, -40, -3, 4, 25, 3600))
        elif kind == "takeover":
            victim.override(self.random.choice(("flash", "preempt", "manual")))
        elif kind == "free":
            victim.engine.rejected = set(victim.connection.spare_patterns) - {victim.called(PERIOD)}
        victim.line.silent, victim.engine.stuck = kind == "silence", kind == "stuck"

    async def _round(self) -> None:
        scene = self.scene
        scene.clock.advance(SETTLING_S if self._latest_state() == "switched" else RETRY_S)
        await scene.daemon.round()
        if self.struck and isinstance(scene.daemon, ChildDaemon):
            await self._restart()
        if self.full_rounds:
            self.full_rounds -= 1
            fill_disk(bool(self.full_rounds))
        self._check_ledger()
        standing = self._latest_state() in rollouts.STANDING
        if self.incident.roll_back and standing and not self.recalled and not self.full_rounds:
            self.recalled = True
            request_rollback(scene.database, self.corridor, ACTOR, scene.clock.now())

    async def _restart(self) -> None:
        await self.scene.daemon.close()
        self.scene.daemon = Daemon(self.corridor, self.scene.state, self.scene.clock)

    async def _calm(self) -> None:
        self.struck, self.full_rounds = True, 0
        fill_disk(False)
        if isinstance(self.scene.daemon, ChildDaemon):
            await self._restart()
        self.scene.daemon.database.point = None
        for unit in self.units.values():
            unit.override(None)
            unit.on_write = lambda _: None
            unit.line.faults, unit.line.silent, unit.skew_s = Faults(), False, 0
            unit.engine.stuck, unit.engine.rejected = False, set()

    def _latest_state(self) -> str | None:
        with self.scene.database.reading() as connection:
            attempts = rollouts.of_plan(connection, self.plan_id)
        return max(attempts, key=lambda each: each.id).state if attempts else None

    def _at_rest(self) -> bool:
        with self.scene.database.reading() as connection:
            busy = rollouts.unfinished(connection, self.corridor.name) or holds.current(
                connection, self.corridor.name
            )
            waiting = plans.get(connection, self.plan_id).state in ("approved", "rolling_out")
        return not busy and not waiting and self._latest_state() != "switched"

    def _lift_hold(self) -> None:
        """No technician is about, so a hold is a false alarm. It is counted, and lifted as a person would."""
        with self.scene.database.reading() as connection:
            held = holds.current(connection, self.corridor.name)
        if held:
            self.scene.tally.counts["false holds"] += 1
            resume(self.scene.database, self.corridor, ACTOR, self.scene.clock.now())

    def _check_ledger(self) -> None:
        for loss in self.scene.ledger.losses(self.scene.database):
            self._report("lost_record", loss)

    def _judge(self) -> None:
        scene, counts = self.scene, self.scene.tally.counts
        found = {name: unit.timing(PERIOD) for name, unit in self.units.items()}
        with scene.database.reading() as connection:
            believed = Basis(self.corridor).timings(connection, PERIOD)
            state = plans.get(connection, self.plan_id).state
            counts["attempts"] += len(rollouts.of_plan(connection, self.plan_id))
        counts["rollouts"] += 1
        counts[f"ended: {state}"] += 1
        if not self._at_rest():
            self._report("mixed", f"it never came to rest: the plan is {state}, {self._latest_state()}")
        elif found not in (self.old, self.new):
            self._report(
                "mixed", f"on the new plan: {[name for name in found if found[name] == self.new[name]]}"
            )
        elif found != believed or (found == self.new) != (state == "active"):
            self._report("misreported", f"the plan is {state}, and new timing runs: {found == self.new}")
        scene.clock.advance(8 * 130)
        for name, unit in self.units.items():
            if unit.state().pattern != unit.called(PERIOD):
                self._report("mixed", f"controller {name} does not run the pattern it calls: {unit.state()}")
            for violation in unit.monitor.violations:
                self._report(violation.rule, violation.text)
            unit.monitor.violations.clear()

    def _report(self, rule: str, text: str) -> None:
        self.scene.tally.violations.append((rule, f"{self.label}: {text}"))
