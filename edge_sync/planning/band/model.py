"""The multi-path band model: Eqs. 1 to 5 and 18 to 20, over the signals' greens.

Offsets are not variables. The first link between two signals sets the offset of one from the other, and only
a further link closes a loop and needs an integer.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from edge_sync.planning.band.problem import BandProblem
from edge_sync.planning.band.program import Program, Sum, total
from edge_sync.planning.band.signals import FixedSignal, Green, TimedSignal
from edge_sync.planning.band_geometry import Course, StopLine

CORRIDOR_CLOCK = None
"""What the offsets of fixed controllers, and of all that are linked to them, are counted from."""


class Passage(NamedTuple):
    """A band at one stop line."""

    line: StopLine
    edge: Sum
    """When its leading edge passes, on the controller's own clock: r + w in Eqs. 4 and 5."""


class PathBand(NamedTuple):
    """A path's variables."""

    course: Course
    width: Sum
    kept: Sum
    passages: list[Passage]


class BandModel:
    """The program for a problem, and the sums by which to read its solution."""

    def __init__(self, problem: BandProblem) -> None:
        self.problem = problem
        self.program = Program()
        self.program.warm = True
        self.z = self._cycle()
        self.courses = _courses(problem)
        self.signals = {each.id: self._signal(each.id) for each in problem.corridor.controllers}
        self.timed = {name: each for name, each in self.signals.items() if isinstance(each, TimedSignal)}
        self.offsets = dict.fromkeys(self.signals, Sum())
        """Theta: when each controller's own clock starts."""
        self._counted_from = {name: name if name in self.timed else CORRIDOR_CLOCK for name in self.signals}
        self.bands = [self._band(course) for course in self.courses if self._passable(course)]
        for band in self.bands:
            for here, there in pairwise(band.passages):
                self._progression(here, there)
        self._objective()

    def _cycle(self) -> Sum:
        """Eq. 18."""
        shortest_s, longest_s = self.problem.cycles_s
        return self.program.variable(1 / longest_s, 1 / shortest_s, 1 / self.problem.start.cycle_s)

    def _objective(self) -> None:
        """Eq. 1."""
        self.widths = total(self.problem.weight(band.course.name) * band.width for band in self.bands)
        self.program.objective = self.widths
        if steadiness := self.problem.steadiness:
            self.program.objective -= steadiness * total(each.unsteadiness() for each in self.timed.values())

    def _signal(self, name: str) -> FixedSignal | TimedSignal:
        lines = [line for course in self.courses for line in course.stop_lines if line.controller.id == name]
        used = list(dict.fromkeys(line.phases for line in lines if line.phases))
        controller, (shortest_s, longest_s) = self.problem.corridor.controller(name), self.problem.cycles_s
        if not controller.fixed:
            return TimedSignal(self.program, self.z, self.problem, name, used)
        plan = self.problem.start.controller(name)
        # No band can count on a fixed controller while the cycle may change.
        return FixedSignal(
            controller, plan.model_copy(update={"free": plan.free or shortest_s < longest_s}), longest_s, used
        )

    def _greens(self, line: StopLine) -> list[Green] | None:
        """None where the movement never stops."""
        return self.signals[line.controller.id].greens.get(line.phases) if line.phases else []

    def _passable(self, course: Course) -> bool:
        return all(self._greens(line) != [] for line in course.stop_lines)

    def _band(self, course: Course) -> PathBand:
        """A path is dropped, with no band and no hold on the offsets, or has a band of a useful width."""
        stops = [(line, greens) for line in course.stop_lines if (greens := self._greens(line))]
        longest = [max(self.program.span(green.length)[1] for green in greens) for _, greens in stops]
        widest = max(0, min(longest, default=1))
        required_s = self.problem.required_s.get(course.name)
        now = course.band(
            {each.id: each for each in self.problem.start.controllers}, self.problem.start.cycle_s
        )
        useful = now.width_s > 0 and now.width_s >= self.problem.min_band_s
        width = self.program.variable(0, widest)
        kept = self.program.variable(0 if required_s is None else 1, 1, useful, whole=True)
        self.program.at_most(width, widest * kept)
        least = (self.problem.min_band_s if required_s is None else required_s) * self.z
        self.program.at_most(least - self.program.span(least)[1] * (1 - kept), width)
        middle_s = now.starts_s[0] + now.width_s / 2 if now.width_s else 0
        passages = [self._interference(line, greens, width, kept, middle_s) for line, greens in stops]
        return PathBand(course, width, kept, passages)

    def _interference(
        self, line: StopLine, greens: list[Green], width: Sum, kept: Sum, leaves_s: float
    ) -> Passage:
        """Eqs. 2 and 3: a kept band lies within one green, behind the queue.

        The guesses follow a vehicle that starts along the path at `leaves_s` in the warm start.
        """
        program, signal = self.program, self.signals[line.controller.id]
        period = 1 / signal.repeats
        opens = [green.start + line.queue_s * self.z for green in greens]
        passes = (leaves_s + line.after_s - signal.zero_s) / self.problem.start.cycle_s
        wait, met = min(((passes - program.guess(each)) % period, k) for k, each in enumerate(opens))
        if len(greens) == 1:
            edge, picks, overhang = opens[0] + program.variable(0, period, wait), [kept], 0.0
        else:
            lows, highs = zip(*map(program.span, opens), strict=True)
            edge = program.variable(min(lows), max(highs) + period, program.guess(opens[met]) + wait)
            picks = [
                program.variable(0, 1, program.guess(kept) * (k == met), True) for k in range(len(greens))
            ]
            overhang = program.span(width)[1]
            program.equal(total(picks), kept)
            for pick, each in zip(picks, opens, strict=True):
                self._only_if(pick, each - edge)
        for pick, green in zip(picks, greens, strict=True):
            late = edge - green.start - green.length
            program.at_most(late + width, (program.span(late)[1] + overhang) * (1 - pick))
            for gap in green.gaps:
                self._only_if(pick, gap)
        lap = round((passes - program.guess(edge)) / period) % signal.repeats
        return Passage(line, edge + program.variable(0, signal.repeats - 1, lap, whole=True) * period)

    def _only_if(self, binary: Sum, excess: Sum) -> None:
        self.program.at_most(excess, self.program.span(excess)[1] * (1 - binary))

    def _progression(self, here: Passage, there: Passage) -> None:
        """Eqs. 4 and 5, with Eqs. 19 and 20 or 23 and 24: a band takes the travel time over each link."""
        upstream, downstream = here.line.controller.id, there.line.controller.id
        travel = (there.line.after_s - here.line.after_s) * self.z
        loop = self.offsets[upstream] + here.edge + travel - self.offsets[downstream] - there.edge
        ours, theirs = self._counted_from[upstream], self._counted_from[downstream]
        if ours == theirs:
            low, high = self.program.span(loop)
            guess = round(self.program.guess(loop))
            laps = self.program.variable(math.ceil(low - 1e-9), math.floor(high + 1e-9), guess, whole=True)
            self.program.equal(loop, laps)
            return
        moved, onto, shift = (ours, theirs, loop * -1) if theirs is CORRIDOR_CLOCK else (theirs, ours, loop)
        for name, clock in self._counted_from.items():
            if clock == moved:
                self.offsets[name] += shift
                self._counted_from[name] = onto


def _courses(problem: BandProblem) -> list[Course]:
    """The paths that matter to the objective or are required, longest first."""
    paths = [p for p in problem.corridor.paths if problem.weight(p.name) or p.name in problem.required_s]
    paths.sort(key=lambda path: (-len(path.steps), -problem.weight(path.name)))
    return [Course(problem.corridor, path, problem.travel_s) for path in paths]
