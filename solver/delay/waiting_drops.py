"""Drops that wait in a first-order queue, followed from event to event until they are served.

A drop that arrives at level x leaves once x more has been served. Meanwhile the queue runs on, and
later arrivals move the level and so the server. Places are numbered border 0, regime 0, border 1, …
"""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.model import FluidModel
from fluidq.solver.stationary.borders import roles_of
from fluidq.solver.stationary.measures import admitted_at_rest

Seeds = NDArray[np.uint64]


@dataclass(eq=False)
class Drops:
    """Each has its own stream of random numbers, so that a small change of the model moves few."""

    place: Indices
    state: Indices
    level: Floats
    ahead: Floats
    """The fluid that is still to be served before the drop."""
    waited: Floats
    hazard: Floats
    """A unit exponential, less the integral of the rate of jumps since the last one."""
    seed: Seeds
    weight: Floats
    batch: Indices

    def __getitem__(self, chosen: Mask | Indices) -> "Drops":
        return Drops(*(column[chosen] for column in vars(self).values()))

    @classmethod
    def joined(cls, parts: list["Drops"]) -> "Drops":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def uniform(self, chosen: Indices) -> Floats:
        """The next number in (0, 1) of these streams (SplitMix64; Steele et al., 2014)."""
        self.seed[chosen] = bits = self.seed[chosen] + np.uint64(0x9E3779B97F4A7C15)
        return ((scrambled(bits) >> np.uint64(12)) + 0.5) * 2.0**-52

    def restart_hazard(self, chosen: Indices) -> None:
        self.hazard[chosen] = -np.log(self.uniform(chosen))


def scrambled(bits: Seeds) -> Seeds:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


class Choices:
    """Draws a column from rows of weights, by one search in all their running sums."""

    def __init__(self, weights: "csr_array[np.float64]") -> None:
        self.totals: Floats = weights.sum(axis=1)
        rows = np.repeat(np.arange(len(self.totals)), np.diff(weights.indptr))
        self._sums = np.append(0.0, (weights.data / self.totals[rows]).cumsum())
        self._starts, self._columns = weights.indptr, weights.indices.astype(np.intp)

    def draw(self, rows: Indices, uniform: Floats) -> Indices:
        first, end = self._starts[rows], self._starts[rows + 1]
        found = self._sums.searchsorted(self._sums[first] + uniform) - 1
        return np.asarray(self._columns[found.clip(first, end - 1)])


class Motion:
    """A model's rules as tables by place and state."""

    def __init__(self, model: FluidModel) -> None:
        regimes, borders, roles, size = model.regimes, model.borders, roles_of(model), model.size
        count = len(regimes) + len(borders)
        self.speed, self.admitted, self.served = np.zeros((3, count, size))
        self.speed[1::2] = [regime.rates for regime in regimes]
        self.admitted[::2] = self.served[::2] = admitted_at_rest(model)
        self.admitted[1::2] = np.array([regime.inflow for regime in regimes])
        self.served[1::2] = np.array([regime.outflow for regime in regimes])
        self._goes_to = np.arange(count).repeat(size).reshape(count, size)
        self._goes_to[::2] += (roles.above > 0) * 1 - (roles.below > 0)
        self.ends = np.array([*(regime.lower for regime in regimes), model.buffer])

        generators = [(regimes if p % 2 else borders)[p // 2].generator for p in range(count)]
        distinct = {id(generator): generator for generator in generators}
        self._first_row = size * np.array([[*distinct].index(id(each)) for each in generators])
        self._jumps = Choices(vstack([csr_array(g.clip(0.0)) for g in distinct.values()], "csr"))
        self.jump_rate = self._jumps.totals[self._first_row[:, None] + np.arange(size)]
        switches = (switch for border in borders for switch in (border.on_fall, border.on_rise))
        matrices = (switch.matrix(size) if switch else np.eye(size) for switch in switches)
        self._switches, self._size = Choices(vstack([*map(csr_array, matrices)], "csr")), size

    def run(self, drops: Drops, until: float) -> tuple[Drops, Drops, int]:
        """Those served by the time `until`, those that still wait then, and the count of events."""
        served, waiting, events = [], [], 0
        while True:
            is_served, is_late = self._step(drops, until)
            events += len(is_served)
            served.append(drops[is_served.nonzero()[0]])
            waiting.append(drops[is_late.nonzero()[0]])
            if not len(going := (~(is_served | is_late)).nonzero()[0]):
                return Drops.joined(served), Drops.joined(waiting), events
            drops = drops[going] if len(going) < len(is_served) else drops

    def _step(self, drops: Drops, until: float) -> tuple[Mask, Mask]:
        """Moves each drop on to its next event. Which are served, and which reach `until`?"""
        pair = drops.place * self._size + drops.state
        speed, service, rate = (t.take(pair) for t in (self.speed, self.served, self.jump_rate))
        border = (drops.place >> 1) + (speed > 0)
        to_border = np.where(speed == 0, np.inf, abs((self.ends[border] - drops.level) / speed))
        to_jump, to_end, to_until = drops.hazard / rate, drops.ahead / service, until - drops.waited
        duration = np.fmin(np.fmin(to_border, to_jump), np.fmin(to_end, to_until))
        drops.level += speed * duration
        drops.ahead -= service * duration
        drops.hazard -= rate * duration
        drops.waited += duration
        # An empty buffer has served every drop, whatever rounding has left ahead of it.
        arrives = to_border == duration
        is_served = (to_end == duration) | (drops.ahead <= 0) | (arrives & (border == 0))
        is_late = (to_until == duration) & ~is_served
        goes_on = ~(is_served | is_late)

        hit = (arrives & goes_on).nonzero()[0]
        rows = (2 * border[hit] + (speed[hit] > 0)) * self._size + drops.state[hit]
        drops.state[hit] = self._switches.draw(rows, drops.uniform(hit))
        drops.level[hit], drops.place[hit] = self.ends[border[hit]], 2 * border[hit]
        jumped = (~arrives & goes_on).nonzero()[0]
        rows = self._first_row[drops.place[jumped]] + drops.state[jumped]
        drops.state[jumped] = self._jumps.draw(rows, drops.uniform(jumped))
        drops.restart_hazard(jumped)
        drops.place = self._goes_to.take(drops.place * self._size + drops.state)
        return is_served, is_late
