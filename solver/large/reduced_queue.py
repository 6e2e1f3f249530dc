"""What all buffer sizes share: the kept states, and the basis on them."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from fluidq.solver.arrays import EPS
from fluidq.solver.errors import TooLargeError
from fluidq.solver.large.bounds import Bounds
from fluidq.solver.large.load import Load
from fluidq.solver.large.product import Product
from fluidq.solver.large.projection import Projection
from fluidq.solver.large.size import most_vectors, require_counts, require_size
from fluidq.solver.large.truncation import NEGLIGIBLE, Truncation, truncate

# Probabilities of a backlog. Below the first, rounding may leave some figures no digit, and below
# the second it leaves none any.
_RARE, _TOO_RARE = 1e-6, 1e-40
_LEAST_NEGLIGIBLE = 1e-40


class ReducedQueue:
    """Making one checks its size, and spends little memory.

    Above load 1 it is the free space that is solved for, so `falling_load` never has a mean drift
    above zero. There is no `projection` where the bounds say all that can be said.
    """

    @np.errstate(all="ignore")
    def __init__(self, load: Load, most_states: int, progress: Callable[[float], None]) -> None:
        require_counts(load, most_states)
        self.load, self._most_states, self._progress = load, most_states, progress
        self.falling_load = falling = load.mirrored() if load.mean_drift > 0 else load
        ends = np.zeros(1)
        self.busy_bound = float(Bounds(falling, 0.0, bufferless=True).evaluate(ends, ends)[1, 0])
        self._negligible = NEGLIGIBLE
        self._truncation = self._truncate() if load.chains else None

    @property
    def is_rare(self) -> bool:
        return min(self.busy_bound, math.exp(-self.depth / 2)) < _RARE

    @property
    def depth(self) -> float:
        """The far tail is about e^(−depth − γx)."""
        return self._truncation.depth if self._truncation else 0.0

    @property
    def rounding(self) -> float:
        """The least relative error to hope for. A probability is √πᵀu, and |u|² is about that."""
        return EPS * (self.load.stiffness + 2 / math.sqrt(self.busy_bound))

    @cached_property
    def projection(self) -> Projection | None:
        if self._truncation is None or not self.busy_bound > _TOO_RARE:
            return None
        product = Product(self.falling_load, self._truncation)
        return Projection(product, most_vectors(product.size, self._most_states), self._progress)

    def widen(self, factor: float) -> bool:
        """Starts again, with states that are rarer by this factor, if the limit allows."""
        if self._negligible <= _LEAST_NEGLIGIBLE:
            return False
        self._negligible *= factor
        try:
            self._truncation = self._truncate()
        except TooLargeError:
            self._negligible = 0.0
            return False
        del self.projection
        return True

    def _truncate(self) -> Truncation:
        load = self.falling_load
        if self.busy_bound > _TOO_RARE:
            truncation = truncate(load, load.decay_rate, self._negligible, self.busy_bound)
        else:
            truncation = truncate(load, 0.0)
        require_size(truncation, self._most_states)
        return truncation
