"""Adjusts a chain until it needs the capacities that the replay needs.

Levenberg–Marquardt steps minimise the targets' misfit plus the squared distance from the first
chain. Each step is solved in the space of the unknowns or of the targets, whichever is smaller.
"""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np
from scipy.linalg.lapack import dposv

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.mmatrix import diagonal
from fluidq.solver.traces.chain import Chain
from fluidq.solver.traces.misfit import Needs

N = TypeVar("N", bound=Needs)

# The usual change of the log of a jump rate, of a state's pace and of all paces, and of a logit.
_USUAL_CHANGES = (2.0, 1.5, 1.0, 0.7)
_FIRST_DAMPING = 0.3
_LEAST_CURVATURE = 0.3
_WORTHWHILE = 0.003
# A step that gains this share of what the linear model foresaw is a good one.
_GOOD_GAIN = 0.6
_LONGEST_STEP = 4.0
_REWEIGHTINGS = 4


class _Family(Generic[N]):
    """The chains near a first one, with its edges and a mean rate of 1.

    A point holds changes in units of their usual size: of the logarithm of each jump rate, of each
    state's pace and of the pace of all, and of the logit of each rate between 0 and the peak.
    """

    def __init__(self, first: N, peak: float) -> None:
        start = self._start = first.chain
        self._first, self._peak = first, peak
        self._quiet = start.rates < 1
        counts = [len(start.edges[0]), len(start.rates), 1, len(start.rates)]
        self._cuts = np.cumsum(counts[:-1])
        self.units = np.repeat(_USUAL_CHANGES, counts)

    def needs(self, point: Floats) -> N | None:
        single, paces, overall, logits = np.split(point * self.units, self._cuts)
        jumps, edges = self._start.jumps.copy(), self._start.edges
        jumps[edges] *= np.exp(single + paces[edges[0]] + overall)
        odds = self._start.rates * np.exp(logits)
        rates = self._peak * (odds / (odds + np.maximum(self._peak - self._start.rates, 0)))
        chain = Chain(jumps, rates).with_mean(1.0, self._quiet)
        return self._first.of(chain) if chain else None

    def jacobian(self, needs: Needs) -> Floats:
        chain, (by_jumps, by_rates) = needs.chain, needs.jacobian()
        # Whatever moves the mean is undone by the pace of the quiet states.
        mean_by_jumps, quiet = chain.mean_gradient(chain.rates), self._quiet[chain.edges[0]]
        undone = (by_jumps @ quiet / (mean_by_jumps @ quiet))[:, None]
        by_jumps, by_rates = by_jumps - undone * mean_by_jumps, by_rates - undone * chain.shares
        by_paces = chain.summed_by_start(by_jumps)
        by_logits = by_rates * chain.rates * (1 - chain.rates / self._peak)
        columns = by_jumps, by_paces, by_paces.sum(axis=1), by_logits
        return np.asarray(np.column_stack(columns) * self.units)


class _Linearised:
    """The errors near one point, and the step that is best if they stay linear."""

    def __init__(self, family: _Family[N], point: Floats, needs: N) -> None:
        self._point, self._misfit = point, needs.misfit
        self.jacobian = family.jacobian(needs)
        # A loss is a sum of exponentials of the unknowns: it curves most where it slopes most.
        _, misses, stiffness = self._misfit(needs.errors)
        pulls = stiffness * (abs(misses) + needs.misfit.unit / 3)
        curvature = pulls @ abs(self.jacobian) * family.units
        self._curvature = curvature + _LEAST_CURVATURE * curvature.mean()

    def step(self, errors: Floats, damping: float) -> Floats:
        """Minimises misfit(errors + J·step) + |point + step|² + damping·Σ curvature·step²."""
        give = 1 / (1 + damping * self._curvature)
        spread, home = np.sqrt(give), -self._point * give
        _, misses, stiffness = self._misfit(errors + self.jacobian @ home)
        slopes = self.jacobian * spread
        for _ in range(_REWEIGHTINGS):
            weights = np.sqrt(stiffness)
            step = home - spread * _ridge(weights[:, None] * slopes, weights * misses)
            stiffness = np.sqrt(stiffness * self._misfit(errors + self.jacobian @ step)[2])
        return np.asarray(step / max(1.0, abs(step).max() / _LONGEST_STEP))


def _ridge(matrix: Floats, right: Floats) -> Floats:
    """The x that minimises |Ax − b|² + |x|²: (I + AᵀA)⁻¹Aᵀb, which is also Aᵀ(I + AAᵀ)⁻¹b."""
    if len(matrix) > matrix.shape[1]:
        return _solved(matrix.T @ matrix, right @ matrix)
    return _solved(matrix @ matrix.T, right) @ matrix


def _solved(gram: Floats, right: Floats) -> Floats:
    """(I + gram)⁻¹·right by Cholesky's method, unless rounding has left the sum indefinite."""
    diagonal(gram)[...] += 1.0
    _, solution, failed = dposv(gram.T, right, lower=True)
    return np.asarray(np.linalg.solve(gram, right) if failed else solution)


def calibrate(needs: N, peak: float, rounds: int, on_round: Callable[[], None]) -> N:
    """The best chain found within so many rounds, with no rate above the `peak`."""
    family = _Family(needs, peak)
    point, damping, linear = np.zeros(len(family.units)), _FIRST_DAMPING, None
    for _ in range(rounds):
        on_round()
        linear = linear or _Linearised(family, point, needs)
        step, cost = linear.step(needs.errors, damping), _total(needs, point)
        foreseen = needs.misfit(needs.errors + linear.jacobian @ step)[0]
        hoped = cost - foreseen - (point + step) @ (point + step)
        if not hoped > _WORTHWHILE * cost + 0.1:
            break
        tried = family.needs(point + step)
        if tried and cost - _total(tried, point + step) < _GOOD_GAIN * hoped:
            # A second-order correction: aim off by as much as the first try bent away.
            second = linear.step(tried.errors - linear.jacobian @ step, damping)
            again = family.needs(point + second)
            if _total(again, point + second) < _total(tried, point + step):
                step, tried = second, again
        gain = (cost - _total(tried, point + step)) / hoped
        damping *= 0.4 if gain > _GOOD_GAIN else 1.0 if gain > 0.25 else 3.0
        if tried and gain > 0:
            point, needs, linear = point + step, tried, None
    return needs


def _total(needs: Needs | None, point: Floats) -> float:
    return needs.cost + float(point @ point) if needs else np.inf
