"""What a chain's errors cost, and what calibration needs to know of them."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.traces.chain import Chain

# Too little capacity, then too much: how fast the cost bends up, and at how many units it stops.
_BENDS, _KNEES = (0.4, 0.1), (4.0, 3.0)


@dataclass(frozen=True, eq=False)
class Misfit:
    """Errors are in logarithms. `aim` lies on the safe side, and a miss of one `unit` costs about
    its weight: `below` if the chain needs too little, and `above` if too much."""

    aim: Floats | float
    unit: Floats | float
    below: Floats
    above: Floats

    def __call__(self, errors: Floats) -> tuple[float, Floats, Floats]:
        """The cost, the misses m, and the stiffnesses s for which d(cost) = 2 Σ s·m·dm.

        A miss costs its square, then more steeply, and from a few units on in proportion, so
        that a hopeless target does not spoil the others.
        """
        misses = errors - self.aim
        over, squares = misses > 0, (misses / self.unit) ** 2
        weights = np.where(over, self.above, self.below)
        bend, knee = np.take(_BENDS, over), np.take(_KNEES, over) ** 2
        within, beyond = np.minimum(squares, knee), np.sqrt(np.maximum(squares / knee, 1))
        slope = 1 + 2 * bend * within
        costs = within + bend * within**2 + 2 * slope * knee * (beyond - 1)
        return float(weights @ costs), misses, weights * slope / beyond / self.unit**2

    def beside(self, other: "Misfit", weight: float) -> "Misfit":
        """For these errors and then the other's, whose weights are multiplied by `weight`."""
        mine = np.broadcast_arrays(self.aim, self.unit, self.below, self.above)
        theirs = np.broadcast_arrays(
            other.aim, other.unit, weight * other.below, weight * other.above
        )
        return Misfit(*np.hstack((mine, theirs)))


class Needs(Protocol):
    """What one chain needs at some targets, as `errors` against what the trace needs."""

    chain: Chain
    errors: Floats
    misfit: Misfit
    cost: float

    def of(self, chain: Chain) -> Self:
        """Another chain at the same targets."""

    def jacobian(self) -> tuple[Floats, Floats]:
        """Of the errors: by log(jumps) at the chain's edges, and by its rates."""


class BothNeeds:
    """One chain at two sets of targets, of which the second counts by its `weight`."""

    def __init__(self, first: Needs, second: Needs, weight: float) -> None:
        self._first, self._second, self._weight = first, second, weight
        self.chain, self.misfit = first.chain, first.misfit.beside(second.misfit, weight)
        self.errors = np.concatenate((first.errors, second.errors))
        self.cost = first.cost + weight * second.cost

    def of(self, chain: Chain) -> "BothNeeds":
        return BothNeeds(self._first.of(chain), self._second.of(chain), self._weight)

    def jacobian(self) -> tuple[Floats, Floats]:
        (jumps, rates), (more_jumps, more_rates) = self._first.jacobian(), self._second.jacobian()
        return np.vstack((jumps, more_jumps)), np.vstack((rates, more_rates))
