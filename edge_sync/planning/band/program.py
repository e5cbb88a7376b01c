"""A mixed-integer program that belongs to no solver. The child process imports this, so it stays light."""

from collections.abc import Iterable
from typing import NamedTuple

Term = tuple[int, ...]
"""The variables multiplied in one term: none, one, or a choice's binary and then a bounded variable."""


class Limits(NamedTuple):
    """Who solves, and when to stop. Only the time limit makes a result depend on the machine."""

    solver: str = "auto"
    time_limit_s: float = 60
    seed: int = 0
    gap: float = 1e-4
    nodes: int | None = None


class Report(NamedTuple):
    """A solver's best solution so far, or its last word."""

    status: str
    """One of: searching, optimal, time limit, node limit, infeasible, licence, failed."""
    values: list[float] | None = None
    objective: float | None = None
    bound: float | None = None
    detail: str = ""


class Sum:
    """A sum of terms, with arithmetic."""

    def __init__(self, terms: Iterable[tuple[Term, float]] = ()) -> None:
        added: dict[Term, float] = {}
        for term, factor in terms:
            added[term] = added.get(term, 0.0) + factor
        self.terms = {term: factor for term, factor in added.items() if abs(factor) > 1e-12}

    def __add__(self, other: "Sum | float") -> "Sum":
        return total((self, other))

    def __mul__(self, other: "Sum | float") -> "Sum":
        return Sum((a + b, x * y) for a, x in self.terms.items() for b, y in _terms(other))

    def __sub__(self, other: "Sum | float") -> "Sum":
        return self + other * -1

    def __rsub__(self, other: float) -> "Sum":
        return self * -1 + other

    __radd__ = __add__
    __rmul__ = __mul__

    @property
    def index(self) -> int:
        """The number of the variable that this sum consists of."""
        ((index,),) = self.terms
        return index

    def at(self, values: list[float]) -> float:
        result = 0.0
        for term, factor in self.terms.items():
            for index in term:
                factor *= values[index]
            result += factor
        return result


def total(parts: Iterable[Sum | float]) -> Sum:
    return Sum(term for part in parts for term in _terms(part))


def _terms(part: Sum | float) -> Iterable[tuple[Term, float]]:
    return part.terms.items() if isinstance(part, Sum) else [((), part)]


class Variable(NamedTuple):
    low: float
    high: float
    whole: bool


class Row(NamedTuple):
    """The terms add up to `value`, or to no more than it."""

    terms: dict[Term, float]
    equal: bool
    value: float


class Program:
    """Maximise a linear objective over bounded variables."""

    def __init__(self) -> None:
        self.variables: list[Variable] = []
        self.rows: list[Row] = []
        self.choices: list[list[int]] = []
        """Sets of binaries of which exactly one is 1."""
        self.objective = Sum()
        self.guesses: list[float] = []
        """A value for each variable, which need not be feasible."""
        self.warm = False
        """Whether the solver should complete a first solution from the guesses of the whole variables."""

    @property
    def start(self) -> dict[int, float]:
        return {k: self.guesses[k] for k, each in enumerate(self.variables) if self.warm and each.whole}

    def variable(self, low: float, high: float, guess: float = 0, whole: bool = False) -> Sum:
        """A new variable, or a constant if its bounds leave no room."""
        if abs(high - low) < 1e-12:
            return total([low])
        self.variables.append(Variable(low, high, whole))
        self.guesses.append(min(max(guess, low), high))
        return Sum([((len(self.variables) - 1,), 1.0)])

    def choice(self, count: int) -> list[Sum]:
        """Binaries that pick one alternative, at a guess the first. Each may multiply a bounded variable."""
        if count == 1:
            return [total([1])]
        binaries = [self.variable(0, 1, k == 0, whole=True) for k in range(count)]
        self.choices.append([binary.index for binary in binaries])
        self.equal(total(binaries), 1)
        return binaries

    def equal(self, left: Sum, right: Sum | float) -> None:
        self._add(left - right, equal=True)

    def at_most(self, left: Sum, right: Sum | float) -> None:
        self._add(left - right, equal=False)

    def guess(self, value: Sum) -> float:
        return value.at(self.guesses)

    def span(self, linear: Sum) -> tuple[float, float]:
        """The least and the most that a linear sum can be, by its variables' bounds alone."""
        ends = [
            sorted(factor * end for end in (self.variables[term[0]][:2] if term else (1, 1)))
            for term, factor in linear.terms.items()
        ]
        return sum(low for low, _ in ends), sum(high for _, high in ends)

    def _add(self, difference: Sum, equal: bool) -> None:
        terms = dict(difference.terms)
        value = -terms.pop((), 0.0)
        if terms or value < -1e-9 or (equal and value > 1e-9):
            self.rows.append(Row(terms, equal, value))


def linearised(program: Program) -> Program:
    """The same program without products; its first variables are the original ones.

    A variable that a choice multiplies is cut into one part per binary. A part is 0 unless its binary is 1,
    so the chosen part is the whole variable. This is exact, and the convex hull of each product.
    """
    linear = Program()
    linear.variables, linear.objective = list(program.variables), program.objective
    choice_of = {binary: choice for choice in program.choices for binary in choice}
    parts: dict[Term, Sum] = {}

    def part(binary: int, index: int) -> Sum:
        if (binary, index) not in parts:
            low, high, _ = program.variables[index]
            for each in choice_of[binary]:
                parts[each, index] = linear.variable(min(low, 0), max(high, 0))
                linear.at_most(Sum([((each,), low)]), parts[each, index])
                linear.at_most(parts[each, index], Sum([((each,), high)]))
            linear.equal(total(parts[each, index] for each in choice_of[binary]), Sum([((index,), 1.0)]))
        return parts[binary, index]

    for row in program.rows:
        terms = Sum(((part(*t).index,) if len(t) == 2 else t, f) for t, f in row.terms.items())
        linear.rows.append(row._replace(terms=terms.terms))
    return linear
