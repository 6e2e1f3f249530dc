"""The inverse of an M-matrix, accurate in every entry."""

from functools import cache
from typing import cast

import numpy as np
from scipy.linalg.lapack import dgesv

from fluidq.solver.arrays import Floats

_DIRECT_SIZE, _DIRECT_STACK_SIZE = 128, 64
_MOST_VISITS = 256.0


def diagonal(stack: Floats) -> Floats:
    """A writable view of the diagonals of a C-contiguous stack of square matrices."""
    size = stack.shape[-1]
    return stack.reshape((*stack.shape[:-2], size * size), copy=False)[..., :: size + 1]


def row_sums(stack: Floats) -> Floats:
    """As a product, which for short rows is several times quicker than `sum`."""
    return stack @ _ones(stack.shape[-1])


def inverse(rates: Floats, slack: Floats) -> Floats:
    """M⁻¹ for M = diag(N·1 + slack) − N, where N is `rates` without its diagonal.

    Entry (i, j) is the time that a chain started in i spends in j before it leaks out at the
    rates `slack`. Elimination subtracts only in its pivots, and loses as many digits there as the
    count of visits to a state has. So LAPACK serves where that count is small; elsewhere the
    matrix is halved and each pivot block is rebuilt from row sums (Grassmann, Taksar and Heyman).
    """
    size = rates.shape[-1]
    if size <= 1:
        return 1.0 / slack.reshape(rates.shape)
    if size > (_DIRECT_SIZE if _is_one_real(rates) else _DIRECT_STACK_SIZE):
        return _inverse_by_halves(rates, slack)
    _, signs, taper = _patterns(size)
    matrix = np.multiply(rates, signs, dtype=np.result_type(rates, slack), order="C")
    leaving = slack - row_sums(matrix)
    diagonal(matrix)[...] = leaving
    matrix *= taper
    try:
        times = plain_inverse(matrix)
    except np.linalg.LinAlgError:
        return _inverse_by_halves(rates, slack)
    times *= taper[:, None]
    visits = abs(times.diagonal(0, -2, -1) * leaving)
    if visits.max() < _MOST_VISITS:
        return times
    if (unsafe := ~(visits.max(axis=-1) < _MOST_VISITS)).all():
        return _inverse_by_halves(rates, slack)
    times[unsafe] = _inverse_by_halves(rates[unsafe], slack[unsafe])
    return times


def plain_inverse(matrix: Floats) -> Floats:
    """By LAPACK on the transpose, which is overwritten. For one matrix scipy is the quicker."""
    if not (_is_one_real(matrix) and 0 < matrix.shape[-1] <= _DIRECT_SIZE):
        return cast(Floats, np.linalg.inv(matrix.mT).mT)
    identity = _patterns(matrix.shape[-1])[0]
    *_, transpose, fault = dgesv(matrix.reshape(identity.shape).T, identity.T, overwrite_a=True)
    if fault:
        raise np.linalg.LinAlgError
    return cast(Floats, transpose.T.reshape(matrix.shape))


def _is_one_real(stack: Floats) -> bool:
    return stack.size == stack.shape[-1] ** 2 and stack.dtype == float


@cache
def _ones(size: int) -> Floats:
    return np.ones(size)


@cache
def _patterns(size: int) -> tuple[Floats, Floats, Floats]:
    # Shrinking columns a little, left to right, keeps LAPACK's pivots on the diagonal in a tie.
    return np.eye(size), np.eye(size) - 1.0, 1.0 - 1e-9 * np.arange(size)


def _inverse_by_halves(rates: Floats, slack: Floats) -> Floats:
    half = rates.shape[-1] // 2
    onward, back = rates[..., :half, half:], rates[..., half:, :half]
    first = inverse(rates[..., :half, :half], slack[..., :half] + row_sums(onward))
    exits, detours = first @ onward, back @ first
    second = inverse(
        rates[..., half:, half:] + detours @ onward,
        slack[..., half:] + np.matvec(detours, slack[..., :half]),
    )
    times = np.empty(rates.shape, second.dtype)
    times[..., half:, half:] = second
    times[..., :half, half:] = exits @ second
    times[..., half:, :half] = second @ detours
    times[..., :half, :half] = first + exits @ times[..., half:, :half]
    return times
