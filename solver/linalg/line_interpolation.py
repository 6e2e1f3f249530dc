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
        # An even and an odd Chebyshev polynomial at the nodes: of half the degree, and the last.
        self._halfway = np.cos(np.outer(count // 2 * 2 + np.array([-2, -1]), angles))
        self._last = np.sin([2 * angles, angles]) * (-1) ** np.arange(count)

    def holds(self, s: Complexes) -> bool:
        return bool(((s.real == self._damping) & (abs(s.imag) <= self._reach)).all())

    def roughness(self, values: Complexes, *, halfway: bool = False) -> float:
        """The greatest last coefficient of any entry, over its size next to the real axis."""
        polynomials = self._halfway if halfway else self._last
        last = abs(polynomials[:, None] @ parts_of(values).reshape(2, len(values), values[0].size))
        return (
            float((last / (abs(values[-1]).ravel() + NEGLIGIBLE)).max(initial=0.0))
            * 2
            / len(values)
        )

    def interpolate(self, parts: Floats, s: Complexes) -> Complexes:
        """By abscissa, from the `parts_of` the values by node."""
        points, nodes = s.imag[:, None] / self._reach, self._points
        gaps = (points - nodes) * (points + nodes)
        weights = self._last[0] / np.where(gaps, gaps, EPS**2)
        weights /= weights.sum(axis=1, keepdims=True)
        flat = parts.reshape(2, len(nodes), -1)
        values = np.empty((len(s), flat.shape[-1]), complex)
        values.real, values.imag = weights @ flat[0], (weights * points / nodes) @ flat[1]
        return values.reshape(len(s), *parts.shape[2:])


def parts_of(values: Complexes) -> Floats:
    return np.array([values.real, values.imag])
