"""The Laplace-Stieltjes transform in time of every figure that is asked for.

It is the passage solver's chain with a source at the start and no targets (Gribaudo et al., §3.3).
The figures are columns: `EMPTY`, `FULL`, `MEAN`, `LOST`, one for each level, one for each state.
"""

import math
from enum import Enum, auto
from functools import partial

import numpy as np

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.errors import TooLargeError
from fluidq.solver.linalg.block_chain import Elimination
from fluidq.solver.linalg.laplace_inversion import Complexes
from fluidq.solver.passage.discounted_chain import DiscountedChain
from fluidq.solver.passage.domain import Domain
from fluidq.solver.passage.reachability import find_visited
from fluidq.solver.regime.censoring import CensoredRegime
from fluidq.solver.regime.restriction import RestrictedRegime
from fluidq.solver.regime.shared_doublings import SharedDoublings
from fluidq.solver.regime.slab import Slab
from fluidq.solver.transient.discounted_regime import (
    DiscountedRegime,
    readable_part,
    readable_slabs,
    require_positive,
)
from fluidq.solver.transient.piece_iteration import iterate

EMPTY, FULL, MEAN, LOST, FIRST_LEVEL = range(5)

_BATCH_ENTRIES = 2**22
_MOST_ENTRIES = 4_000_000  # Each is kept for about 25 doublings, which makes 1.6 GB.


class Paths(Enum):
    """Which paths count, by whether they have been at level 0."""

    ALL = auto()
    NEVER_EMPTIED = auto()
    EMPTIED = auto()


class Transforms:
    """`levels` lie from `floor` to below the buffer. Up to the border `floor` counts as empty.

    `resting_drops` is the rate of dropping by border and state, if the model drops anything.
    """

    def __init__(
        self, domain: Domain, levels: Floats, floor: float, resting_drops: Floats | None = None
    ) -> None:
        self.domain, self.levels, self.floor, self._drops = domain, levels, floor, resting_drops
        self.tails = slice(FIRST_LEVEL, FIRST_LEVEL + len(levels))
        self.states = slice(self.tails.stop, self.tails.stop + len(domain.law))
        self.residual = 0.0
        """The most by which the transform of the total probability has missed 1."""
        _check_size(domain)
        live_at, live_in = find_visited(domain)
        self.chain = DiscountedChain(domain, live_at, live_in)
        above_zero = live_at & (domain.levels > 0)[:, None]
        self._until_empty = DiscountedChain(domain, above_zero, live_in)
        self._shared = {
            regime.border: SharedDoublings(
                partial(_censored, regime),
                partial(readable_part, width=regime.width),
                partial(readable_slabs, width=regime.width),
                len(self.chain.regimes),
            )
            for regime in self.chain.regimes
        }

    def __call__(self, s: Complexes, columns: Indices, paths: Paths = Paths.ALL) -> Complexes:
        """s·∫e^(−st)·f(t)dt, by abscissa and by each of `columns`."""
        for shared in self._shared.values():
            shared.expect(s)
        size, borders = len(self.domain.law), len(self.domain.generators)
        entries = len(s) * size * (24 * borders * size + 8 * len(columns))
        # Each regime has an overhead for a batch, so a model with many gets larger ones.
        batches = np.array_split(s, min(1 + entries // (_BATCH_ENTRIES * min(borders, 8)), len(s)))
        return np.concatenate([self._batch(part, columns, paths) for part in batches])

    def _batch(self, s: Complexes, columns: Indices, paths: Paths) -> Complexes:
        chain = self._until_empty if paths is Paths.NEVER_EMPTIED else self.chain
        asked = np.zeros(self.states.stop, bool)
        asked[columns] = True
        highest = self.levels.max(initial=0.0, where=asked[self.tails])
        may_split = paths is Paths.ALL and bool((s.real > 0).all())
        regimes, occupation, entering = self._solved(chain, s, highest, paths, may_split)
        figures = self._at_borders(occupation * chain.live_at[:, None])
        total = figures[:, self.states].sum(axis=1)
        for regime, discounted, entries in zip(chain.regimes, regimes, entering, strict=True):
            self._add_inside(figures, asked, regime, discounted, entries)
            total += discounted.total(entries)
        if paths is Paths.ALL:
            self.residual = float(np.max([self.residual, abs(s * total - 1).max()]))
        figures[:, LOST] /= s
        return np.asarray(figures[:, columns] * s[:, None])

    def _solved(
        self, chain: DiscountedChain, s: Complexes, highest: float, paths: Paths, may_split: bool
    ) -> tuple[list[DiscountedRegime], Complexes, list[Complexes]]:
        """The regimes, the occupation of the borders, and the densities that enter each regime."""
        regimes = [
            DiscountedRegime(
                self._shared[regime.border].start(s),
                regime.width,
                max(highest - self.domain.regimes[regime.border].lower, 0.0),
                may_split,
            )
            for regime in chain.regimes
        ]
        slabs, by_regime = [each.slab for each in regimes], zip(chain.regimes, regimes, strict=True)
        split = {regime: each.pieces for regime, each in by_regime if each.pieces}
        if not split:
            occupation = (
                self._occupation(slabs, s, paths) / self._scales(regimes, len(s))[..., None]
            )
            require_positive(occupation[:, (s.real < 0) & (s.imag == 0)])
        elif found := iterate(chain, slabs, split, s):
            occupation, by_pair = found
        else:
            return self._solved(chain, s, highest, paths, may_split=False)
        entering = [
            by_pair[regime] if regime in split else chain.entries(regime, slab, occupation)[:, None]
            for regime, slab in zip(chain.regimes, slabs, strict=True)
        ]
        return regimes, occupation, entering

    def _occupation(self, slabs: list[Slab], s: Complexes, paths: Paths) -> Complexes:
        first = self.chain if paths is Paths.ALL else self._until_empty
        equations = Elimination(*first.equations(slabs, s), self.domain.start)
        occupation = equations.occupation(self.domain.law)
        if paths is Paths.EMPTIED:
            return Elimination(*self.chain.equations(slabs, s), 0).occupation(occupation[0])
        return occupation

    def _scales(self, regimes: list[DiscountedRegime], count: int) -> Floats:
        """By border and abscissa: the occupation from the rescaled slabs, over the true one."""
        logs = np.zeros((len(self.domain.generators) + 1, count))
        for regime, discounted in zip(self.chain.regimes, regimes, strict=True):
            logs[regime.border + 1] = np.log(discounted.scale)
        logs = logs[:-1].cumsum(axis=0)
        return np.asarray(np.exp(logs - logs[self.domain.start]))

    def _at_borders(self, occupation: Complexes) -> Complexes:
        """The figures of the masses, with the rate of loss in place of the loss."""
        domain, borders = self.domain, self.domain.levels
        masses = occupation * self.chain.resting[:, None]
        totals = masses.sum(axis=-1).T
        figures = np.zeros((len(totals), self.states.stop), masses.dtype)
        figures[:, EMPTY] = totals @ (borders <= self.floor)
        figures[:, MEAN] = totals @ np.maximum(borders - self.floor, 0.0)
        figures[:, self.tails] = totals @ (borders[:, None] > self.levels)
        figures[:, self.states] = masses.sum(axis=0)
        if math.isfinite((top := domain.regimes[-1]).upper):
            spilt = occupation[-1] @ (domain.roles.below[-1] * top.variances / 2)
            figures[:, FULL] = totals[:, -1]
            figures[:, LOST] = masses[-1] @ np.maximum(top.rates, 0.0) + spilt
        if self._drops is not None:
            figures[:, LOST] += np.matvec(masses, self._drops).sum(axis=0)
        return figures

    def _add_inside(
        self,
        figures: Complexes,
        asked: Mask,
        regime: RestrictedRegime,
        discounted: DiscountedRegime,
        entries: Complexes,
    ) -> None:
        span, total = self.domain.regimes[regime.border], discounted.total(entries)
        tails = figures[:, self.tails]
        tails[:, self.levels <= span.lower] += total[:, None]
        inside = asked[self.tails] & (self.levels > span.lower) & (self.levels < span.upper)
        if inside.any():
            tails[:, inside] += discounted.above(entries, self.levels[inside] - span.lower)
        if span.upper <= self.floor:
            figures[:, EMPTY] += total
        if asked[MEAN] or asked[self.states].any() or (asked[LOST] and span.drop):
            by_state, moment = discounted.integrals(entries)
            figures[:, self.states.start + regime.states] += by_state
            if span.drop:
                figures[:, LOST] += by_state @ span.dropped[regime.states]
            if span.lower >= self.floor:
                figures[:, MEAN] += moment + (span.lower - self.floor) * total


def _censored(regime: RestrictedRegime, s: Complexes) -> CensoredRegime:
    censored = regime.discounted(s)
    require_positive(censored.pauses[(s.real < 0) & (s.imag == 0)])
    return censored


def _check_size(domain: Domain) -> None:
    size = len(domain.law)
    entries = sum(size * (size + np.count_nonzero(each.variances)) for each in domain.regimes)
    if entries > _MOST_ENTRIES:
        raise TooLargeError(
            f"A transient of {size:,} states in {len(domain.regimes):,} stretches between borders "
            f"needs {entries:,} matrix entries, and the limit is {_MOST_ENTRIES:,}. Use fewer "
            "states or thresholds, or solve for the long run."
        )
