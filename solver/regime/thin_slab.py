"""The density equation across a slab so thin that its Taylor series converges at once.

With the flux g = fR − f′S, the equation f′R − f″S = fQ (Horváth and Telek, §2.1) is of first order:

    g′ = fQ,    f′S = fR − g,    or y′ = yA, so that y(1) = y(0)·exp(A).

A is (k, d, d), where d counts each Brownian state twice. The densities are given where they enter,
at opposite ends, and one linear solve turns exp(A) into the fluxes that leave. It is well
conditioned because the width keeps ‖A‖ ≤ 1.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.linalg.mmatrix import diagonal, plain_inverse
from fluidq.solver.regime.censoring import CensoredRegime

Items = int | slice | Indices

_MOST_TERMS = 36
_MANY_BROWNIAN = 24  # With fewer, the calls cost more than the products that they save.
_LEAST_SPARSE, _SPARSITY = 96, 30  # With so many states, and one entry in so many not 0.
INVERSE_FACTORIALS = np.array([1 / math.factorial(k) for k in range(200)])


@dataclass(frozen=True, eq=False)
class ThinSlab:
    """y' = yA on 0 ≤ ξ ≤ 1, where x = ξ·width and the rows of A sum to at most 1 in size.

    y is in units of flux, which frees A of the caller's units. It lists the scaled densities of
    the up states, the downward fluxes of the Brownian states and those of the falling states.
    An *entry* vector lists the densities that enter: up states at the bottom, then down states
    at the top.
    """

    censored: CensoredRegime
    width: Floats
    scale: Floats
    """Flux for a unit of density, by moving state."""
    densities: Indices
    """Where y holds each moving state's scaled density."""
    system: Floats
    mean_flow: Floats
    """The mean of exp(Aξ) over the slab."""
    bottom: Floats
    """From an entry to the net downward flux of each down state at the bottom."""
    top: Floats
    """From an entry to the net upward flux of each up state at the top."""
    terms: int

    def rewards(self, rates: Floats, item: Items = slice(None)) -> Floats:
        """From an entry to what is earned inside, for columns of `rates` by moving state."""
        times = (self.width[:, None] / self.scale)[item, :, None]
        columns = np.zeros((*rates.shape[:-2], self.system.shape[-1], rates.shape[-1]), rates.dtype)
        columns[..., self.densities, :] = rates * times
        return self.by_entry(self.mean_flow[item] @ columns, item)

    def by_entry(self, columns: Floats, item: Items = slice(None)) -> Floats:
        """Columns that multiply y(0), as columns that multiply an entry."""
        ups = self.censored.ups
        found = self.bottom[item] @ columns[..., ups:, :]
        found[..., :ups, :] += self.scale[item, :ups, None] * columns[..., :ups, :]
        return found

    def at_bottom(self, entries: Floats, item: Items = slice(None)) -> Floats:
        """y(0) for rows of entries."""
        ups = self.censored.ups
        entering = entries[..., :ups] * self.scale[item, None, :ups]
        return np.concatenate((entering, entries @ self.bottom[item]), axis=-1)

    def at_top(self, entries: Floats, item: Items = slice(None)) -> Floats:
        """y(1) for rows of entries."""
        rising, ups, brownian = self.censored.rising, self.censored.ups, self.censored.brownian
        entering = entries[..., ups:] * self.scale[item, None, rising:]
        leaving = entries @ self.top[item]
        parts = (
            leaving[..., :rising],
            entering[..., :brownian],
            -leaving[..., rising:],
            entering[..., brownian:],
        )
        return np.concatenate(parts, axis=-1)

    def derivatives(
        self, start: Floats, item: Items = slice(None), *, reach: int = 1, terms: int = 0
    ) -> Floats:
        """The derivatives in ξ/reach of the moving states' densities, along a new first axis."""
        system = self.system[item] if reach == 1 else self.system[item] * reach
        series = np.empty((terms or self.terms, *start.shape), start.dtype)
        series[0] = start
        for previous, term in zip(series, series[1:], strict=False):  # noqa: RUF007
            np.matmul(previous, system, out=term)
        if self.censored.brownian:
            series = series.take(self.densities, axis=-1)
        series /= self.scale[item, None]
        return series

    @cached_property
    def derivatives_of_total(self) -> Floats:
        """`derivatives_of_sum` for the density of all states."""
        return self.derivatives_of_sum(self.censored.clock)

    def derivatives_of_sum(self, weights: Floats, item: Items = slice(None)) -> Floats:
        """From y to the derivatives in ξ of the densities summed with `weights`, a column each."""
        system = self.system[item]
        columns = np.zeros((self.terms, *system.shape[:-1], 1))
        columns[0][..., self.densities, 0] = weights / self.scale[item]
        for previous, column in zip(columns, columns[1:], strict=False):  # noqa: RUF007
            np.matmul(system, previous, out=column)
        return np.ascontiguousarray(columns.swapaxes(0, -1)[0])


def thin_slab(censored: CensoredRegime, width: Floats, order: int | None = None) -> ThinSlab:
    """Solve the two-point problem across `width`, at most 1 over the regime's fastest mode.

    Entries are right to their own size up to this `order`, by default the `leading_order`.
    """
    scale = np.where(
        censored.diffusion > 0, censored.diffusion / width[:, None], abs(censored.rates)
    )
    system = _system(censored, width, scale, *_places(censored))
    side = _series_side(order or leading_order(censored))
    if censored.brownian >= max(_MANY_BROWNIAN, censored.size / 2):
        mean_flow, flow = _brownian_exponentials(censored, system, side * side)
    else:
        mean_flow = _mean_exponential(system, side)
        flow = system @ mean_flow
        diagonal(flow)[...] += 1.0
    return _solved(censored, width, scale, system, mean_flow, flow, side * side)


class ThinSlabs:
    """One regime's thin slabs up to `width`, which share the powers of A."""

    def __init__(self, censored: CensoredRegime, width: Floats) -> None:
        self.widest = thin_slab(censored, width)
        (system,) = self.widest.system
        self._powers = np.empty((self.widest.terms + 1, *system.shape))
        self._powers[:2] = np.eye(len(system)), system
        for k in range(2, len(self._powers)):
            np.matmul(self._powers[k - 1], system, out=self._powers[k])

    def at(self, width: float) -> ThinSlab:
        widest, count = self.widest, len(self._powers)
        share = width / widest.width[0]
        powers, shares = self._powers.reshape(count, -1), share ** np.arange(count)
        mean_flow, flow = (
            (shares * factors @ powers).reshape(widest.system.shape)
            for factors in (INVERSE_FACTORIALS[1 : count + 1], INVERSE_FACTORIALS[:count])
        )
        system = share * widest.system
        return _solved(
            widest.censored, np.array([width]), widest.scale, system, mean_flow, flow, count - 1
        )


def _places(censored: CensoredRegime) -> tuple[Indices, Indices]:
    """Where y holds each moving state's density, and its flux."""
    states, brownian = np.arange(censored.size), censored.brownian
    return states + brownian * (states >= censored.ups), states + brownian * (
        states >= censored.rising
    )


def _solved(
    censored: CensoredRegime,
    width: Floats,
    scale: Floats,
    system: Floats,
    mean_flow: Floats,
    flow: Floats,
    terms: int,
) -> ThinSlab:
    rising, ups, (densities, fluxes) = censored.rising, censored.ups, _places(censored)
    # The fluxes that leave at the bottom are those that lead to the given densities at the top.
    given, leaving = flow.take(densities[rising:], axis=-1), flow.take(fluxes[:ups], axis=-1)
    leaving[..., rising:] *= -1.0
    downward = plain_inverse(given[:, ups:].copy())
    bottom: Floats = np.concatenate((-given[:, :ups] @ downward, downward), axis=1)
    top = bottom @ leaving[:, ups:]
    top[:, :ups] += leaving[:, :ups]
    entering = np.concatenate((scale[:, :ups], scale[:, rising:]), axis=1)[..., None]
    bottom *= entering
    top *= entering
    return ThinSlab(censored, width, scale, densities, system, mean_flow, bottom, top, terms)


def _system(
    censored: CensoredRegime, width: Floats, scale: Floats, densities: Indices, fluxes: Indices
) -> Floats:
    rising, ups, brownian = censored.rising, censored.ups, censored.brownian
    jumps = censored.generator * (width[:, None] / scale)[..., None]
    jumps[..., rising:] *= -1.0
    if not brownian:
        return jumps
    size = censored.size + brownian
    system = np.zeros((len(width), size, size), jumps.dtype)
    system[:, densities[:, None], fluxes] = jumps
    diagonal(system)[:, rising:ups] = (censored.rates / scale)[:, rising:ups]
    system[:, fluxes[rising:ups], densities[rising:ups]] = 1.0
    return system


def leading_order(censored: CensoredRegime) -> int:
    """A bound on the power of the distance with which one state's density first shows in another.

    Beyond 160 it does not matter: a term of that order underflows.
    """
    if censored.size > 16 and censored.generator.all():
        return 1
    return min(censored.size + censored.brownian, 160)


def refinement(censored: CensoredRegime) -> int:
    """The halvings, beyond those for convergence, that leave a thin slab about ten such orders."""
    return max(math.ceil(math.log2(leading_order(censored) / 10)), 0)


def _series_side(order: int) -> int:
    """The square root of the number of terms."""
    return min(math.isqrt(14 + order) + 1, math.isqrt(_MOST_TERMS))


def _mean_exponential(system: Floats, side: int) -> Floats:
    """Σ Aᵏ/(k + 1)! to side² terms, in 2·(side − 1) products (Paterson and Stockmeyer)."""
    if system.shape[-1] >= _LEAST_SPARSE and np.count_nonzero(system) * _SPARSITY <= system.size:
        return _sparse_mean_exponential(system, side * side)
    powers = np.zeros((side, *system.shape), system.dtype)
    diagonal(powers[0])[...] = 1.0
    powers[1] = system
    for k in range(2, side):
        np.matmul(powers[k - 1], system, out=powers[k])
    stride = powers[-1] @ system
    flat = powers.reshape(side, -1)
    weights = INVERSE_FACTORIALS[1 : side * side + 1].reshape(side, side)
    total: Floats = (weights[-1] @ flat).reshape(system.shape)
    for row in weights[-2::-1]:
        total = total @ stride
        total += (row @ flat).reshape(system.shape)
    return total


def _sparse_mean_exponential(system: Floats, terms: int) -> Floats:
    """The same sum by Horner's rule."""
    size, totals = system.shape[-1], []
    for matrix in map(csr_array, system):
        total = np.zeros((size, size), system.dtype)
        for factor in INVERSE_FACTORIALS[terms:0:-1]:
            total = matrix @ total
            diagonal(total)[...] += factor
        totals.append(total)
    return np.array(totals)


def _brownian_exponentials(
    censored: CensoredRegime, system: Floats, terms: int
) -> tuple[Floats, Floats]:
    """The mean of exp(Aξ), and exp(A), at as little as a quarter of the cost.

    A Brownian flux's row of Aᵏ is its density's row of Aᵏ⁻¹, so only the densities' rows are
    summed. They give φ₂ = Σ Aᵏ/(k + 2)!, the mean φ₁ = I + φ₂A, and exp(A) = I + φ₁A.
    """
    rising, ups, (densities, fluxes) = censored.rising, censored.ups, _places(censored)
    brownian, their_fluxes = slice(rising, ups), slice(ups, ups + censored.brownian)
    jumps, drifts = system[:, densities[:, None], fluxes], diagonal(system)[:, None, brownian]

    def times_system(rows: Floats, out: Floats) -> Floats:
        jumped = rows.take(densities, axis=-1) @ jumps
        out[..., :rising], out[..., ups:] = jumped[..., :rising], jumped[..., rising:]
        np.multiply(rows[..., brownian], drifts, out=out[..., brownian])
        out[..., brownian] += rows[..., their_fluxes]
        return out

    def whole(rows: Floats, before: Floats) -> Floats:
        return np.concatenate((rows[:, :ups], before[:, brownian], rows[:, ups:]), axis=1)

    count = math.ceil(terms / 2)
    powers = np.empty((count + 1, len(system), censored.size, system.shape[-1]), system.dtype)
    powers[0], powers[1] = np.eye(system.shape[-1])[densities], system[:, densities]
    for k in range(1, count):
        times_system(powers[k], powers[k + 1])
    weights = INVERSE_FACTORIALS[2 : 2 * count + 2].reshape(2, count)
    early, late = (weights @ powers[:count].reshape(count, -1)).reshape(2, *powers.shape[1:])
    second = early + late @ whole(powers[-1], powers[-2])
    first = powers[0] + times_system(second, early)
    mean_flow, flow = whole(first, second), whole(times_system(first, late), first)
    diagonal(mean_flow)[:, their_fluxes] += 1.0
    diagonal(flow)[...] += 1.0
    return mean_flow, flow
