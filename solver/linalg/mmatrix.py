"""The inverse of an M-matrix, accurate in every entry."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import cast

import numpy as np
from scipy.linalg.lapack import dgesv, zgetrf, zgetri

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.tiny_mmatrix import tiny_inverse

_DIRECT_SIZE, _DIRECT_STACK_SIZE = 128, 64
_FEW = 2
_LEAST_FACTORED = 24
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
    if size <= 3 and _is_few_real(rates) and slack.dtype.char == "d":
        pairs = rates.reshape(-1, size, size).tolist(), slack.reshape(-1, size).tolist()
        with suppress(ZeroDivisionError):
            return np.array([*map(tiny_inverse, *pairs)]).reshape(rates.shape)
    if _is_large(rates):
        return _inverse_by_halves(rates, slack)
    _, signs, taper = _patterns(size)
    matrix = np.multiply(rates, signs, dtype=np.promote_types(rates.dtype, slack.dtype), order="C")
    own = diagonal(matrix)
    leaving = slack - matrix @ (1 / taper)
    own[...] = leaving * taper
    try:
        times = plain_inverse(matrix)
    except np.linalg.LinAlgError:
        return _inverse_by_halves(rates, slack)
    times *= taper[:, None]
    is_safe = abs(times.diagonal(0, -2, -1) * leaving) < _MOST_VISITS
    if np.count_nonzero(is_safe) == is_safe.size:
        return times
    if (unsafe := ~is_safe.all(axis=-1)).all():
        return _inverse_by_halves(rates, slack)
    times[unsafe] = _inverse_by_halves(rates[unsafe], slack[unsafe])
    return times


def plain_inverse(matrices: Floats) -> Floats:
    """By LAPACK on the transposes, which it may overwrite. For a few, scipy's call is quicker."""
    size = matrices.shape[-1]
    if matrices.dtype.char == "D" and size >= _LEAST_FACTORED:
        return _complex_inverse(matrices)
    if not (_is_few_real(matrices) and 0 < size <= _DIRECT_SIZE):
        return cast(Floats, np.linalg.inv(matrices.mT).mT)
    stack, identity = matrices.reshape(-1, size, size), _patterns(size)[0]
    inverses = np.empty(stack.shape)
    for index in range(len(stack)):
        _, _, transpose, fault = dgesv(stack[index].T, identity, True)
        if fault:
            raise np.linalg.LinAlgError
        inverses[index] = transpose.T
    return inverses.reshape(matrices.shape)


def _complex_inverse(matrices: Floats) -> Floats:
    """From the factors, which takes a quarter less time than solving for the identity."""
    size, inverses = matrices.shape[-1], np.array(matrices, order="C")
    for each in inverses.reshape(-1, size, size):
        _, pivots, fault = zgetrf(each.T, overwrite_a=True)
        if fault:
            raise np.linalg.LinAlgError
        zgetri(each.T, pivots, lwork=64 * size, overwrite_lu=True)
    return inverses


def _is_large(stack: Floats) -> bool:
    size: int = stack.shape[-1]
    return size > _DIRECT_STACK_SIZE and (size > _DIRECT_SIZE or not _is_few_real(stack))


def _is_few_real(stack: Floats) -> bool:
    return stack.size <= _FEW * stack.shape[-1] ** 2 and stack.dtype.char == "d"


@cache
def _ones(size: int) -> Floats:
    return np.ones(size)


@cache
def _patterns(size: int) -> tuple[Floats, Floats, Floats]:
    # Shrinking columns a little, left to right, keeps LAPACK's pivots on the diagonal in a tie.
    taper = 1.0 - 1e-9 * np.arange(size)
    return np.eye(size, order="F"), (np.eye(size) - 1.0) * taper, taper


class Equations:
    """Products with `inverse(rates, slack)`. A large one is left in its halves."""

    def __init__(self, rates: Floats, slack: Floats) -> None:
        self._inverse = _Halves(rates, slack) if _is_large(rates) else inverse(rates, slack)

    def after(self, rows: Floats, out: Floats | None = None) -> Floats:
        """rows·M⁻¹"""
        if not isinstance(halves := self._inverse, _Halves):
            return np.asarray(np.matmul(rows, halves, out=out))
        first = rows[..., : halves.half] @ halves.first
        arrivals = first @ halves.onward
        arrivals += rows[..., halves.half :]
        if out is None:
            out = np.empty((*first.shape[:-1], rows.shape[-1]), arrivals.dtype)
        second = np.matmul(arrivals, halves.second, out=out[..., halves.half :])
        np.add(first, second @ halves.detours, out=out[..., : halves.half])
        return out

    def before(self, column: Floats) -> Floats:
        """M⁻¹·column"""
        if not isinstance(halves := self._inverse, _Halves):
            return _times(halves, column)
        head, tail = column[..., : halves.half], column[..., halves.half :]
        second = _times(halves.second, tail + _times(halves.detours, head))
        first = _times(halves.first, head + _times(halves.onward, second))
        return np.concatenate((first, second), axis=-1)

    def whole(self) -> Floats:
        return self._inverse.whole() if isinstance(self._inverse, _Halves) else self._inverse


_times: Callable[[Floats, Floats], Floats] = np.matvec


def _inverse_by_halves(rates: Floats, slack: Floats) -> Floats:
    return _Halves(rates, slack).whole()


class _Halves:
    """The inverses for the `first` half of the states, and for the `second` with those censored."""

    def __init__(self, rates: Floats, slack: Floats) -> None:
        self.half = half = rates.shape[-1] // 2
        self.onward, back = rates[..., :half, half:], rates[..., half:, :half]
        self.first = inverse(rates[..., :half, :half], slack[..., :half] + row_sums(self.onward))
        self.detours = back @ self.first
        self.second = inverse(
            rates[..., half:, half:] + self.detours @ self.onward,
            slack[..., half:] + np.matvec(self.detours, slack[..., :half]),
        )

    def whole(self) -> Floats:
        half, second, exits = self.half, self.second, self.first @ self.onward
        size = half + second.shape[-1]
        times = np.empty((*second.shape[:-2], size, size), second.dtype)
        times[..., half:, half:] = second
        times[..., :half, half:] = exits @ second
        times[..., half:, :half] = second @ self.detours
        times[..., :half, :half] = self.first + exits @ times[..., half:, :half]
        return times
