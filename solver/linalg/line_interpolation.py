"""A transform along a line Re s = a, from its values at a few Chebyshev nodes.

The transform of a real function has φ(s̄) = conj φ(s). So in ω = Im s its real part is even and its
imaginary part odd, and n values give a polynomial of degree 2n − 1. Where φ is analytic, the
coefficients fall geometrically, and the last ones bound the error. The polynomial is evaluated by
the barycentric formula in ω² (Berrut and Trefethen, 2004).
"""

import numpy as np

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.linalg.tapered_series import Complexes
from fluidq.solver.tolerances import NEGLIGIBLE


class Segment:
    """The abscissas with Re s = `damping` and |Im s| ≤ `reach`, and `count` nodes among them."""

    def __init__(self, damping: float, reach: float, count: int) -> None:
        self._damping, self._reach = damping, reach
        angles = np.pi * (np.arange(count) + 0.5) / (2 * count)
        self._points = np.cos(angles)
        self.nodes: Complexes = damping + 1j * reach * self._points
        self._weights = np.sin(2 * angles) * (-1) ** np.arange(count)
        # An even and an odd Chebyshev polynomial at the nodes: of half the degree, and the last.
        degrees = np.add.outer([count // 2 * 2, 2 * count], [-2, -1])
        self._polynomials = np.cos(degrees[..., None] * angles) * 2 / count

    def holds(self, s: Complexes) -> bool:
        return bool(((s.real == self._damping) & (abs(s.imag) <= self._reach)).all())

    def roughness(self, values: Complexes) -> tuple[float, float]:
        """The greatest coefficient of any entry, over its size next to the real axis: at half the
        degree, and at the last."""
        even, odd = self._polynomials.swapaxes(0, 1)
        coefficients = abs(_mixed(even, odd, values)) / (abs(values[-1]).ravel() + NEGLIGIBLE)
        halfway, last = coefficients.max(axis=1, initial=0.0).tolist()
        return halfway, last

    def interpolate(self, values: Complexes, s: Complexes) -> Complexes:
        """By abscissa, from the `values` by node."""
        points, nodes = s.imag[:, None] / self._reach, self._points
        gaps = (points - nodes) * (points + nodes)
        weights = self._weights / np.where(gaps, gaps, EPS**2)
        weights /= weights.sum(axis=1, keepdims=True)
        return _mixed(weights, weights * points / nodes, values).reshape(len(s), *values.shape[1:])


def _mixed(of_real: Floats, of_imaginary: Floats, values: Complexes) -> Complexes:
    """Sums of the values, with a row of weights for each part. They are read only once."""
    parts = np.ascontiguousarray(values, complex).reshape(len(values), values[0].size).view(float)
    first, second = np.split(np.vstack((of_real, of_imaginary)) @ parts, 2)
    first[:, 1::2] = second[:, 1::2]
    return first.view(complex)
