"""The density inside one regime, read by halving its slab down to the thin slab at a level.

If e enters a slab, the densities halfway are e·middle, and they are what enters its two halves.
So ∫₀ˣ f sums e·W over the halves passed on the left, where W maps a slab's entries to its integral,
and ∫ₓ f likewise on the right. A level costs one vector-matrix product a step. Every term is
non-negative, so both tails keep their relative accuracy.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fluidq.solver.arrays import Floats, Mask
from fluidq.solver.regime.doubling import Doubling, earned_from_middle
from fluidq.solver.regime.thin_slab import INVERSE_FACTORIALS, leading_order, refinement

_CHUNK = 2**17


@dataclass(frozen=True, eq=False)
class DensityProfile:
    """The density in regime `item` of a doubling, for one vector of entries.

    Results have a column for each column of `weights`, which weigh the moving states.
    """

    doubling: Doubling
    item: int
    entry: Floats
    weights: Floats

    def at(self, above_bottom: Floats, below_top: Floats) -> Floats:
        """The density, its integral below and its integral above, stacked, at each level.

        A level comes as its distance from both ends, since only the nearer one is exact.
        """
        step = max(_CHUNK // len(self.entry), 1)
        parts = [
            self._at(above_bottom[start : start + step], below_top[start : start + step])
            for start in range(0, len(above_bottom) or 1, step)
        ]
        table = np.concatenate(parts, axis=1)
        if self.weights.shape[1] > 1:
            self._mend_near_end(table[0], table[1], above_bottom, top=False)
            self._mend_near_end(table[0], table[2], below_top, top=True)
        return table

    def distance_holding(self, amounts: Floats, from_top: Mask) -> Floats:
        """The height above the bottom that has each of `amounts` below it (or above it)."""
        thin, item = self.doubling.thin, self.item
        entries = np.tile(self.entry, (len(amounts), 1))
        amounts, heights = amounts.copy(), np.zeros(len(amounts))
        for step in reversed(range(len(self.doubling.middles))):
            near, far = self._halves(entries, step, from_top)
            held = (near @ self._rewards[step])[:, 0]
            beyond = np.where(from_top, held <= amounts, held < amounts)
            # Rounding must not carry the search into a half that holds nothing.
            beyond &= far.any(axis=1)
            amounts -= held * beyond
            heights += np.ldexp(thin.width[item], step) * (beyond != from_top)
            entries = np.where(beyond[:, None], far, near)
        series = self._series(entries, from_top)[..., 0].T
        signs = np.where(from_top, -1.0, 1.0)[:, None] ** np.arange(thin.terms)
        series *= signs * INVERSE_FACTORIALS[1 : thin.terms + 1] * thin.width[item]
        powers = np.arange(1, thin.terms + 1)
        share = _least_share(lambda t: np.vecdot(series, t[:, None] ** powers) >= amounts, amounts)
        found: Floats = heights + thin.width[item] * np.where(from_top, 1 - share, share)
        return found

    @cached_property
    def _rewards(self) -> list[Floats]:
        """For each step, from a slab's entries to the integral of its density."""
        thin = self.doubling.thin
        rewards = [thin.rewards(self.weights, self.item)]
        for middle in self.doubling.middles[:-1]:
            half = rewards[-1]
            rewards.append(half + earned_from_middle(thin.censored, middle[self.item], half))
        return rewards

    def _at(self, above_bottom: Floats, below_top: Floats) -> Floats:
        thin, depth = self.doubling.thin, len(self.doubling.middles)
        width = thin.width[self.item]
        flipped = below_top < above_bottom
        # Row k: the distance from the nearer end of the regime, within a slab of step k.
        widths = np.ldexp(width, np.arange(depth + 1))[:, None]
        distances = np.minimum(above_bottom, below_top) % widths
        in_upper = (distances[1:] >= widths[:-1]) != flipped

        entries = np.tile(self.entry, (len(flipped), 1))
        below, above = np.zeros((2, len(flipped), self.weights.shape[1]))
        for step in reversed(range(depth)):
            entries, other = self._halves(entries, step, in_upper[step])
            piece, is_below = other @ self._rewards[step], in_upper[step, :, None]
            below += piece * is_below
            above += piece * ~is_below

        # Expand about the nearer end of the thin slab, where a density of zero is exact.
        share = distances[0] / width
        from_top = (share > 0.5) != flipped
        offset = np.minimum(share, 1 - share) * np.where(from_top, -1.0, 1.0)
        powers = np.vander(offset, thin.terms, increasing=True)[:, None]
        series = self._series(entries, from_top).swapaxes(0, 1)
        density = ((powers * INVERSE_FACTORIALS[: thin.terms]) @ series)[:, 0]
        near = ((powers * INVERSE_FACTORIALS[1 : thin.terms + 1]) @ series)[:, 0]
        near *= (abs(offset) * width)[:, None]
        far = entries @ self._rewards[0] - near
        below += np.where(from_top[:, None], far, near)
        above += np.where(from_top[:, None], near, far)
        return np.maximum((density, below, above), 0.0)

    def _mend_near_end(
        self, density: Floats, integral: Floats, distances: Floats, *, top: bool
    ) -> None:
        """Redo the levels near one end by a long series from that end, where it does not cancel.

        There a state that is k jumps from those that enter grows like distanceᵏ, which may be
        beyond a thin slab's terms.
        """
        thin, item = self.doubling.thin, self.item
        reach = 2 ** refinement(thin.censored)
        span = reach * thin.width[item]
        near = np.flatnonzero(distances < span)
        if reach == 1 or not len(near):
            return
        entries, terms = self.entry[None], leading_order(thin.censored) + 24
        for step in reversed(range(len(self.doubling.middles))):
            entries, _ = self._halves(entries, step, np.array([top]))
        start = thin.at_top(entries, item) if top else thin.at_bottom(entries, item)
        series = thin.derivatives(start, item, reach=-reach if top else reach, terms=terms)
        series = series[:, 0] @ self.weights * INVERSE_FACTORIALS[:terms, None]
        powers = np.vander(distances[near] / span, terms, increasing=True)
        values = powers @ series
        sound = powers @ abs(series) <= 100 * values
        areas = (powers / np.arange(1, terms + 1)) @ series * distances[near, None]
        density[near] = np.where(sound, values, density[near])
        integral[near] = np.where(sound, areas, integral[near])

    def _halves(self, entries: Floats, step: int, upper: Mask) -> tuple[Floats, Floats]:
        """The entries of the `upper` (else the lower) half of each slab, and of the other half."""
        censored = self.doubling.thin.censored
        middle = entries @ self.doubling.middles[step][self.item]
        if censored.brownian:
            middle = np.concatenate(
                (middle[:, : censored.ups], middle[:, censored.rising :]), axis=1
            )
        replaced = upper[:, None] == (np.arange(len(self.entry)) < censored.ups)
        return np.where(replaced, middle, entries), np.where(replaced, entries, middle)

    def _series(self, entries: Floats, from_top: Mask) -> Floats:
        thin, item = self.doubling.thin, self.item
        top, bottom = thin.at_top(entries, item), thin.at_bottom(entries, item)
        return thin.derivatives(np.where(from_top[:, None], top, bottom), item) @ self.weights


def _least_share(suffices: Callable[[Floats], Mask], like: Floats) -> Floats:
    """The least floats in [0, 1] that suffice, by bisection on their bit patterns."""
    low, high = np.zeros(len(like), np.int64), np.ones(len(like)).view(np.int64)
    for _ in range(63):
        middle = (low + high) // 2
        enough = suffices(middle.view(np.float64))
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    shares: Floats = high.view(np.float64)
    return shares
