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

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.regime.doubling import Doubling, earned_from_middle
from fluidq.solver.regime.thin_slab import INVERSE_FACTORIALS, leading_order, refinement

_CHUNK, _MOST_PIECES = 2**17, 2**21


@dataclass(frozen=True, eq=False)
class DensityProfile:
    """The density in regime `item` of a doubling, for one vector of entries.

    Results have a column for each column of `weights`, which weigh the moving states. With one
    column, `at` also takes several items: every array then has a first axis for them.
    """

    doubling: Doubling
    item: int | Indices
    entry: Floats
    weights: Floats

    def at(self, above_bottom: Floats, below_top: Floats) -> Floats:
        """The density, its integral below and its integral above, stacked, at each level.

        A level comes as its distance from both ends, since only the nearer one is exact.
        """
        pieces = (len(self.doubling.middles) + 1) * self.weights[..., 0, :].size
        step = max(min(_CHUNK // self.entry.size, _MOST_PIECES // pieces), 1)
        parts = [
            self._at(above_bottom[..., k : k + step], below_top[..., k : k + step])
            for k in range(0, above_bottom.shape[-1] or 1, step)
        ]
        table = np.concatenate(parts, axis=-2)
        if self.weights.shape[-1] > 1:
            self._redo_near_end(table[0], table[1], above_bottom, top=False)
            self._redo_near_end(table[0], table[2], below_top, top=True)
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
        series = self._series(entries, from_top)[..., 0]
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
        width = thin.width[self.item, None]
        flipped = below_top < above_bottom
        in_far_half, within = _binary_digits(np.minimum(above_bottom, below_top), width, depth)
        in_upper = in_far_half != flipped
        entries, pieces = self._descend(in_upper)
        below = (pieces * in_upper[..., None]).sum(axis=0)
        above = (pieces * ~in_upper[..., None]).sum(axis=0)

        # Expand about the nearer end of the thin slab, where a density of zero is exact.
        share = within / width
        from_top, nearer = (share > 0.5) != flipped, np.minimum(share, 1 - share)
        offset = np.where(from_top, -nearer, nearer)
        powers = np.vander(offset.ravel(), thin.terms, increasing=True)
        terms = powers.reshape(*offset.shape, thin.terms, 1) * self._series(entries, from_top)
        density, near = (_sum_of_terms(terms, first) for first in (0, 1))
        near *= (nearer * width)[..., None]
        far = entries @ self._rewards[0] - near
        below += np.where(from_top[..., None], far, near)
        above += np.where(from_top[..., None], near, far)
        return np.maximum((density, below, above), 0.0)

    def _descend(self, in_upper: Mask) -> tuple[Floats, Floats]:
        """The entries of each level's thin slab, and by step the integral of the half passed."""
        censored, (depth, *_, count) = self.doubling.thin.censored, in_upper.shape
        pieces = np.empty((*in_upper.shape, self.weights.shape[-1]))
        # Down to the first step at which the levels part, one row serves them all.
        parted = max(np.nonzero(in_upper.any(axis=tuple(range(1, in_upper.ndim))))[0], default=-1)
        entries = self.entry[..., None, :]
        for step in range(depth - 1, parted, -1):
            entries, other = self._halves(entries, step, np.zeros(1, bool))
            pieces[step] = other @ self._rewards[step]
        entries = entries.repeat(count, axis=-2)
        for step in range(parted, -1, -1):
            upper, rewards = in_upper[step], self._rewards[step]
            if censored.rising == censored.size and entries.ndim == 2:
                # Nothing falls, so a lower half has the entries of the whole.
                middle = self.doubling.middles[step][self.item]
                pieces[step] = entries @ (middle @ rewards)
                lower = entries[upper]
                pieces[step, upper], entries[upper] = lower @ rewards, lower @ middle
            else:
                entries, other = self._halves(entries, step, upper)
                np.matmul(other, rewards, out=pieces[step])
        return entries, pieces

    def _redo_near_end(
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
        middle = entries @ self.doubling.middles[step][self.item]
        replaced_by_half, states = self._layout
        if len(states) > middle.shape[-1]:
            middle = middle.take(states, axis=-1)
        replaced = replaced_by_half.take(upper, axis=0)
        return np.where(replaced, middle, entries), np.where(replaced, entries, middle)

    @cached_property
    def _layout(self) -> tuple[Mask, Indices]:
        """By entry: whether it is halfway for the lower and for the upper half, and its state."""
        censored, places = self.doubling.thin.censored, np.arange(self.entry.shape[-1])
        at_top = places >= censored.ups
        return np.array((at_top, ~at_top)), places - censored.brownian * at_top

    def _series(self, entries: Floats, from_top: Mask) -> Floats:
        """By level, term and column, the derivatives at one end of its thin slab."""
        thin, item = self.doubling.thin, self.item
        top, bottom = thin.at_top(entries, item), thin.at_bottom(entries, item)
        start = np.where(from_top[..., None], top, bottom)
        if self.weights.shape[-1] == 1:
            return (start @ self._derivatives_of_sum)[..., None]
        return (thin.derivatives(start, item) @ self.weights).swapaxes(0, 1)

    @cached_property
    def _derivatives_of_sum(self) -> Floats:
        thin, weights = self.doubling.thin, self.weights[..., 0]
        if np.array_equal(weights, thin.censored.clock[self.item]):
            return thin.derivatives_of_total[self.item]
        return thin.derivatives_of_sum(weights, self.item)


def _binary_digits(distances: Floats, width: Floats, depth: int) -> tuple[Mask, Floats]:
    """The first `depth` digits of distance ÷ width, from the units up, and the exact remainder."""
    steps = np.arange(depth + 1).reshape(-1, *[1] * distances.ndim)
    if depth <= 50:
        whole, within = np.divmod(distances, width)
        return whole.astype(np.int64) >> steps[:-1] & 1 == 1, within
    widths = np.ldexp(width, steps)
    remainders = distances % widths
    return remainders[1:] >= widths[:-1], remainders[0]


def _sum_of_terms(terms: Floats, shift: int) -> Floats:
    """Σ termₖ/(k + shift)! along the last axis but one."""
    factors = INVERSE_FACTORIALS[shift : terms.shape[-2] + shift]
    sums: Floats = terms[..., 0] @ factors[:, None] if terms.shape[-1] == 1 else factors @ terms
    return sums


def _least_share(suffices: Callable[[Floats], Mask], like: Floats) -> Floats:
    """The least floats in [0, 1] that suffice, by bisection on their bit patterns."""
    low, high = np.zeros(len(like), np.int64), np.ones(len(like)).view(np.int64)
    for _ in range(63):
        middle = (low + high) // 2
        enough = suffices(middle.view(np.float64))
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    shares: Floats = high.view(np.float64)
    return shares
