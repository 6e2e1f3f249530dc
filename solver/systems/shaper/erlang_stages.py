"""A fixed size replaced by a sum of n exponential stages, and the limit of many stages.

Take the size as the unit. With T the sum of the stages, E[exp(zT)] = (1 − z/n)^−n. So the mean of
g(T) follows from g's Laplace transform ĝ by the trapezoid rule along a vertical line,

    E[g(T)] = Re Σ' ĝ(z_k)·(1 − z_k/n)^−n,    z_k = A/2 + iπk,

to within exp(−A) of g's size. The same values of ĝ serve every n. The error of n stages is a
series in 1/n, and Richardson's rule over n/4, n/2 and n removes its first two terms.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammainc, gammaincc, log1p

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.laplace_inversion import Complexes

FEWEST_STAGES = 512
"""With fewer, T is above 2 often enough to show in the trapezoid rule."""

_DAMPING = 20.0
ALIASING = math.exp(-_DAMPING)

# Near a kink the change between stages passes through zero although the error does not. So it is
# also taken at bucket sizes that are off by these numbers of T's standard deviations.
_OFFSETS = np.array([0, 0, -2.5, -1, 1, 2.5])
# Row 0 is the extrapolated value. The others are how far doubling n moves the first-order one.
_RICHARDSON = np.array([[1 / 3, -2, 8 / 3], *[[1, -3, 2]] * (len(_OFFSETS) - 1)])


@dataclass(frozen=True)
class ErlangStages:
    """Results have the extrapolated value and then its last changes along their first axis."""

    count: int
    rows = len(_OFFSETS)

    @cached_property
    def nodes(self) -> Complexes:
        """The z_k, as far as their weights matter."""
        terms = math.ceil(math.sqrt(3.4 * _DAMPING * self.count) / math.pi / self._sizes.min())
        return _DAMPING / 2 + 1j * math.pi * np.arange(terms)

    def extrapolate(self, transform: Complexes) -> Floats:
        """g(1), from ĝ at the nodes along the first axis."""
        values: Floats = np.tensordot(self._weights, transform, axes=1).real
        return values

    def ramp_errors(self, starts: Floats) -> tuple[Floats, Floats]:
        """What `extrapolate` adds in error to max(1 − start, 0), and to the step that is its slope.

        Stages round off a kink, which extrapolation cannot undo; but here the error is known.
        """
        counts = self._counts.reshape(-1, *[1] * starts.ndim)
        sizes = self._sizes.reshape(-1, 1, *[1] * starts.ndim)
        begun, scaled = starts < 1, counts * starts / sizes
        steps = np.where(begun, -gammainc(counts, scaled), gammaincc(counts, scaled))
        means = np.where(begun, -gammainc(counts + 1, scaled), gammaincc(counts + 1, scaled))
        ramps, steps = np.einsum(
            "rc,krc...->kr...", _RICHARDSON, [sizes * means - starts * steps, steps]
        )
        return ramps, steps

    @property
    def _sizes(self) -> Floats:
        return np.asarray(1 + _OFFSETS / math.sqrt(self.count))

    @property
    def _counts(self) -> Floats:
        return np.array([self.count / 4, self.count / 2, self.count])

    @cached_property
    def _weights(self) -> Complexes:
        counts, nodes = self._counts[:, None], self._sizes[:, None, None] * self.nodes
        weights: Complexes = np.vecmat(_RICHARDSON, np.exp(-counts * log1p(-nodes / counts)))
        weights[:, 0] /= 2
        return weights
