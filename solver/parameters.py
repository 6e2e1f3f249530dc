"""The rules for the single fields of named systems."""

import math
from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import InvalidModelError
from fluidq.solver.fields import PROBABILITY_ROUNDING, read_numbers


def check_positive(owner: object, *names: str) -> None:
    for name in names:
        if not 0 < (value := getattr(owner, name)) < math.inf:
            raise InvalidModelError(f"This is {value:g}. Give a finite number above 0.", (name,))


def check_non_negative(owner: object, *names: str) -> None:
    for name in names:
        if not 0 <= (value := getattr(owner, name)) < math.inf:
            raise InvalidModelError(f"This is {value:g}. Give a finite number, 0 or more.", (name,))


def check_count(owner: object, name: str, least: int = 1) -> None:
    value = getattr(owner, name)
    if not isinstance(value, Integral) or int(value) < least:
        detail = f"This is {value!r}. Give a whole number, {least} or more."
        raise InvalidModelError(detail, (name,))


def check_duration(mean: float, *path: str | int) -> None:
    """A mean duration must have a finite rate too."""
    if not (0 < mean < math.inf and 1 / mean < math.inf):
        raise InvalidModelError(f"This mean is {mean:g}. Give a duration above 1e-308.", path)


def read_list(value: ArrayLike, name: str) -> Floats:
    """A list of numbers that are zero or more."""
    numbers = np.atleast_1d(read_numbers(value, (name,)))
    if numbers.ndim > 1:
        raise InvalidModelError("This is a matrix. Give a list of numbers.", (name,))
    if (numbers < 0).any():
        index = int(numbers.argmin())
        raise InvalidModelError(f"{numbers[index]:g} is negative. Give 0 or more.", (name, index))
    return numbers


def read_distribution(value: ArrayLike, name: str) -> Floats:
    """Probabilities, scaled to sum to exactly 1."""
    probabilities = read_list(value, name)
    if not abs((total := probabilities.sum()) - 1) <= PROBABILITY_ROUNDING:
        raise InvalidModelError(f"These sum to {total:.8g}. Make them sum to 1.", (name,))
    return probabilities / float(total)


def check_ascending(levels: Sequence[float], buffer: float, name: str) -> None:
    """`levels` are those of the entries of the list `name`."""
    for index, (below, level) in enumerate(pairwise([0.0, *levels])):
        if not below < level < buffer:
            raise InvalidModelError(
                f"The level {level:g} is not between {below:g} and the buffer "
                f"({buffer:g}). List {name} in ascending order, inside the buffer.",
                (name, index, "level"),
            )


def check_buffer(buffer: float, *, has_variance: bool = False) -> None:
    if not buffer >= 0:
        detail = f"The buffer is {buffer:g}. Give 0 or more, or none for an infinite one."
        raise InvalidModelError(detail, ("buffer",))
    if has_variance and not buffer:
        detail = "With a variance, a buffer of 0 would lose without bound. Give a positive size."
        raise InvalidModelError(detail, ("buffer",))
