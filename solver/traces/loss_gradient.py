"""A chain's loss on a grid of capacities and a ladder of buffers, with its gradient.

The buffers are doublings (see `rough_slabs`) of a slab of width h, S = I + (I − GΘ)⁻¹G, with
G = h|D|⁻¹Q and D = diag(rates − capacity). Θ = 1/2 is the trapezoidal rule; a state whose drift
is nearly zero gets a larger θ, which keeps S non-negative. The loss rate is a·T·v, where T passes
through the buffer, and a = πD and v = 1 over the rising states.

Its change is Σ aₓ·dS·vₓ over the thin slabs x of the buffer: aₓ is the flux that enters x, and vₓ
the chance to reach the top on leaving it. The sum is taken on a mesh that is finest at both ends,
whose points are reached by bisection. So it takes products with vectors only.

This is good to a few percent of the loss, and only steers the fit: `solver.regime` does the same
doubling to full precision, and every figure that is reported comes from there.
"""

from functools import cache

import numpy as np

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.linalg.mmatrix import diagonal
from fluidq.solver.traces.chain import Chain
from fluidq.solver.traces.rough_slabs import LEAST_CHANCE, Halves, Returns

# Larger chains are solved in single precision, which halves the time.
_MOST_IN_DOUBLE = 12
# A larger stack of matrices would not stay in the processor's cache.
_MOST_CELLS = 40_000
_LEAST_DRIFT = 1e-4
_HALVINGS = 3


class LossGrid:
    """`rates[c, k]` is the loss rate at `capacities[c]`, which ascend, with `buffers[k]`.

    The buffers are 0, and then go 2, 3, 4, 6, 8, 12, …, to end on one that doubles. Past the first
    capacity that loses less than `least`, a loss may be given as next to nothing.
    """

    def __init__(self, chain: Chain, capacities: Floats, buffers: Floats, least: float) -> None:
        self._chain, self._least = chain, least
        drifts = chain.rates - capacities[:, None]
        self.rates = np.zeros((len(capacities), len(buffers)))
        self.rates[:, 0] = np.maximum(drifts, 0) @ chain.shares
        self._stacks: dict[int, _Stack] = {}
        height, needed = max(_MOST_CELLS // chain.jumps.size, 1), self._needed(0)
        for first in range(0, min(needed, len(drifts)), height):
            self._stacks[first] = _Stack(chain, drifts[first:needed][:height], buffers[1])
            self._climb(self._stacks[first], first)
        np.fmax(self.rates, LEAST_CHANCE[8], out=self.rates)

    def _needed(self, column: int) -> int:
        return max(int(np.count_nonzero(self.rates[:, column] > self._least)) + 1, 2)

    def _climb(self, stack: "_Stack", first: int) -> None:
        rates = self.rates[first : first + len(stack.flux)]
        rates[:, 1] = stack.losses()
        for column in range(3, rates.shape[1], 2):
            if (rows := self._needed(column - 2) - first) <= 0:
                break
            stack.keep(rows)
            rates = rates[:rows]
            rates[:, column - 1] = stack.losses_half_as_wide_again()
            stack.double()
            rates[:, column] = stack.losses()

    def gradients(self) -> Floats:
        """Of log(rates): by log(jumps) at the chain's edges, and then by its rates.

        A buffer between two that double takes the mean of theirs, which halves the work.
        """
        found = np.zeros((*self.rates.shape, len(self._chain.edges[0]) + len(self._chain.rates)))
        for first, stack in self._stacks.items():
            doubled = stack.gradients()
            columns = np.maximum(2 * np.arange(doubled.shape[1]) - 1, 0)
            found[first : first + len(doubled), columns] = doubled
        found[:, 2::2] = (found[:, 1:-1:2] + found[:, 3::2]) / 2
        return found


class _Stack:
    """The chain's slabs at a few capacities. They start as wide as the `first` buffer."""

    def __init__(self, chain: Chain, drifts: Floats, first: float) -> None:
        self._chain, size = chain, len(chain.rates)
        fewer = (drifts > 0) == (2 * (drifts > 0).sum(axis=1, keepdims=True) <= size)
        self._order = order = np.argsort(~fewer, axis=1, kind="stable")
        self._fewer: Mask = np.take_along_axis(fewer, order, axis=1)
        drifts = np.take_along_axis(drifts, order, axis=1)
        self._rising, self._speeds = drifts > 0, np.maximum(abs(drifts), _LEAST_DRIFT * first)
        self.flux = chain.shares[order] * self._speeds * self._rising
        self._crossing = first / 2**_HALVINGS / self._speeds
        moves = np.array([chain.generator[each][:, each] for each in order])
        moves *= self._crossing[..., None]
        theta = 1 - 1 / np.maximum(-diagonal(moves), 2)
        resolvent = np.linalg.inv(np.eye(size) - moves * theta[:, None])
        precision = np.float32 if size > _MOST_IN_DOUBLE else np.float64
        self._theta: Floats = theta.astype(precision)
        self._resolvent: Floats = resolvent.astype(precision)
        self._change = (resolvent @ moves).astype(precision)
        self._passes = (self._rising[..., None] == self._rising[:, None]).astype(precision)
        self._steps: list[Halves] = []
        self._passing: list[Floats] = [self._rising[..., None].astype(precision)]
        self._split(np.eye(size, dtype=precision) + self._change)
        for _ in range(_HALVINGS):
            self.double()
        del self._passing[1:-1]

    def _split(self, slabs: Floats) -> None:
        self._through = slabs * self._passes[: len(slabs)]
        self._back = np.subtract(slabs, self._through, out=slabs)
        self._passing.append(self._through @ self._passing[0][: len(slabs)])

    def keep(self, rows: int) -> None:
        """Only so many capacities go on to wider buffers."""
        self._through, self._back = self._through[:rows], self._back[:rows]

    def double(self) -> None:
        self._steps.append(Halves.of(self._through, self._back, self._fewer[: len(self._back)]))
        self._split(self._steps[-1].joined())

    def losses(self) -> Floats:
        return self._losses(self._passing[-1])

    def losses_half_as_wide_again(self) -> Floats:
        """With these slabs on top of their own halves."""
        rows, half = len(self._back), self._steps[-1]
        rising = self._passing[0][:rows]
        back = half.back[:rows] + rising * (self._back - half.back[:rows])
        between = Returns(back, self._fewer[:rows]).before(self._passing[-1][:rows])
        return self._losses(half.through[:rows] @ between)

    def _losses(self, passing: Floats) -> Floats:
        return np.asarray(np.vecdot(passing[..., 0], self.flux[: len(passing)]))

    def gradients(self) -> Floats:
        """As `LossGrid`'s, for the buffer 0 and for each that doubles."""
        chain, (count, size) = self._chain, self.flux.shape
        each, places = np.arange(count)[:, None], np.argsort(self._order, axis=1)
        starts, ends = (places[:, side] for side in chain.edges)
        fluxes, chances, weights = self._on_mesh()
        times, changes = self._resolvent.mT @ fluxes.mT, self._change @ chances.mT
        midway = chances.mT + self._theta[..., None] * changes
        gains = times[each, starts] * (midway[each, ends] - midway[each, starts])
        paces = self._crossing[each, starts] * chain.jumps[chain.edges]
        passing = np.zeros((count, len(weights), size))
        for column, known in enumerate(self._passing):
            passing[: len(known), column] = known[..., 0]
        by_shares = (passing * self._speeds[:, None])[each, :, places].mT
        by_jumps = weights @ gains.mT * paces[:, None] + chain.mean_gradient(by_shares)
        by_speeds = chain.shares[self._order][:, None] * passing
        by_speeds -= weights @ (times * changes).mT / self._speeds[:, None]
        by_rates = (by_speeds * np.where(self._rising, 1, -1)[:, None])[each, :, places].mT
        losses = passing @ self.flux[..., None]
        floor = 1e4 * LEAST_CHANCE[weights.itemsize] * losses[:, :1] + LEAST_CHANCE[8]
        scale = (losses > floor) / np.maximum(losses, floor)
        return np.asarray(np.concatenate((by_jumps, by_rates), axis=-1) * scale)

    def _on_mesh(self) -> tuple[Floats, Floats, Floats]:
        """aₓ and vₓ by capacity and point of the mesh, and the points' weights for each buffer."""
        bisections, weights = _mesh(len(self._steps))
        rising, whole = self._rising[:, None], np.stack((self.flux, self._rising))[:, :, None]
        ends = np.zeros((2, 0, 0, rising.shape[-1]), self._change.dtype)
        for step, (parents, is_upper) in zip(reversed(self._steps), bisections, strict=True):
            rows, known = len(step.through), ends
            # The buffer of this width joins, last. A capacity that joins has no wider one.
            ends = np.zeros((2, rows, known.shape[2] + 1, known.shape[3]), known.dtype)
            ends[:, : known.shape[1], :-1], ends[:, :, -1:] = known, whole[:, :rows]
            fluxes, chances = step.halfway(*ends)
            enters_outside = rising[:rows] != is_upper[:, None]
            ends = ends.take(parents, axis=2)
            np.copyto(ends[0], fluxes.take(parents, axis=1), where=~enters_outside)
            np.copyto(ends[1], chances.take(parents, axis=1), where=enters_outside)
        return ends[0], ends[1], weights.astype(ends.dtype)


@cache
def _mesh(doublings: int) -> tuple[list[tuple[Indices, Mask]], Floats]:
    """Thin slabs that stand for all in each buffer: one for each octave of distance from an end.

    Each bisection lists the halves that hold any of them, by their slab and whether they are its
    upper half. The weights have a row for the buffer 0, and for each that doubles.
    """
    points = []
    for depth in range(doublings, _HALVINGS - 1, -1):
        starts = np.append(0, 2 ** np.arange(depth - 1))
        widths = np.maximum(starts, 1)
        # At the logarithmic mean of an octave's ends, the errors of all decay rates cancel best.
        near = (starts + 0.44 * widths).astype(int)
        places = np.append(near, 2**depth - 1 - near[::-1])
        points.append((np.full(len(places), depth), places, np.append(widths, widths[::-1])))
    depths, places, widths = np.hstack(points)
    bisections: list[tuple[Indices, Mask]] = []
    slabs = np.zeros(len(depths), int)
    for step in reversed(range(doublings)):
        slabs[depths == step + 1] = len(bisections[-1][0]) if bisections else 0
        begun = depths > step
        halves = (2 * slabs + (places >> step & 1))[begun]
        halves, slabs[begun] = np.unique(halves, return_inverse=True)
        bisections.append((halves >> 1, halves & 1 == 1))
    weights = np.zeros((doublings - _HALVINGS + 2, len(depths)))
    weights[depths - _HALVINGS + 1, slabs] = widths
    return bisections, weights
