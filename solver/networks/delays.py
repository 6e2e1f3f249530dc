"""The delays of a network that are no plain queue's, as `Delay` objects."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arguments import read_probabilities
from fluidq.solver.arrays import Floats
from fluidq.solver.delay import Delay
from fluidq.solver.errors import Notice
from fluidq.solver.networks.inverted_tail import METHOD, InvertedTail
from fluidq.solver.results import Diagnostics, Mass
from fluidq.solver.stationary.solution import Solution


@dataclass(frozen=True, eq=False)
class _Basis:
    """What a delay reports of the `total` behind it, and of its `tail` if any drop waits."""

    total: Solution
    tail: InvertedTail | None
    name: str

    @property
    def masses(self) -> tuple[Mass, ...]:
        return self.total.masses

    @property
    def diagnostics(self) -> Diagnostics:
        return with_inversion(self.total.diagnostics, self.tail.error if self.tail else 0.0)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        own = self.tail.notices(f"the delay of {self.name}") if self.tail else ()
        return (*self.total.warnings, *own)

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        """A `Delay` reads these at probability 1 only."""
        return np.full_like(read_probabilities(probabilities), np.inf if self.tail else 0.0)


def with_inversion(diagnostics: Diagnostics, error: float) -> Diagnostics:
    """`error` is 0 if nothing was inverted."""
    if not error:
        return diagnostics
    worst = max(diagnostics.error_estimate or 0.0, error)
    return replace(diagnostics, method=f"{diagnostics.method}; {METHOD}", error_estimate=worst)


def no_delay(total: Solution, name: str) -> Delay:
    return Delay(_Basis(total, None, name), 0.0, _tails(np.zeros_like, 1.0), 1.0)


def inverted_delay(
    total: Solution, name: str, tail: InvertedTail, undelayed: float, mean: float
) -> Delay:
    """The share `undelayed` of the drops never waits."""
    tails = _tails(lambda times: tail.at(times).values, undelayed)
    return Delay(_Basis(total, tail, name), mean, tails, 1.0)


def _tails(
    ccdf: Callable[[Floats], Floats], undelayed: float
) -> Callable[[Floats], tuple[Floats, Floats]]:
    def tails(times: Floats) -> tuple[Floats, Floats]:
        longer = ccdf(times)
        return np.where(times > 0, np.maximum(1 - longer, undelayed), undelayed), longer

    return tails
