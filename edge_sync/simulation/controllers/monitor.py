"""An onlooker in the cabinet. It knows the configuration, and nothing of how the engine times a cycle."""

from collections.abc import Collection
from typing import NamedTuple

from edge_sync.domain.connection import FLASH
from edge_sync.domain.controller import Controller
from edge_sync.domain.corridor import Corridor
from edge_sync.domain.timing import Timing, timing_of
from edge_sync.domain.whole_seconds import whole_seconds
from edge_sync.simulation.controllers.cycle import Output

TOLERANCE_S = 0.051
"""Controllers time in tenths of a second."""

_ROW_OF = {
    "cycle": "pattern", "offset": "pattern", "pattern_sequence": "pattern", "split": "split table",
    "split_mode": "split table", "coordinated": "split table", "sequence": "sequence", "action": "action",
}  # fmt: skip
Row = tuple[str, int]


class Write(NamedTuple):
    """A value that arrived over the wire, whether or not the controller took it."""

    at_s: float
    setting: str
    indexes: tuple[int, ...]
    value: object


class Violation(NamedTuple):
    at_s: float
    rule: str
    text: str


class Monitor:
    """Checks each change of indication, each write, and each pattern that starts to run."""

    def __init__(self, corridor: Corridor, controller: Controller) -> None:
        self.writes: list[Write] = []
        self.violations: list[Violation] = []
        self.outputs_seen = 0
        self._controller = controller
        self._phases = {phase.number: phase for phase in controller.phases}
        self._place = {
            p: (r, k)
            for r, ring in enumerate(controller.rings)
            for k, group in enumerate(ring)
            for p in group
        }
        self._vehicle: dict[int, Output] = {}
        self._pedestrian: dict[int, Output] = {}
        self._allowed = _allowed_rows(corridor, controller)
        plans = (plan.controller(controller.id) for plan in corridor.running.values())
        self._whole = [
            whole_seconds(controller, timing_of(controller, plan)) for plan in plans if not plan.free
        ]
        self._told = False

    def expect(self, *timings: Timing) -> None:
        """From now on, a timing that was neither configured nor named here counts as half-written."""
        self._told = True
        self.accept(*timings)

    def accept(self, *timings: Timing) -> None:
        self._whole += [timing for timing in timings if timing not in self._whole]

    def runs(self, at_s: float, pattern: int, timing: Timing | None) -> None:
        if self._told and timing not in self._whole:
            self._report(at_s, "half_written", f"pattern {pattern} runs a timing nobody chose: {timing}")

    def written(self, write: Write, in_use: Collection[Row]) -> None:
        """`in_use` holds the patterns that run or are called, with their split tables and sequences."""
        self.writes.append(write)
        if write.setting == "transaction":
            return
        row = (_ROW_OF.get(write.setting, write.setting), write.indexes[0] if write.indexes else 0)
        if row not in self._allowed or (write.setting == "action" and write.value == FLASH):
            self._report(write.at_s, "allow_list", f"{write.setting} {write.indexes} = {write.value!r}")
        elif row in in_use:
            self._report(write.at_s, "half_written", f"{row[0]} {row[1]} was written while it was in use")

    def sees(self, output: Output) -> None:
        self.outputs_seen += 1
        if output.indication == "flash":
            self._vehicle.clear()
            self._pedestrian.clear()
        elif output.indication in ("green", "yellow", "red"):
            self._vehicle_change(output)
            self._vehicle[output.phase] = output
        else:
            self._pedestrian_change(output)
            self._pedestrian[output.phase] = output

    def _vehicle_change(self, output: Output) -> None:
        phase, before = self._phases[output.phase], self._vehicle.get(output.phase)
        if output.indication == "green":
            self._check_conflicts(output)
        elif output.indication == "yellow":
            self._check_lasted(before, "green", phase.min_green_s, output, "minimum_green")
            crossing = self._pedestrian.get(output.phase)
            if crossing and crossing.indication != "dont_walk":
                self._report(
                    output.at_s, "pedestrian", f"phase {output.phase} ended during {crossing.indication}"
                )
        else:
            self._check_lasted(before, "yellow", phase.yellow_s, output, "clearance")

    def _pedestrian_change(self, output: Output) -> None:
        phase, before = self._phases[output.phase], self._pedestrian.get(output.phase)
        if output.indication == "walk":
            self._check_conflicts(output)
        elif output.indication == "ped_clear":
            self._check_lasted(before, "walk", phase.walk_s, output, "pedestrian")
        else:
            self._check_lasted(before, "ped_clear", phase.ped_clear_s, output, "pedestrian")

    def _check_conflicts(self, output: Output) -> None:
        ring, barrier = self._place[output.phase]
        for other, shown in self._vehicle.items():
            compatible = self._place[other][0] != ring and self._place[other][1] == barrier
            if compatible or (other == output.phase and shown.indication != "yellow"):
                continue
            if shown.indication != "red":
                text = f"phase {output.phase} began while phase {other} was {shown.indication}"
                self._report(output.at_s, "conflict", text)
            else:
                self._check_lasted(shown, "red", self._phases[other].red_s, output, "clearance")

    def _check_lasted(self, before: Output | None, due: str, least_s: float, now: Output, rule: str) -> None:
        lasted_s = now.at_s - before.at_s if before and before.indication == due else 0
        if lasted_s < least_s - TOLERANCE_S:
            phase = (before or now).phase
            self._report(now.at_s, rule, f"phase {phase} had {lasted_s:.1f} s of {due}, not {least_s:g} s")

    def _report(self, at_s: float, rule: str, text: str) -> None:
        self.violations.append(Violation(at_s, rule, f"controller {self._controller.id}: {text}"))


def _allowed_rows(corridor: Corridor, controller: Controller) -> set[Row]:
    connection = controller.connection
    if connection is None or controller.fixed:
        return set()
    spares = connection.spare_patterns
    sequences = spares if connection.spare_sequences is None else connection.spare_sequences
    return {
        *(("pattern", number) for number in spares),
        *(("split table", number) for number in connection.spare_split_tables or spares),
        *(("sequence", number) for number in sequences),
        *(("action", corridor.action(controller, period)) for period in corridor.running),
    }
