"""The rules for a model's single fields: generators, per-state numbers and per-state choices."""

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
    given = matrix.diagonal().copy()
    np.fill_diagonal(matrix, 0.0)
    if matrix.min() < 0:
        row, column = map(int, np.argwhere(matrix < 0)[0])
        raise InvalidModelError(
            f"The rate from state {row} to state {column} is {matrix[row, column]:g}. "
            "Only the diagonal may be negative: make this rate zero or more.",
            (*path, row, column),
        )
    with np.errstate(over="ignore"):
        leaving = matrix.sum(axis=1)
        if not np.isfinite(leaving).all():
            raise InvalidModelError("A row's sum overflows. Use a shorter unit of time.", path)
        if given.any():
            _check_diagonal(matrix, given, leaving, path, notices)
    np.fill_diagonal(matrix, 0.0 - leaving)
    matrix.flags.writeable = False
    return matrix


def read_vector(value: ArrayLike, path: FieldPath, size: int, *, signed: bool = False) -> Floats:
    """One read-only number for each state, from a list, a single value or a diagonal matrix."""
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
    if not signed and vector.min() < 0:
        raise InvalidModelError(
            f"{vector.min():g} is negative. Give zero or more.",
            (*path, int(vector.argmin())) if vector.ndim else path,
        )
    vector = vector if vector.ndim else np.full(size, vector)
    vector.flags.writeable = False
    return vector


def read_choice(value: str, kind: type[Choice], path: FieldPath) -> Choice:
    try:
        return kind(value)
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
    if not np.isfinite(array).all():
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
