"""The values that a search has tried, and how each stands against the bounds."""

import math
from bisect import insort
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from fluidq.solver.errors import FluidError

# Measures that differ by less than this share count as equal: the solver promises no more.
_TIE = 1e-8
ROUNDING = 5e-14
"""A measure that passes its bound by no more than this share equals it, and so meets it."""


@dataclass(frozen=True)
class Bound:
    """A measure must stay within `limit` or, `from_below`, reach it."""

    limit: float
    from_below: bool = False

    def excess(self, measure: float) -> float:
        """log(measure / limit), with the sign that makes it positive where the bound is broken.

        Tails fall exponentially, so this is nearly a straight line in the value.
        """
        ratio = measure / self.limit
        excess = math.log(ratio) if ratio > 0 else -math.inf
        return -excess if self.from_below else excess


@dataclass(frozen=True)
class Evaluation:
    """The measures at one value, or the error that it has in place of them.

    `worst` is the index of the bound with the greatest excess, and `excess` is that bound's.
    """

    value: float
    measures: Sequence[float] = ()
    worst: int = 0
    excess: float = math.nan
    error: FluidError | None = None
    resolution: float = 0.0

    @property
    def measure(self) -> float:
        return self.measures[self.worst]

    @property
    def meets(self) -> bool:
        return self.excess <= ROUNDING

    @property
    def is_on_bound(self) -> bool:
        """Whether it meets the bound by less than an approximate measure can tell."""
        return -self.resolution < self.excess <= 0


Crossing = tuple[Evaluation, Evaluation]
"""Two answers in a row, in order of value, of which just one meets the bounds."""


@dataclass
class Evaluations:
    """All those of one search, in `ordered` by value. `measures` gives one for each bound."""

    measures: Callable[[float], Sequence[float]]
    bounds: Sequence[Bound]
    resolution: Callable[[float], float]
    ordered: list[Evaluation] = field(default_factory=list)

    def at(self, value: float) -> Evaluation:
        """Each value is evaluated only once."""
        if known := [each for each in self.ordered if each.value == value]:
            return known[0]
        try:
            measures = self.measures(value)
        except FluidError as error:
            # A traceback would keep the failed solve's matrices alive.
            found = Evaluation(value, error=error.with_traceback(None))
        else:
            excesses = list(map(Bound.excess, self.bounds, measures))
            worst = excesses.index(max(excesses))
            found = Evaluation(value, measures, worst, max(excesses), None, self.resolution(value))
        insort(self.ordered, found, key=lambda each: each.value)
        return found

    @property
    def answered(self) -> list[Evaluation]:
        return [each for each in self.ordered if each.error is None]

    def outermost(self, side: int) -> Evaluation:
        """The answer at the greatest value (`side` 1) or at the least (−1)."""
        return self.answered[-1 if side > 0 else 0]

    def crossing(self, side: int) -> Crossing | None:
        """The outermost one on this side."""
        pairs = [pair for pair in pairwise(self.answered) if pair[0].meets != pair[1].meets]
        return pairs[-1 if side > 0 else 0] if pairs else None

    def closest(self) -> list[Evaluation]:
        """The answers nearest to the bound: several, where the measure is flat."""
        answered = self.answered
        least = min((abs(each.excess) for each in answered), default=0.0)
        return [each for each in answered if abs(each.excess) <= least + _TIE]

    def beside(self, evaluation: Evaluation, side: int) -> Evaluation | None:
        """The next one above (`side` 1) or below (−1)."""
        index = self.ordered.index(evaluation) + side
        return self.ordered[index] if 0 <= index < len(self.ordered) else None
