"""The parts of a checked model, its regimes and the borders between them, with no default left."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.switches import Switch

_NEGLIGIBLE_DRIFT = 1e-30


class Boundary(StrEnum):
    """What a Brownian state does at level 0 or at the buffer."""

    REFLECTING = "reflecting"
    ABSORBING = "absorbing"


class Direction(StrEnum):
    """Where a state goes from a threshold when the drifts on both sides leave it open."""

    STAY = "stay"
    UP = "up"
    DOWN = "down"


@dataclass(frozen=True, eq=False)
class Drop:
    """The `share` of the `offered` inflow that is dropped before the buffer, by state."""

    offered: Floats
    share: Floats


@dataclass(frozen=True, eq=False)
class Regime:
    """The dynamics between two neighbouring borders. `inflow` is what is left after `drop`."""

    lower: float
    upper: float
    generator: Floats
    rates: Floats
    variances: Floats
    inflow: Floats | None = None
    outflow: Floats | None = None
    drop: Drop | None = None
    live: Mask | None = None
    """The states that the model's switches let occur here; None for all. See `live_states`."""

    @property
    def offered(self) -> Floats | None:
        """The inflow before `drop`."""
        return self.drop.offered if self.drop else self.inflow

    @property
    def dropped(self) -> Floats:
        """The rate at which fluid is dropped, by state."""
        return self.drop.offered * self.drop.share if self.drop else np.zeros(len(self.rates))

    def without_negligible_drifts(self) -> "Regime":
        """With a rate of 0 for each first-order state that, on the regime's scale, stands still.

        In the longest time between jumps, it goes under 1e-30 of the regime's width, and of what
        the fastest state goes in the shortest. A slab thin enough for it could underflow.
        """
        speeds = [abs(rate) for rate in self.rates.tolist() if rate]
        is_first_order = not np.count_nonzero(self.variances)
        if not speeds or (is_first_order and min(speeds) > _NEGLIGIBLE_DRIFT * max(speeds)):
            return self
        leaving = -self.generator.diagonal()
        if not (fastest := float(leaving.max())):
            return self
        step = max(speeds) / fastest + math.sqrt(float(self.variances.max()) / fastest)
        if (
            min(speeds)
            > (least := _NEGLIGIBLE_DRIFT * min(step, self.upper - self.lower)) * fastest
        ):
            return self
        slowest = float(self.generator.min(where=self.generator > 0, initial=math.inf))
        still = (abs(self.rates) <= least * slowest) & (self.variances == 0) & (leaving > 0)
        return replace(self, rates=np.where(still, 0.0, self.rates))

    def live_part(self) -> tuple[Indices, Floats, Floats]:
        """The live states, with their generator and rates.

        A regime that is never entered is given one falling state, so that it needs no special case.
        """
        if self.live is None:
            return np.arange(len(self.rates)), self.generator, self.rates
        if not len(states := self.live.nonzero()[0]):
            return np.zeros(1, np.intp), np.zeros((1, 1)), -np.ones(1)
        return states, self.generator.take(states, 0).take(states, 1), self.rates[states]


@dataclass(frozen=True, eq=False)
class Border:
    """Level 0, a threshold or a finite buffer.

    `choices` holds each state's `Boundary` at the two ends and its `Direction` at a threshold.
    `on_rise` acts when the level arrives from below, and `on_fall` when it arrives from above.
    """

    level: float
    generator: Floats
    choices: tuple[Boundary, ...] | tuple[Direction, ...]
    on_rise: Switch | None = None
    on_fall: Switch | None = None
    live: Mask | None = None
    """In a model with switches: the states that occur here, once the switch has acted."""
