"""`solve`, and the object that answers questions about the stationary distribution."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arguments import check_moment_count, read_levels, read_probabilities
from fluidq.solver.arrays import Floats
from fluidq.solver.errors import Notice
from fluidq.solver.model import FluidModel
from fluidq.solver.regime.doubling import out_of_range
from fluidq.solver.results import Curves, Diagnostics, Mass, Measures, RegimeDensity
from fluidq.solver.stationary import checks, curves
from fluidq.solver.stationary.bufferless import bufferless_measures, held_at_zero
from fluidq.solver.stationary.curves import Tails
from fluidq.solver.stationary.model_stack import ModelStack
from fluidq.solver.stationary.solved_stack import SolvedStack, Terms
from fluidq.solver.stationary.stability import Drifts, require_motion, require_stability
from fluidq.solver.stationary.transient_states import TRANSIENT_STATES, transient_notices
from fluidq.solver.tolerances import NEVER_BUSY, WARNED_ERROR


def solve(model: FluidModel) -> "Solution":
    """The stationary distribution of a model, or a `FluidError` that says why there is none."""
    return Solution(model) if model.buffer else _Bufferless(model)


class Solution:
    """A checked stationary distribution. What costs time is computed when first asked for."""

    @np.errstate(all="ignore")
    def __init__(self, model: FluidModel) -> None:
        drifts = Drifts(model.regimes)
        require_motion(model)
        require_stability(model, drifts)
        solved = SolvedStack(ModelStack([model]), drifts)
        checks.require_sound(solved.errors)
        self._read(solved, 0)

    @classmethod
    def within(cls, solved: SolvedStack, index: int) -> "Solution":
        """That of one model of a stack, which has passed its checks."""
        solution = cls.__new__(cls)
        solution._read(solved, index)
        return solution

    def _read(self, solved: SolvedStack, index: int) -> None:
        self.model, self._drifts = solved.stack.models[index], solved.drifts
        self._solved, self._index, self._density = solved, index, solved.density
        self._error = max(
            solved.errors.estimate.item(index), solved.unknowns.crossing_error.item(index)
        )
        self._terms: Terms | None = None

    @cached_property
    def masses(self) -> tuple[Mass, ...]:
        """At level 0, at every threshold and at a finite buffer."""
        levels = (border.level for border in self.model.borders)
        totals = self._solved.mass_totals[self._index]
        return tuple(map(Mass, levels, totals, self._density.masses[:, self._index]))

    @property
    def occupancy(self) -> Floats:
        """By regime and state, the probability that the level is strictly inside the regime."""
        return self._density.integrals.by_state[:, self._index]

    @cached_property
    @np.errstate(all="ignore")
    def measures(self) -> Measures:
        if (found := self._solved.measures[self._index]) is None:
            raise out_of_range()
        return found

    @cached_property
    @np.errstate(all="ignore")
    def regimes(self) -> tuple[RegimeDensity, ...]:
        """Each regime's density as (π, K, Ψ)."""
        self._terms = terms = self._shared_terms() or self._alone.terms[0]
        checks.require_finite([terms.residual, terms.misfit])
        return tuple(
            RegimeDensity(regime.lower, regime.upper, drift, *pair)
            for regime, drift, pair in zip(
                self.model.regimes, self.mean_drifts, terms.pairs, strict=True
            )
        )

    @cached_property
    def mean_drifts(self) -> tuple[float | None, ...]:
        """By regime; None where its generator has several closed classes."""
        return self._drifts.means(self.model)

    @np.errstate(all="ignore")
    def curves(self, levels: ArrayLike, per_state: bool = False) -> Curves:
        """The density (its right limit; its left at the buffer), P(X ≤ x) and P(X > x)."""
        points = read_levels(levels)
        found = curves.curves(self._density, self._index, points, per_state=per_state)
        checks.require_finite([found.pdf, found.cdf, found.ccdf])
        return found

    @np.errstate(all="ignore")
    def quantiles(self, probabilities: ArrayLike) -> Floats:
        """The least level whose cdf reaches each probability."""
        shares = read_probabilities(probabilities)
        levels = curves.quantiles(self._density, self._index, shares)
        if (shares == 1).any():
            levels[shares == 1] = self._highest_level()
        return levels

    @np.errstate(all="ignore")
    def moments(self, count: int) -> Floats:
        """E[X], E[X²], … E[X^count]."""
        check_moment_count(count)
        solved = self._solved
        found: Floats = (
            solved.moments[self._index, :count].copy()
            if count <= 2
            else solved.higher_moments(count)[self._index]
        )
        checks.require_finite(found)
        return found

    def plot_range(self) -> float:
        """A level up to which a plot shows the distribution: the buffer, unless that is vast."""
        density, index, buffer = self._density, self._index, float(self.model.buffer)
        busy = float(density.totals[:, index].sum() + density.masses[1:, index].sum())
        if busy < NEVER_BUSY:
            return buffer if math.isfinite(buffer) else 1.0
        mean, square = (float(moment) / busy for moment in self.moments(2))
        reach = max(mean + 8 * math.sqrt(max(square - mean * mean, 0.0)), 1.25 * mean)
        if buffer < 20 * reach:
            return buffer
        nearby = max((r.lower for r in self.model.regimes if r.lower < 20 * reach), default=0.0)
        return min(float(f"{max(reach, 1.25 * nearby):.2g}"), buffer)

    @property
    def diagnostics(self) -> Diagnostics:
        """`matrix_residual` is that of K and Ψ, so it is None until `regimes` has been read."""
        solved, terms = self._solved, self._terms
        return Diagnostics(
            method="slab doubling with GTH block elimination",
            iterations=solved.doublings[self._index] + (terms.doublings if terms else 0),
            matrix_residual=terms.residual if terms else None,
            boundary_residual=solved.unknowns.residual.item(self._index),
            error_estimate=self._error,
        )

    @property
    @np.errstate(all="ignore")
    def warnings(self) -> tuple[Notice, ...]:
        """The model's and the answer's, with those about `regimes` once that has been read."""
        notices = [
            *self.model.warnings,
            *self._transient,
            *checks.conditioning_notices(self._error),
        ]
        if (measures := self._solved.measures[self._index]) and measures.is_noise_dominated:
            notices.append(checks.NOISE_DOMINATES)
        worst = max(self._terms.residual, self._terms.misfit) if self._terms else 0.0
        if worst > WARNED_ERROR:
            detail = (
                f"A density rebuilt from pi, K and Psi may be off by {min(worst, 1):.0e} of its "
                "peak. Masses, measures and curves do not depend on them: prefer those."
            )
            notices.append(Notice("imprecise_coefficients", detail))
        return tuple(notices)

    def _weighted_tails(self, weights: Floats) -> Tails:
        """Both tails of a weighted sum over the states, for the delay's repeated evaluations."""
        return curves.weighted_tails(self._density, self._index, weights)

    @cached_property
    def _alone(self) -> SolvedStack:
        """A stack of this model alone, which the checks of its structure need."""
        return self._solved if self._solved.stack.count == 1 else Solution(self.model)._solved

    def _shared_terms(self) -> Terms | None:
        """The terms from the shared stack, if they hold to the ordinary accuracy."""
        if self._solved.stack.count > 1 and (found := self._solved.terms_if_sound):
            terms = found[self._index]
            if terms.residual + terms.misfit <= checks.ORDINARY_ERROR:
                return terms
        return None

    @cached_property
    def _transient(self) -> list[Notice]:
        if self._solved.reaches_all[self._index] or TRANSIENT_STATES in self.model.muted:
            return []
        # A probability of 0 may be an underflow, so ask the graph of transitions.
        alone = self._alone
        return transient_notices(alone.stack.models[0], alone.density.roles, alone.recurrent)

    def _highest_level(self) -> float:
        """The top of the support, from the model's structure: its probability may underflow."""
        recurrent, roles = self._alone.recurrent, self._alone.density.roles
        top = np.flatnonzero(recurrent.any(axis=1))[-1]
        unbounded = (recurrent[top] & (roles.above[top] > 0)).any()
        return math.inf if unbounded else self.model.borders[top].level


class _Bufferless(Solution):
    """The level stays at 0, where the buffer is both empty and full."""

    def __init__(self, model: FluidModel) -> None:
        super().__init__(held_at_zero(model))
        self.measures = bufferless_measures(model, self.measures)
        self.masses = (Mass(0.0, 1.0, self.measures.state_probabilities),)
        self.model, self._drifts = model, Drifts(model.regimes)
        self.regimes = (RegimeDensity(0.0, 0.0, self.mean_drifts[0], None, None),)

    def plot_range(self) -> float:
        return 1.0
