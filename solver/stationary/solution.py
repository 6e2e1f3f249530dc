"""`solve`, and the object that answers questions about the stationary distribution."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arguments import check_moment_count, read_levels, read_probabilities
from fluidq.solver.arrays import Floats, Mask
from fluidq.solver.errors import Notice
from fluidq.solver.model import FluidModel
from fluidq.solver.results import Curves, Diagnostics, Mass, Measures, RegimeDensity
from fluidq.solver.stationary import checks, curves, measures
from fluidq.solver.stationary.borders import roles_of
from fluidq.solver.stationary.bufferless import bufferless_measures, held_at_zero
from fluidq.solver.stationary.coefficients import Coefficients, coefficients
from fluidq.solver.stationary.curves import Tails
from fluidq.solver.stationary.decay import decay_rate, tail_states
from fluidq.solver.stationary.density import normalise
from fluidq.solver.stationary.layers import build_layers
from fluidq.solver.stationary.stability import Drifts, require_motion, require_stability
from fluidq.solver.stationary.transient_states import transient_notices
from fluidq.solver.stationary.unknowns import solve_borders
from fluidq.solver.stationary.wells import recurrent_pairs


def solve(model: FluidModel) -> "Solution":
    """The stationary distribution of a model, or a `FluidError` that says why there is none."""
    return Solution(model) if model.buffer else _Bufferless(model)


class Solution:
    """A checked stationary distribution. What costs time is computed when first asked for."""

    @np.errstate(all="ignore")
    def __init__(self, model: FluidModel) -> None:
        self.model = model
        self._drifts = Drifts(model.regimes)
        require_motion(model)
        require_stability(model, self._drifts)
        roles, layers = roles_of(model), build_layers(model.regimes)
        unknowns = solve_borders(model, roles, layers)
        self._density = normalise(model, roles, layers, unknowns.values)
        self._boundary_residual = unknowns.residual
        self._error = max(checks.error_estimate(self._density, unknowns.residual), unknowns.doubt)
        self._terms: list[Coefficients] = []

    @cached_property
    def masses(self) -> tuple[Mass, ...]:
        """At level 0, at every threshold and at a finite buffer."""
        masses = self._density.masses
        totals = np.minimum(masses.sum(axis=1), 1.0).tolist()
        levels = (border.level for border in self.model.borders)
        return tuple(map(Mass, levels, totals, masses))

    @property
    def occupancy(self) -> Floats:
        """By regime and state, the probability that the level is strictly inside the regime."""
        return self._density.integrals.by_state

    @cached_property
    @np.errstate(all="ignore")
    def measures(self) -> Measures:
        decay = None if math.isfinite(self.model.buffer) else self._decay_rate()
        return measures.measures(self._density, decay)

    @cached_property
    @np.errstate(all="ignore")
    def regimes(self) -> tuple[RegimeDensity, ...]:
        """Each regime's density as (π, K, Ψ)."""
        layers = self._density.layers
        self._terms = list(map(coefficients, layers, self._density.entries))
        checks.require_finite([(terms.residual, terms.misfit) for terms in self._terms])
        pairs = {
            regime: pair
            for layer, terms in zip(layers, self._terms, strict=True)
            for regime, *pair in zip(layer.regimes, terms.forward, terms.backward, strict=True)
        }
        return tuple(
            RegimeDensity(regime.lower, regime.upper, drift, *pairs[index])
            for index, (regime, drift) in enumerate(
                zip(self.model.regimes, self.mean_drifts, strict=True)
            )
        )

    @cached_property
    @np.errstate(all="ignore")
    def mean_drifts(self) -> tuple[float | None, ...]:
        """By regime; None where its generator has several closed classes."""
        return self._drifts.means()

    @np.errstate(all="ignore")
    def curves(self, levels: ArrayLike, per_state: bool = False) -> Curves:
        """The density (its right limit; its left at the buffer), P(X ≤ x) and P(X > x)."""
        points = read_levels(levels)
        found = curves.curves(self._density, points, per_state=per_state)
        checks.require_finite([found.pdf, found.cdf, found.ccdf])
        return found

    @np.errstate(all="ignore")
    def quantiles(self, probabilities: ArrayLike) -> Floats:
        """The least level whose cdf reaches each probability."""
        shares = read_probabilities(probabilities)
        levels = curves.quantiles(self._density, shares)
        if (shares == 1).any():
            levels[shares == 1] = self._highest_level()
        return levels

    @np.errstate(all="ignore")
    def moments(self, count: int) -> Floats:
        """E[X], E[X²], … E[X^count]."""
        check_moment_count(count)
        return measures.moments(self._density, count)

    def plot_range(self) -> float:
        """A level up to which a plot shows the distribution: the buffer, unless that is vast."""
        density, buffer = self._density, float(self.model.buffer)
        busy = float(density.totals.sum() + density.masses[1:].sum())
        if busy < 1e-250:
            return buffer if math.isfinite(buffer) else 1.0
        mean, square = (float(moment) / busy for moment in self.moments(2))
        reach = max(mean + 8 * math.sqrt(max(square - mean * mean, 0.0)), 1.25 * mean)
        if buffer < 20 * reach:
            return buffer
        nearby = density.lowers[density.lowers < 20 * reach].max(initial=0.0)
        return min(float(f"{max(reach, 1.25 * nearby):.2g}"), buffer)

    @property
    def diagnostics(self) -> Diagnostics:
        """`matrix_residual` is that of K and Ψ, so it is None until `regimes` has been read."""
        doublings = max(len(layer.doubling.middles) for layer in self._density.layers)
        return Diagnostics(
            method="slab doubling with GTH block elimination",
            iterations=doublings + max((terms.doublings for terms in self._terms), default=0),
            matrix_residual=max((terms.residual for terms in self._terms), default=None),
            boundary_residual=self._boundary_residual,
            error_estimate=self._error,
        )

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The model's and the answer's, with those about `regimes` once that has been read."""
        notices = [
            *self.model.warnings,
            *self._transient,
            *checks.conditioning_notices(self._error),
        ]
        worst = max((max(terms.residual, terms.misfit) for terms in self._terms), default=0.0)
        if worst > checks.WARNED_ERROR:
            detail = (
                f"A density rebuilt from pi, K and Psi may be off by {min(worst, 1):.0e} of its "
                "peak. Masses, measures and curves do not depend on them: prefer those."
            )
            notices.append(Notice("imprecise_coefficients", detail))
        return tuple(notices)

    def _weighted_tails(self, weights: Floats) -> Tails:
        """For the delay, which asks many times about one sum over the states."""
        return curves.weighted_tails(self._density, weights)

    @cached_property
    def _recurrent(self) -> Mask:
        return recurrent_pairs(self._density.model, self._density.roles, self._density.layers)

    @cached_property
    def _transient(self) -> list[Notice]:
        density = self._density
        if (
            density.totals.all()
            and (density.masses + density.integrals.by_state.sum(axis=0)).any(axis=0).all()
        ):
            return []
        # A probability of 0 may have underflowed: only the structure tells.
        return transient_notices(density.model, density.roles, self._recurrent)

    def _highest_level(self) -> float:
        """The top of the support, from the model's structure: its probability may underflow."""
        top = np.flatnonzero(self._recurrent.any(axis=1))[-1]
        unbounded = (self._recurrent[top] & (self._density.roles.above[top] > 0)).any()
        return math.inf if unbounded else self.model.borders[top].level

    def _decay_rate(self) -> float | None:
        density = self._density
        layer = density.layers[-1]
        states = tail_states(layer.doubling, density.entries[-1][0, : layer.censored.ups] > 0)
        if not states.all():
            # A state may be missing only because the way to it underflowed.
            entering = self._recurrent[-1] & (density.roles.above[-1] > 0)
            states = tail_states(layer.doubling, entering[layer.censored.up_states])
        return decay_rate(layer.doubling, states)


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
