"""The figures of a large multiplexer, each refined until it settles, with its error."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.linalg import LinAlgError

from fluidq.solver import tolerances
from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.errors import NumericalFailureError
from fluidq.solver.large.backlog import Backlog, Resting, Tail
from fluidq.solver.large.bounds import Bounds
from fluidq.solver.large.modes import Modes
from fluidq.solver.large.product import RISING
from fluidq.solver.large.profile import Profile
from fluidq.solver.large.reduced_queue import ReducedQueue
from fluidq.solver.large.truncation import NEGLIGIBLE

Figures = Callable[[Backlog], Floats]

_SETTLED = 5e-9
_SAFETY = 10.0
_NARROW_EDGE = 1e-15
_LEAST_ROUNDS, _MOST_ROUNDS = 3, 24
_UNRESOLVED = 0.1
_DEEP = 36.0


class Level:
    """The stationary level in one buffer. `error` covers every figure that has been settled.

    `uses_bounds` is set if rounding left some figure no digit, which was then taken from `Bounds`.
    """

    def __init__(self, queue: ReducedQueue, buffer: float) -> None:
        self.queue, self.buffer = queue, buffer
        self.error, self.uses_bounds = 1000 * NEGLIGIBLE, False
        self.ran_out_of_room = False
        self._profiles: dict[Modes, Profile] = {}
        self._edge: float | None = None

    @property
    def rounds(self) -> int:
        return len(self.queue.projection.rounds) - 1 if self.queue.projection else 0

    @np.errstate(all="ignore")
    def settle(
        self, figures: Figures, reach: float = 0.0, floor: float = tolerances.NEGLIGIBLE
    ) -> Floats:
        """`figures` of the backlog, which concern levels up to `reach` or the usual ones.

        A figure's error is how far it moved in the last round, relative to its own size or to
        `floor`: a round gains a digit or two. One that stalls answers for three rounds.
        """
        try:
            values, errors = self._refine(figures, floor)
            while self._edge is None:
                self._edge = self._edge_share()
                if self._edge > _SETTLED and self.queue.widen(_NARROW_EDGE / self._edge):
                    self._profiles, self._edge = {}, None
                    values, errors = self._refine(figures, floor)
        except LinAlgError:
            raise _failure() from None
        if (lost := ~(errors < _UNRESOLVED)).any():
            bounds, least = (figures(self._backlog(tail)) for tail in (self._bounds, Resting()))
            if not (self.queue.is_rare or self._has_busy_settled()):
                raise _failure()
            gaps = abs(bounds - least) / np.maximum(np.maximum(bounds, least), floor)
            values, errors = np.where(lost, bounds, values), np.where(lost, gaps, errors)
            self.uses_bounds |= bool((gaps[lost] > _UNRESOLVED).any())
        self.error = max(self.error, min(float(errors.max(initial=0.0)) + self._bias(reach), 1.0))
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
            if not projection.enrich(self._profile(self.rounds)):
                raise _failure()
        # In a far tail two rounds can agree by chance of rounding, so three must agree there.
        agreeing = 2 if self.queue.depth > _DEEP else 1
        history = [self._figures(figures, self.rounds - back) for back in range(agreeing, -1, -1)]
        while True:
            sizes = np.maximum(np.abs(history[1:]), floor)
            changes = np.nan_to_num(abs(np.diff(history, axis=0)) / sizes, nan=math.inf)
            change = changes[-agreeing:].max(axis=0)
            if not (unsettled := change > max(_SETTLED, self.queue.rounding)).any():
                return history[-1], _SAFETY * change
            if self.rounds >= _MOST_ROUNDS or _stalled(changes[agreeing - 1 :]):
                worst = changes[-3:].max(axis=0) / 2
                return history[-1], _SAFETY * np.where(unsettled, worst, change)
            if not projection.enrich(self._profile(self.rounds)):
                self.ran_out_of_room = True
                return history[-1], _SAFETY * np.where(unsettled, 4 * change, change)
            history = [*history[-4:], self._figures(figures, self.rounds)]

    def _has_busy_settled(self) -> bool:
        """If so, a figure that has not is a far tail, and the method has not failed outright."""
        if self.queue.projection is None:
            return True
        at = np.zeros(1), np.full(1, self.buffer)
        old, new = (self._profile(self.rounds - back).evaluate(*at)[1, 0] for back in (1, 0))
        return bool(abs(old - new) < 1e-4 * new)

    def _edge_share(self) -> float:
        if (projection := self.queue.projection) is None or not self.buffer:
            return 0.0
        return projection.edge_share(self._profile(self.rounds))

    def _bias(self, reach: float) -> float:
        """The errors that every round shares: the dropped states, and the rounding of the rates.

        The first shows on the edge of the kept states. Both show in the slowest rate, which is
        also known from single sources. A tail at x has x times the error of that rate.
        """
        if (projection := self.queue.projection) is None or not self.buffer:
            return 0.0
        load, modes = self.queue.falling_load, projection.rounds[-1]
        found, known = modes.rates[0].real, load.decay_rate
        doubt = abs(found - known) + 16 * EPS * found * abs(load.capacity / modes.mean_drift)
        reach = min(reach + 20 / found if math.isinf(self.buffer) else self.buffer, 700 / found)
        dropped = 1000 * NEGLIGIBLE + _SAFETY * (self._edge or 0.0)
        return float(dropped + 2 * doubt * reach + self.queue.rounding)

    def _figures(self, figures: Figures, round_: int) -> Floats:
        return figures(self._backlog(self._profile(round_)))

    def _profile(self, round_: int) -> Profile:
        assert self.queue.projection
        if (modes := self.queue.projection.rounds[round_]) not in self._profiles:
            self._profiles[modes] = Profile(modes, self.buffer)
        return self._profiles[modes]

    def _backlog(self, tail: Tail) -> Backlog:
        return Backlog(tail, self.queue.load, self.buffer)

    @cached_property
    def _bounds(self) -> Bounds:
        return Bounds(self.queue.falling_load, self.buffer)


def _stalled(changes: Floats) -> bool:
    """Whether the last two rounds have gained next to none of the digits that were lacking."""
    lacking = [np.log(np.clip(each, _SETTLED, 1.0) / _SETTLED).sum() for each in changes[-3:]]
    return len(lacking) == 3 and bool(min(lacking[1:]) > 0.95 * lacking[0])


def _failure() -> NumericalFailureError:
    return NumericalFailureError(
        "The answer for these sources did not settle, so it is withheld. Narrow the spread of "
        "their rates and durations."
    )
