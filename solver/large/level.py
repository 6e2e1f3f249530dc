"""The figures of a large multiplexer, each refined until it settles, with its error."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.linalg import LinAlgError

from fluidq.solver.arrays import EPS, Floats, Mask
from fluidq.solver.errors import NumericalFailureError
from fluidq.solver.large.backlog import Backlog, Resting, Tail
from fluidq.solver.large.bounds import Bounds
from fluidq.solver.large.load import Load
from fluidq.solver.large.product import RISING, Product
from fluidq.solver.large.profile import Profile
from fluidq.solver.large.projection import Projection
from fluidq.solver.large.size import require_size
from fluidq.solver.large.truncation import NEGLIGIBLE, truncate

Figures = Callable[[Backlog], Floats]

_SETTLED = 2e-9
_SAFETY = 5.0
_LEAST_ROUNDS, _MOST_ROUNDS = 3, 24
_UNRESOLVED = 0.1
_UNDERFLOW = 1e-290
# A queue that is busy less often than the first has figures that rounding may swamp, and one
# below the second has none that it spares.
_RARE, _TOO_RARE = 1e-6, 1e-40


class ReducedQueue:
    """What all buffer sizes share: the kept states, and the basis on them.

    Above load 1 it is the free space that is solved for, so `falling_load` never has a mean drift
    above zero. There is no `projection` where the bounds say all that can be said.
    """

    def __init__(self, load: Load, most_states: int, progress: Callable[[float], None]) -> None:
        self.load, self._progress = load, progress
        self.falling_load = falling = load.mirrored() if load.mean_drift > 0 else load
        ends = np.zeros(1)
        self.busy_bound = float(Bounds(falling, 0.0, bufferless=True).evaluate(ends, ends)[1, 0])
        self.truncation = None
        if load.chains:
            tilt = falling.decay_rate if self.busy_bound > _TOO_RARE else 0.0
            self.truncation = truncate(falling, tilt)
            require_size(self.truncation, most_states)

    @property
    def is_rare(self) -> bool:
        depth = self.truncation.depth if self.truncation else 0.0
        return min(self.busy_bound, math.exp(-depth / 2)) < _RARE

    @cached_property
    def projection(self) -> Projection | None:
        if self.truncation is None or not self.busy_bound > _TOO_RARE:
            return None
        return Projection(Product(self.falling_load, self.truncation), self._progress)


class Level:
    """The stationary level in one buffer. `error` covers every figure that has been settled.

    `uses_bounds` tells whether rounding swamped some figure, which was then taken from `Bounds`.
    """

    def __init__(self, queue: ReducedQueue, buffer: float) -> None:
        self.queue, self.buffer = queue, buffer
        self.error, self.uses_bounds = EPS, False
        self._profiles: dict[int, Profile] = {}

    @property
    def rounds(self) -> int:
        return len(self.queue.projection.rounds) - 1 if self.queue.projection else 0

    @np.errstate(all="ignore")
    def settle(self, figures: Figures, reach: float = 0.0, floor: float = _UNDERFLOW) -> Floats:
        """`figures` of the backlog, which concern levels up to `reach` or the usual ones.

        A figure's error is how far it moved in the last round, relative to its own size or to
        `floor`: a round gains a digit or two. One that does not settle answers for two rounds.
        """
        try:
            values, errors = self._refine(figures, floor)
        except LinAlgError:
            raise _failure() from None
        if (lost := ~(errors < _UNRESOLVED)).any():
            bounds, least = (figures(self._backlog(tail)) for tail in (self._bounds, Resting()))
            if not self.queue.is_rare and (bounds != least)[lost].any():
                raise _failure()
            gaps = abs(bounds - least) / np.maximum(np.maximum(bounds, least), floor)
            values, errors = np.where(lost, bounds, values), np.where(lost, gaps, errors)
            self.uses_bounds |= bool((gaps[lost] > _UNRESOLVED).any())
        self.error = max(self.error, min(errors.max(initial=0.0) + self._bias(reach), 1.0))
        return np.maximum(values, 0.0)

    def _refine(self, figures: Figures, floor: float) -> tuple[Floats, Floats]:
        if (projection := self.queue.projection) is None:
            values = figures(self._backlog(Resting()))
            return values, np.full(len(values), math.inf)
        if not self.buffer:
            product, rising = projection.product, projection.product.sides[RISING]
            loss = float(product.drifts[rising] @ product.root[rising] ** 2)
            values = figures(self._backlog(Resting(loss)))
            return values, np.zeros(len(values))
        while self.rounds < _LEAST_ROUNDS:
            projection.enrich(self._profile(self.rounds))
        history = [self._figures(figures, self.rounds - back) for back in (1, 0)]
        changes: list[Floats] = []
        while True:
            size = np.maximum(abs(history[-1]), floor)
            changes.append(np.nan_to_num(abs(history[-1] - history[-2]) / size, nan=math.inf))
            if not (unsettled := changes[-1] > _SETTLED).any():
                return history[-1], _SAFETY * changes[-1]
            if len(changes) > 1 and (self.rounds >= _MOST_ROUNDS or _stalled(changes, unsettled)):
                worst = np.max(changes[-3:], axis=0)
                return history[-1], _SAFETY * np.where(unsettled, worst, changes[-1])
            projection.enrich(self._profile(self.rounds))
            history.append(self._figures(figures, self.rounds))

    def _bias(self, reach: float) -> float:
        """The errors that every round shares: the dropped states, and the rounding of the rates.

        Both show in the slowest rate, which is also known from single sources. A tail at x has x
        times the error of that rate.
        """
        if (projection := self.queue.projection) is None:
            return 0.0
        load, modes = self.queue.falling_load, projection.rounds[-1]
        found, known = modes.rates[0].real, load.decay_rate
        doubt = abs(found - known) + 4 * EPS * found * abs(load.capacity / modes.mean_drift)
        reach = min(reach + 20 / found if math.isinf(self.buffer) else self.buffer, 700 / found)
        return float(100 * NEGLIGIBLE + 2 * doubt * reach + EPS * load.stiffness)

    def _figures(self, figures: Figures, round_: int) -> Floats:
        return figures(self._backlog(self._profile(round_)))

    def _profile(self, round_: int) -> Profile:
        assert self.queue.projection
        if round_ not in self._profiles:
            self._profiles[round_] = Profile(self.queue.projection.rounds[round_], self.buffer)
        return self._profiles[round_]

    def _backlog(self, tail: Tail) -> Backlog:
        return Backlog(tail, self.queue.load, self.buffer)

    @cached_property
    def _bounds(self) -> Bounds:
        return Bounds(self.queue.falling_load, self.buffer)


def _stalled(changes: list[Floats], unsettled: Mask) -> bool:
    """Whether the last two rounds have brought no figure much nearer."""
    if len(changes) < 3:
        return False
    gained = np.max(changes[-2:], axis=0) < np.min(changes[:-2], axis=0) / 1.5
    gained |= changes[-1] < np.min(changes[:-2], axis=0) / 10
    return not (gained & (changes[-1] < _UNRESOLVED) & unsettled).any()


def _failure() -> NumericalFailureError:
    return NumericalFailureError(
        "The answer for these sources did not settle, so it is withheld. Narrow the spread of "
        "their rates and durations."
    )
