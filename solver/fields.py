"""The rules for a model's single fields: generators, per-state numbers and per-state choices.

Tests count with `count_nonzero`, which on a small array is several times quicker than `any`.
"""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import FieldPath, InvalidModelError, Notice

Choice = TypeVar("Choice", bound=StrEnum)

# A diagonal may miss its row by these shares of the row's rates: silently, or with a warning.
_ROUNDING = 1e-9
_TOLERATED = 0.01 + _ROUNDING
PROBABILITY_ROUNDING = 1e-5
"""Thirds written as 0.333333 still sum to 1."""


def read_generator(
    value: ArrayLike, path: FieldPath, notices: list[Notice], size: int | None = None
) -> Floats:
    """A read-only generator whose diagonal is recomputed from its rows."""
    matrix = read_numbers(value, path)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InvalidModelError(
            f"A generator is a square matrix, but this has shape {matrix.shape}. "
            "Give one row for each state, with one rate for each state.",
            path,
        )
    if size is not None and len(matrix) != size:
        raise InvalidModelError(
            f"The model has {size} states but this generator has {len(matrix)}. "
            f"Give a {size} by {size} matrix.",
            path,
        )
    own = matrix.reshape(-1)[:: len(matrix) + 1]
    given, own[...] = own.copy(), 0.0
    if np.count_nonzero(matrix < 0):
        row, column = map(int, np.argwhere(matrix < 0)[0])
        raise InvalidModelError(
            f"The rate from state {row} to state {column} is {matrix[row, column]:g}. "
            "Only the diagonal may be negative: make this rate zero or more.",
            (*path, row, column),
        )
    with np.errstate(over="ignore"):
        leaving = np.add.reduce(matrix, axis=1)
        if np.count_nonzero(np.isinf(leaving)):
            raise InvalidModelError("A row's sum overflows. Use a shorter unit of time.", path)
        if np.count_nonzero(given):
            _check_diagonal(matrix, given, leaving, path, notices)
    own -= leaving
    return _read_only(matrix)


def read_vector(value: ArrayLike, path: FieldPath, size: int, *, signed: bool = False) -> Floats:
    """One read-only number for each state, from a list, a single value or a diagonal matrix."""
    if type(value) is float and 0 <= value < math.inf:
        return _read_only(np.array([value] * size))
    vector = read_numbers(value, path)
    if vector.shape == (size, size):
        if np.count_nonzero(vector) != np.count_nonzero(vector.diagonal()):
            raise InvalidModelError(
                "This matrix has entries off its diagonal. Give a diagonal matrix, "
                "or a list with one number for each state.",
                path,
            )
        vector = vector.diagonal().copy()
    if vector.ndim and vector.shape != (size,):
        found = f"{len(vector)} values" if vector.ndim == 1 else f"shape {vector.shape}"
        raise InvalidModelError(
            f"The model has {size} states but this has {found}. "
            "Give one number for each state, or a single number for all.",
            path,
        )
    if not signed and np.count_nonzero(vector < 0):
        raise InvalidModelError(
            f"{vector.min():g} is negative. Give zero or more.",
            (*path, int(vector.argmin())) if vector.ndim else path,
        )
    return _read_only(vector if vector.ndim else np.full(size, vector))


def read_shares(value: ArrayLike, path: FieldPath, size: int) -> Floats:
    """`read_vector` for numbers from 0 to 1."""
    shares = read_vector(value, path, size, signed=True)
    if np.count_nonzero(wrong := (shares < 0) | (shares > 1)):
        state = int(wrong.argmax())
        raise InvalidModelError(
            f"A share lies between 0 and 1, but this is {shares[state]:g}. For 10%, give 0.1.",
            (*path, state) if np.ndim(value) else path,
        )
    return shares


def _read_only(array: Floats) -> Floats:
    array.setflags(write=False)
    return array


def read_choice(value: str, kind: type[Choice], path: FieldPath) -> Choice:
    try:
        return value if isinstance(value, kind) else kind(value)
    except ValueError:
        raise InvalidModelError(
            f"{value!r} is not known here. Choose from: {', '.join(kind)}.", path
        ) from None


def read_choices(
    value: str | Sequence[str], kind: type[Choice], path: FieldPath, size: int
) -> tuple[Choice, ...]:
    """One choice for each state, from a list or a single value."""
    if isinstance(value, str):
        return (read_choice(value, kind, path),) * size
    if len(value) != size:
        raise InvalidModelError(
            f"The model has {size} states but this has {len(value)} values. "
            "Give one word for each state, or a single word for all.",
            path,
        )
    return tuple(read_choice(item, kind, (*path, state)) for state, item in enumerate(value))


def read_numbers(value: ArrayLike, path: FieldPath) -> Floats:
    try:
        array = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InvalidModelError(
            "This is not a regular array of numbers. Give rows of equal length, numbers only.", path
        ) from None
    if np.count_nonzero(np.isfinite(array)) < array.size:
        position = map(int, np.argwhere(~np.isfinite(array))[0])
        raise InvalidModelError("This is not a finite number. Give one.", (*path, *position))
    return array


def _check_diagonal(
    rates: Floats, given: Floats, leaving: Floats, path: FieldPath, notices: list[Notice]
) -> None:
    error = np.abs(given + leaving)
    if (error <= _ROUNDING * leaving).all():
        return
    if (wrong := error > _TOLERATED * leaving).any():
        raise _misfit(rates, given, int(wrong.argmax()), path)
    if _is_transposed(rates, given, _ROUNDING):
        raise _misfit(rates, given, 0, path)
    row = int((error > _ROUNDING * leaving).argmax())
    detail = (
        f"Row {row} of {path[-1]} does not quite sum to zero: its diagonal {given[row]:g} was "
        f"replaced by {-leaving[row]:g}. Every diagonal is recomputed from its row."
    )
    notices.append(Notice("diagonal_adjusted", detail, (*path, row)))


def _is_transposed(rates: Floats, given: Floats, tolerance: float) -> bool:
    arriving = rates.sum(axis=0)
    return bool((np.abs(given + arriving) <= tolerance * arriving).all())


def _misfit(rates: Floats, given: Floats, row: int, path: FieldPath) -> InvalidModelError:
    """The likeliest reason why a diagonal does not match its rows."""
    if _is_transposed(rates, given, _TOLERATED):
        return InvalidModelError(
            "The columns sum to zero but the rows do not: the generator looks transposed. "
            "Transpose it, so that row i holds the rates out of state i.",
            path,
        )
    if given.min() >= 0 and any(
        np.allclose(rates.sum(axis=axis) + given, 1, atol=_TOLERATED) for axis in (1, 0)
    ):
        return InvalidModelError(
            "This looks like a matrix of transition probabilities, which sum to 1. A generator "
            "holds rates, and its rows sum to 0: for steps of length Δt, give (P − I)/Δt.",
            path,
        )
    leaving = rates[row].sum()
    return InvalidModelError(
        f"Row {row} sums to {given[row] + leaving:g}, not to zero. Set its diagonal to "
        f"{0.0 - leaving:g} or correct its rates; a diagonal of zeros is filled in for you.",
        (*path, row),
    )
