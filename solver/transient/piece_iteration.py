"""The chain of a transient in which some regimes are left as a row of equal slabs, the *pieces*.

Under a discount, few paths cross a wide piece and come back. Let D hold the equations of the
borders and of the junctions between pieces, and C the crossings of a piece. Then

    x·(D − C) = law    gives    x = law·D⁻¹·Σ (C·D⁻¹)ᵏ,

the block Jacobi method. Odd and even junctions take turns, so a term here is two of those. It takes
products of vectors and matrices, where the last doublings would multiply matrices. The terms are
only added, so each entry is right to its own size.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fluidq.solver.arrays import EPS
from fluidq.solver.linalg.block_chain import Elimination
from fluidq.solver.linalg.mmatrix import row_sums
from fluidq.solver.linalg.tapered_series import Complexes
from fluidq.solver.passage.discounted_chain import DiscountedChain
from fluidq.solver.regime.restriction import RestrictedRegime
from fluidq.solver.regime.slab import KILLED, Slab, meet
from fluidq.solver.tolerances import NEGLIGIBLE

_STATES_PER_TERM = 6  # A doubling of n states each way costs about as much as n/6 terms.
_FEWEST_STATES = 40  # With fewer, a term's time goes to calls and not to arithmetic.


@dataclass(frozen=True, eq=False)
class Pieces:
    """So many `pairs` of one `slab`. `middle` maps a pair's entries to the densities halfway."""

    slab: Slab
    pairs: int
    middle: Complexes

    @classmethod
    def if_cheaper(cls, slab: Slab, width: float) -> "Pieces | None":
        """Those that fill this width, unless doubling them once more would cost less.

        If a piece is crossed upward with a chance of at most p, and downward q, each term is about
        p·q of the last once they have reached the far end.
        """
        ups, pairs = slab.censored.ups, width / slab.width[0] / 2
        states = min(ups, slab.down.shape[-1])
        if states < _FEWEST_STATES or (spare := states / _STATES_PER_TERM - 1.5 * pairs) <= 0:
            return None
        crossing = abs(np.concatenate((row_sums(slab.up), row_sums(slab.down)), axis=1))
        chances = crossing / (crossing + abs(slab.rewards[..., KILLED]))
        if chances[:, :ups].max() * chances[:, ups:].max() < EPS ** (1 / spare):
            return cls(slab, round(pairs), meet(slab, slab, slab.up, slab.down))
        return None

    def advance(self, term: Complexes) -> tuple[Complexes, Complexes]:
        """Turns the pairs' entries into the next term's, in place, but for those from the borders.
        Gives the fluxes out of the regime's bottom and top."""
        rising, ups = self.slab.censored.rising, self.slab.censored.ups
        halfway = term @ self.middle
        upward, downward = halfway[..., :ups], halfway[..., rising:]
        between = np.concatenate((upward[:, :-1], downward[:, 1:]), axis=-1) @ self.middle
        term[:, 1:, :ups], term[:, :-1, ups:] = between[..., :ups], between[..., rising:]
        return (downward[:, :1] @ self.slab.down)[:, 0], (upward[:, -1:] @ self.slab.up)[:, 0]


def iterate(
    chain: DiscountedChain, slabs: list[Slab], split: dict[RestrictedRegime, Pieces], s: Complexes
) -> tuple[Complexes, dict[RestrictedRegime, Complexes]] | None:
    """The occupation of the borders, and the densities that enter each pair of pieces.

    None if the series settles too slowly after all.
    """
    domain, solve = chain.domain, _Stretches(chain, slabs, [each.border for each in split], s)
    occupation, arrivals = np.zeros((2, len(domain.levels), len(s), len(domain.law)), s.dtype)
    arrivals[domain.start] = domain.law
    terms = {
        regime: np.zeros((len(s), pieces.pairs, pieces.middle.shape[1]), s.dtype)
        for regime, pieces in split.items()
    }
    sums = {regime: term.copy() for regime, term in terms.items()}
    most_terms = 3 * len(domain.law) / _STATES_PER_TERM + sum(each.pairs for each in split.values())
    for _ in range(int(most_terms)):
        occupation += (added := solve(arrivals))
        arrivals[...], is_settled = 0.0, True
        for regime, pieces in split.items():
            term, ups = terms[regime], pieces.slab.censored.ups
            ends = chain.entries(regime, pieces.slab, added)
            term[:, 0, :ups], term[:, -1, ups:] = ends[:, :ups], ends[:, ups:]
            sums[regime] += term
            is_settled &= bool((abs(term) <= EPS * abs(sums[regime]) + NEGLIGIBLE).all())
            chain.arrive(arrivals, regime, pieces.slab, *pieces.advance(term))
        if is_settled:
            return occupation, sums
    return None


class _Stretches:
    """D⁻¹ at the borders. What crosses a piece above one of the `cuts` counts as gone."""

    def __init__(
        self, chain: DiscountedChain, slabs: list[Slab], cuts: list[int], s: Complexes
    ) -> None:
        blocks, slack = chain.equations(slabs, s)
        for k in cuts:
            slack[k] += row_sums(blocks.up[k])
            slack[k + 1] += row_sums(blocks.down[k])
        self._stretches = [
            (slice(first, end), Elimination(blocks.part(first, end), slack[first:end], 0))
            for first, end in pairwise([0, *(k + 1 for k in cuts), len(slack)])
        ]

    def __call__(self, arrivals: Complexes) -> Complexes:
        return np.concatenate([each.occupation_from(arrivals[at]) for at, each in self._stretches])
