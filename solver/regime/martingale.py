"""Martingale identities that restore the drift where rounding errors have grown.

While the level diffuses, its drift shows only in the small difference between a slab's two
crossing fluxes, and each doubling doubles the relative error of that difference. With πQ = 0,
d = πr and r + Qg = d·1, the process level + g(state) − d·time is a martingale. Stopping it when it
leaves a slab of width h gives each crossing flux anew (Doob's optional stopping theorem):

    h·(flux across) = s ± (E[g(start) − g(end)] + d·E[time inside]).

It holds without killing, for a generator with one closed class.
"""

import math
from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.mmatrix import inverse
from fluidq.solver.linalg.stationary_vector import stationary_vectors
from fluidq.solver.regime.censoring import CensoredRegime
from fluidq.solver.regime.slab import ASCENT, DESCENT, TIME, Slab


def restore_drift(slab: Slab) -> None:
    """Correct the Brownian entries by h·(flux across) = s + drift along − drift against."""
    censored = slab.censored
    rising, ups, brownian = censored.rising, censored.ups, censored.brownian
    for crossing, rewards, along, against in (
        (slab.up[:, rising:], slab.rewards[:, rising:ups], ASCENT, DESCENT),
        (slab.down[:, :brownian], slab.rewards[:, ups : ups + brownian], DESCENT, ASCENT),
    ):
        gain, loss = censored.diffusion[:, rising:ups] + rewards[..., along], rewards[..., against]
        factor = (gain - loss) / (slab.width[:, None] * crossing.sum(axis=-1))
        crossing *= np.where(2 * loss < gain, factor, 1.0)[..., None]


@dataclass(frozen=True, eq=False)
class Potential:
    """The mean drift d and the g that make level + g(state) − d·time a martingale, by regime.

    `bound` is the size of the terms that cancel in g: infinite where there is no single d.
    """

    drift: Floats
    values: Floats
    bound: Floats

    @classmethod
    def of(cls, censored: CensoredRegime) -> "Potential":
        generators, rates, moving = censored.uncensored
        rows = map(_solve_poisson, generators, rates)
        drift, values, bound = map(np.array, zip(*rows, strict=True))
        return cls(drift, values[:, moving], bound[:, moving])

    def restore(self, slab: Slab, most_cancellation: Floats) -> None:
        """Correct a slab so narrow that the level's fluctuations still outweigh its mean drift."""
        censored = slab.censored
        ups, downs = np.arange(censored.ups), np.arange(censored.rising, censored.size)
        exits = np.concatenate((ups, downs))
        times = np.split(slab.rewards[..., TIME], [censored.ups], axis=1)
        for sign, own, time, crossing, fluxes in (
            (1.0, ups, times[0], slab.up, (slab.up, slab.back_down)),
            (-1.0, downs, times[1], slab.down, (slab.back_up, slab.down)),
        ):
            moves = np.concatenate(fluxes, axis=-1) * (own[:, None] != exits)
            gained = np.vecdot(moves, self.values[:, own, None] - self.values[:, None, exits])
            size = np.vecdot(moves, self.bound[:, own, None] + self.bound[:, None, exits])
            drifted = self.drift[:, None] * time
            across = censored.diffusion[:, own] + sign * (gained + drifted)
            sound = (abs(drifted) < 4 * across) & (size < most_cancellation[:, None] * across)
            factor = across / (slab.width[:, None] * crossing.sum(axis=-1))
            crossing *= np.where(sound & (abs(factor - 1) < 1e-3), factor, 1.0)[..., None]


def _solve_poisson(generator: Floats, rates: Floats) -> tuple[float, Floats, Floats]:
    """d and g with r + Qg = d, and a bound for g."""
    vectors = stationary_vectors(generator)
    if len(vectors) > 1:
        return 0.0, np.zeros_like(rates), np.full_like(rates, math.inf)
    (vector,), (values, bound) = vectors, np.zeros((2, len(rates)))
    others = np.arange(len(rates)) != vector.argmax()
    times = inverse(generator[np.ix_(others, others)], generator[others, vector.argmax()])
    values[others] = times @ (rates - vector @ rates)[others]
    bound[others] = times @ abs(rates[others])
    # vector·rates cancels. But r + Qg is nearly constant, so summed exactly its mean does not.
    jumps = generator * (1 - np.eye(len(rates)))
    terms = np.hstack(
        (rates[:, None], *_products(jumps, values), *_products(jumps, -values[:, None]))
    )
    if not np.isfinite(terms).all():
        return 0.0, np.zeros_like(rates), np.full_like(rates, math.inf)
    return float(vector @ [math.fsum(row.tolist()) for row in terms]), values, bound


def _products(left: Floats, right: Floats) -> list[Floats]:
    """Four arrays that add up to left·right with no rounding (Dekker's splitting)."""
    return [a * b for a in _halves(left) for b in _halves(right)]


def _halves(values: Floats) -> tuple[Floats, Floats]:
    scaled = values * (2.0**27 + 1)
    high = scaled - (scaled - values)
    return high, values - high
