"""The backlog of a leaky bucket: what a spacer's queue W holds beyond the bucket's size."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lu_factor, lu_solve

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import Notice
from fluidq.solver.results import Diagnostics, RegimeDensity
from fluidq.solver.systems.lossless_level import LosslessSolution, representable
from fluidq.solver.systems.solution import MatrixSolution

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_OCTAVES = 50


class LeakyBucketSolution(LosslessSolution):
    """X = max(W − bucket, 0). Its density is that of W, with π·exp(K·bucket) in place of π."""

    def __init__(self, spacer: MatrixSolution, bucket: float) -> None:
        self.spacer, self.bucket, self.labels = spacer, bucket, spacer.labels
        (regime,) = spacer.regimes
        assert regime.forward is not None
        density = self.evaluate(np.zeros(1), per_state=True)[0, 0]
        self._term = replace(regime.forward, pi=density[regime.forward.states])
        self._regime = replace(regime, forward=self._term)
        self._factors = lu_factor(-self._term.K.T)
        self.measures = self._measured(
            spacer.measures,
            mean_tokens=self._mean_tokens(),
            prob_bucket_full=spacer.measures.prob_empty,
        )

    def evaluate(self, levels: Floats, per_state: bool) -> Floats:
        with np.errstate(over="ignore"):
            curves = self.spacer.curves(levels + self.bucket, per_state)
        if by_state := curves.per_state:
            return np.array([by_state.pdf, by_state.cdf, by_state.ccdf])
        return np.array([curves.pdf, curves.cdf, curves.ccdf])[..., None]

    @np.errstate(over="ignore", invalid="ignore")
    def moment(self, order: int) -> float:
        """order!·π·(−K)^(−order − 1)·[I Ψ]·1."""
        row = self._term.pi
        for factor in (1, *range(1, order + 1)):
            first = lu_solve(self._factors, row, check_finite=False)
            # A step of refinement gives the rare states their own digits, which pivoting loses.
            rest = lu_solve(self._factors, row + first @ self._term.K, check_finite=False)
            row = factor * (first + rest)
        return representable(float(row @ (1 + self._term.Psi.sum(axis=1))))

    def widest_plot(self) -> float:
        return 4 * self.spacer.plot_range()

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        return np.maximum(self.spacer.quantiles(probabilities) - self.bucket, 0.0)

    @property
    def regimes(self) -> tuple[RegimeDensity, ...]:
        return (self._regime,)

    @property
    def diagnostics(self) -> Diagnostics:
        return self.spacer.diagnostics

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return self.spacer.warnings

    def _mean_tokens(self) -> float:
        """E[max(bucket − W, 0)], the integral of W's cdf over the bucket."""
        mean = self.spacer.measures.mean or 0.0
        if (tokens := self.bucket - mean + self.moment(1)) > 1e-3 * mean:
            return tokens
        # That difference has lost digits. The cdf is smooth on the scale of its distance from 0.
        starts = np.ldexp(self.bucket, -np.arange(1, _OCTAVES + 1))
        cdf = self.spacer.curves(np.outer(starts, 1.5 + _NODES / 2)).cdf
        return float(starts @ cdf.reshape(_OCTAVES, -1) @ _WEIGHTS) / 2
