"""What a search has learned so far."""

import math
from bisect import insort
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

from fluidq.solver.errors import FluidError

# Measures that differ by less than this share count as equal: the solver promises no more.
_TIE = 1e-8


@dataclass(frozen=True)
class Trial:
    """The measure at one value, or the error that it has in place of one.

    `excess` is log(measure / bound), or minus that for a bound from below. Tails fall
    exponentially, so this is nearly a straight line.
    """

    value: float
    measure: float = math.nan
    excess: float = math.nan
    error: FluidError | None = None

    @property
    def meets(self) -> bool:
        return self.excess <= 0


@dataclass
class Trials:
    """All trials of one search, in `ordered` by value."""

    measure: Callable[[float], float]
    bound: float
    from_below: bool = False
    ordered: list[Trial] = field(default_factory=list)

    def at(self, value: float) -> Trial:
        """The trial of a value, which is made only once."""
        if known := [trial for trial in self.ordered if trial.value == value]:
            return known[0]
        try:
            measure = self.measure(value)
        except FluidError as error:
            # A traceback would keep the failed solve's matrices alive.
            trial = Trial(value, error=error.with_traceback(None))
        else:
            ratio = measure / self.bound
            excess = math.log(ratio) if ratio > 0 else -math.inf
            trial = Trial(value, measure, -excess if self.from_below else excess)
        insort(self.ordered, trial, key=lambda item: item.value)
        return trial

    @property
    def answered(self) -> list[Trial]:
        return [trial for trial in self.ordered if trial.error is None]

    def crossing(self, near: float) -> tuple[Trial, Trial] | None:
        """The nearest two answers in a row of which just one meets the bound."""
        pairs = [pair for pair in pairwise(self.answered) if pair[0].meets != pair[1].meets]
        return min(pairs, key=lambda pair: min(abs(t.value - near) for t in pair), default=None)

    def closest(self) -> list[Trial]:
        """The answers nearest to the bound: several, where the measure is level."""
        answered = self.answered
        least = min((abs(trial.excess) for trial in answered), default=0.0)
        return [trial for trial in answered if abs(trial.excess) <= least + _TIE]

    def beside(self, trial: Trial, side: int) -> Trial | None:
        """The next trial above (`side` 1) or below (−1)."""
        index = self.ordered.index(trial) + side
        return self.ordered[index] if 0 <= index < len(self.ordered) else None
