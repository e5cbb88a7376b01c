"""The ring-and-barrier engine. It does nothing until asked, and then catches up cycle by cycle."""

from collections import deque
from typing import Literal, NamedTuple

from edge_sync.domain.connection import FLASH, FREE
from edge_sync.domain.controller import Controller
from edge_sync.simulation.controllers import cycle
from edge_sync.simulation.controllers.cycle import Output
from edge_sync.simulation.controllers.memory import Memory
from edge_sync.simulation.controllers.monitor import Monitor
from edge_sync.simulation.controllers.program import (
    BadPatternError,
    Program,
    barrier_lengths_s,
    free_program,
    pattern_program,
    stored_timing,
)
from edge_sync.simulation.controllers.time_base import DAY_S, TimeBase

START_UP_FLASH_S = 6
ALL_RED_S = 6
IN_STEP_S = 0.05

Override = Literal["flash", "preempt", "manual"]


class State(NamedTuple):
    """`pattern` is 254 when free and 255 in flash."""

    mode: Literal["in_step", "transition", "free", "flash", "preempt", "manual"]
    pattern: int
    fault: str | None


class Choice(NamedTuple):
    """What the controller has taken up. Only a coordinated pattern has a program."""

    pattern: int
    program: Program | None = None
    fault: str | None = None


class Engine:
    """A cycle, once begun, runs as it was laid out. Only flash cuts it short."""

    def __init__(
        self,
        controller: Controller,
        memory: Memory,
        time_base: TimeBase,
        monitor: Monitor | None,
        now_s: float,
    ) -> None:
        self.override: Override | None = None
        self.stuck = False
        """It never gets in step."""
        self.rejected: set[int] = set()
        """Patterns that it falls to free on, for reasons of its own."""
        self.late_pickup = False
        """It takes up a new pattern only as a cycle ends."""
        self.pressed: set[int] = set()
        self.cycles = 0
        self.cycles_out_of_step = 0
        self.starting_until_s = 0.0
        self._controller = controller
        self._memory = memory
        self._time_base = time_base
        self._monitor = monitor
        self._choices: dict[tuple[int, int], Choice] = {}
        self.choice = Choice(FREE)
        self._in_step = False
        self._under_way: tuple[Program, dict[int, float], set[int], float] | None = None
        self._unseen: deque[Output] = deque()
        self._take_up(self._choose(now_s), now_s)
        program = self.choice.program
        self.end_s = now_s - (-self._early_s(program, now_s) % program.cycle_s if program else 0)
        self._begin_cycle(chosen_at_s=now_s)
        self.advance(now_s)

    def advance(self, now_s: float) -> None:
        if not self._monitor and now_s - self.end_s > DAY_S:
            # Nobody saw those cycles, and an hour is time enough to get in step.
            self.end_s = now_s - 3600
        while self.end_s <= now_s:
            self._show(self.end_s)
            self._begin_cycle(chosen_at_s=self.end_s)
        self._show(now_s)
        choice = self._choose(now_s)
        if not self.late_pickup or FLASH in (choice.pattern, self.choice.pattern):
            self._take_up(choice, now_s)

    def state(self, now_s: float) -> State:
        pattern, program, fault = self.choice
        if pattern == FLASH or now_s < self.starting_until_s:
            return State("flash", FLASH, None)
        if self.override:
            return State(self.override, pattern, None)
        if program is None:
            return State("free", FREE, fault)
        return State("in_step" if self._in_step else "transition", pattern, None)

    def restart(self, now_s: float) -> None:
        self.starting_until_s = now_s + START_UP_FLASH_S
        self._flash(now_s, START_UP_FLASH_S + ALL_RED_S)

    def showing(self, now_s: float) -> dict[int, str]:
        """The colour of each phase that has been served in this cycle. The others are red."""
        changes = cycle.outputs(*self._under_way) if self._under_way else []
        colours = ("green", "yellow", "red")
        return {
            each.phase: each.indication
            for each in changes
            if each.at_s <= now_s and each.indication in colours
        }

    def called(self, at_s: float) -> int:
        """A manual pattern beats the central system's, which beats the schedule's."""
        get = self._memory.number
        scheduled = get("action", self._time_base.selection(at_s).action)
        return get("operational_mode") or get("system_pattern") or scheduled or FREE

    def _choose(self, at_s: float) -> Choice:
        pattern = FLASH if self.override == "flash" else self.called(at_s)
        if pattern in self.rejected:
            return Choice(FREE, fault="failed")
        if pattern >= FREE:
            return Choice(pattern)
        key = (self._memory.version, pattern)
        if key not in self._choices:
            self._choices = {key: self._load(pattern)}
        return self._choices[key]

    def _load(self, pattern: int) -> Choice:
        if pattern <= self._memory.rows and not self._memory.number("cycle", pattern):
            return Choice(FREE)
        try:
            return Choice(pattern, pattern_program(self._memory, self._controller, pattern))
        except BadPatternError as error:
            return Choice(FREE, fault=str(error))

    def _take_up(self, choice: Choice, at_s: float) -> None:
        if choice == self.choice:
            return
        if FLASH in (choice.pattern, self.choice.pattern):
            self._flash(at_s, ALL_RED_S)
        self.choice, self._in_step, self.cycles_out_of_step = choice, False, 0
        if self._monitor and choice.program:
            self._monitor.runs(
                at_s, choice.pattern, stored_timing(self._memory, self._controller, choice.pattern)
            )

    def _flash(self, at_s: float, dark_s: float) -> None:
        self._unseen = deque([Output(at_s, 0, "flash")] if self._monitor else [])
        self._under_way, self._in_step, self.end_s = None, False, at_s + dark_s

    def _begin_cycle(self, chosen_at_s: float) -> None:
        begin_s = self.end_s
        self._take_up(self._choose(chosen_at_s), begin_s)
        if self.choice.pattern == FLASH or self.end_s > begin_s:
            self.end_s = begin_s + ALL_RED_S
            return
        coordinated = None if self.override else self.choice.program
        program = coordinated or free_program(self._memory, self._controller)
        early_s = self._early_s(program, begin_s) if coordinated else 0
        if coordinated and self.stuck:
            early_s = program.cycle_s / 10
        crossed = cycle.crossings(program, self.pressed)
        splits_s = cycle.splits_towards(program, early_s, crossed)
        self._in_step = coordinated is not None and splits_s == program.splits_s
        self.cycles_out_of_step = 0 if self._in_step or not coordinated else self.cycles_out_of_step + 1
        self._under_way = (program, splits_s, crossed, begin_s)
        self.end_s = begin_s + sum(barrier_lengths_s(program.sequence, splits_s))
        self.cycles += 1
        self.pressed.clear()
        if self._monitor:
            self._unseen.extend(cycle.outputs(*self._under_way))

    def _early_s(self, program: Program, at_s: float) -> float:
        early_s = (program.start_s - self._time_base.since_sync_s(at_s)) % program.cycle_s
        return 0 if min(early_s, program.cycle_s - early_s) < IN_STEP_S else early_s

    def _show(self, until_s: float) -> None:
        while self._monitor and self._unseen and self._unseen[0].at_s <= until_s + 1e-4:
            self._monitor.sees(self._unseen.popleft())
