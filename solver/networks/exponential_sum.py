"""A function of x > 0 as a sum of exponentials, from its Laplace transform on the imaginary axis.

The transform is fitted by Σ weightⱼ/(s − poleⱼ), whose inverse is Σ weightⱼ·exp(poleⱼ·x). The
poles are those of an AAA approximant (Nakatsukasa, Sète and Trefethen, 2018), and they gather
along a branch cut. The weights follow by least squares (Costa and Trefethen, 2021). SciPy's AAA
will not do: it cannot weigh samples whose sizes differ by many orders.

This suits a costly transform of a smooth function: about a hundred samples serve every x.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvals

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.linalg.tapered_series import Complexes

_FIRST_STEP = 0.6  # Between samples, in log ω.
_AIM, _ACCEPTED = 1e-14, 2e-12  # Misfits at the samples that were fitted, and at fresh ones.
_MOST_ROUNDS, _MOST_SAMPLES, _MOST_PAIRS = 8, 500, 70
_PATIENCE = 8
_SAFETY = 4.0
_CHUNK = 2048


@dataclass(frozen=True, eq=False)
class ExponentialSum:
    """The real part of Σ weightⱼ·exp(poleⱼ·x), whose transform is off by `misfits` at iω."""

    poles: Complexes
    weights: Complexes
    frequencies: Floats
    misfits: Floats

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        """The values, and the absolute error that each may have."""
        chunks = np.array_split(points, 1 + len(points) // _CHUNK)
        values, errors = np.hstack([self._at(chunk[:, None]) for chunk in chunks])
        return values, errors

    def _at(self, points: Floats) -> Floats:
        """The error is at most ∫|misfit|dω/π. Far from every pole the misfit is smooth in ω, so
        that its share cancels as x grows.
        """
        terms = np.exp(points * self.poles) * self.weights
        distances = abs(1j * self.frequencies[:, None] - self.poles).min(axis=1)
        shares = np.minimum(1.0, 30 / np.maximum(points * distances, 1.0)) ** 3
        misfit = shares @ (self.misfits * np.gradient(self.frequencies)) / np.pi
        rounding = EPS * (abs(terms) * (4 + abs(points * self.poles))).sum(axis=1)
        return np.stack((terms.sum(axis=1).real, _SAFETY * (misfit + rounding)))


def fit_exponentials(transform: Callable[[Floats], Complexes], fastest: float) -> ExponentialSum:
    """`transform(ω)` is taken at s = iω. Its singularities lie left of −1, up to about `fastest`
    away. The function is 1 at 0.

    Each fit is tried on fresh samples between the old ones, until it predicts them.
    """
    low, high = np.log(0.25), np.log(30 * max(fastest, 1.0))
    frequencies = np.exp(np.arange(low, high + _FIRST_STEP, _FIRST_STEP))
    frequencies = np.append(0.0, frequencies)
    values = transform(frequencies)
    errors = np.full(len(values), np.inf)
    poles, weights, misfits = _fit(frequencies, values)
    for _ in range(_MOST_ROUNDS):
        # A fit with far fewer poles than samples has reached the noise in them.
        noise = 10 * misfits.max() if len(poles) < 0.7 * len(values) else 0.0
        gaps = np.flatnonzero(errors[:-1] > max(_ACCEPTED, noise))
        if not gaps.size or len(values) + len(gaps) > _MOST_SAMPLES:
            break
        lower, upper = frequencies[gaps], frequencies[gaps + 1]
        fresh = np.where(lower > 0, np.sqrt(lower * upper), upper / 2)
        found = transform(fresh)
        frequencies, values = (
            np.insert(frequencies, gaps + 1, fresh),
            np.insert(values, gaps + 1, found),
        )
        predicted = _cauchy(1j * fresh, poles) @ weights
        errors[gaps] = abs(predicted - found) / _sizes(values)[frequencies.searchsorted(fresh)]
        errors = np.insert(errors, gaps + 1, errors[gaps])
        poles, weights, misfits = _fit(frequencies, values)
    errors[-1] = errors[-2]
    errors = np.maximum(np.maximum(errors, misfits), _AIM)
    return ExponentialSum(poles, weights, frequencies, errors * _sizes(values))


def _sizes(values: Complexes) -> Floats:
    """What a misfit is measured against: the greatest sample from each one on."""
    return np.asarray(np.maximum.accumulate(abs(values)[::-1])[::-1])


def _cauchy(points: Complexes, poles: Complexes) -> Complexes:
    return np.asarray(1 / (points[:, None] - poles))


def _fit(frequencies: Floats, values: Complexes) -> tuple[Complexes, Complexes, Floats]:
    """Poles and weights, and the relative misfit of each sample."""
    sizes = _sizes(values)
    poles = _poles(*_barycentric(1j * frequencies, values, sizes))
    poles = poles[np.isfinite(poles) & (poles.real < 0)]
    basis = _cauchy(np.append(1j * frequencies, -1j * frequencies), poles)
    basis = np.vstack((basis / np.tile(sizes, 2)[:, None], np.ones(len(poles))))
    wanted = np.concatenate((values / sizes, values.conj() / sizes, [1.0]))
    norms = np.linalg.norm(basis, axis=0)
    weights = np.zeros(len(poles), complex)
    for _ in range(2):
        weights += np.linalg.lstsq(basis / norms, wanted - basis @ weights, rcond=EPS)[0] / norms
    return poles, weights, abs(basis @ weights - wanted)[: len(values)]


def _barycentric(
    points: Complexes, values: Complexes, sizes: Floats
) -> tuple[Complexes, Complexes]:
    """The nodes and weights of the denominator Σ wⱼ/(s − nodeⱼ), both in conjugate pairs."""
    chosen: list[int] = []
    misfits = abs(values - values[len(values) // 2]) / sizes
    best = (np.inf, points[:0], points[:0])
    while len(chosen) < min(len(points) // 2, _MOST_PAIRS):
        chosen.append(1 + int(misfits[1:].argmax()))
        rest = np.delete(np.arange(len(points)), chosen)
        nodes, heights = (np.append(each[chosen], each[chosen].conj()) for each in (points, values))
        cauchy = _cauchy(points[rest], nodes)
        loewner = (values[rest, None] - heights) * cauchy / sizes[rest, None]
        weights = _null_vector(loewner)
        misfits = np.zeros(len(points))
        misfits[rest] = np.nan_to_num(abs(loewner @ weights / (cauchy @ weights)), nan=1.0)
        if misfits.max() < best[0] / 2:
            best = (misfits.max(), nodes, weights)
        stalled = best[0] < 1e-7 and len(chosen) > len(best[1]) // 2 + _PATIENCE
        if best[0] < _AIM or stalled:
            break
    return best[1:]


def _null_vector(loewner: Complexes) -> Complexes:
    """The w that makes `loewner`·w least, with its second half the conjugate of its first."""
    upper, lower = np.hsplit(loewner, 2)
    columns = np.hstack((upper + lower, 1j * (upper - lower)))
    real = np.vstack((columns.real, columns.imag))
    norms = np.linalg.norm(real, axis=0)
    vector = np.linalg.svd(np.linalg.qr(real / norms, mode="r"))[2][-1] / norms
    half = vector[: upper.shape[1]] + 1j * vector[upper.shape[1] :]
    return np.append(half, half.conj())


def _poles(nodes: Complexes, weights: Complexes) -> Complexes:
    """The zeros of the denominator."""
    scale = np.sqrt(abs(nodes).min() * abs(nodes).max())
    # On the unit circle of z = (s + scale)/(s − scale) the nodes are of one size.
    circle, residues = (nodes + scale) / (nodes - scale), weights / (nodes - scale)
    pencil = np.diag(np.append(0, circle))
    pencil[0, 1:], pencil[1:, 0] = residues / abs(residues) ** 0.5, abs(residues) ** 0.5
    pencil[0] /= abs(residues).max() ** 0.5
    pencil[:, 0] /= abs(residues).max() ** 0.5
    roots = eigvals(pencil, np.diag(np.append(0.0, np.ones(len(nodes)))))
    roots = roots[np.nan_to_num(abs(roots), nan=np.inf).argsort()[: len(nodes) - 1]]
    poles: Complexes = scale * (roots + 1) / (roots - 1)
    return poles[np.isfinite(poles)]
