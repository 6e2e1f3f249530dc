"""The rules for what is asked of any distribution: levels, times, probabilities and moments."""

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import InvalidModelError

MOST_MOMENTS = 20


def read_levels(levels: ArrayLike) -> Floats:
    points = np.array(levels, np.float64).ravel()
    if np.isnan(points).any():
        raise InvalidModelError("A level is not a number. Give numbers only.", ("curves",))
    return points


def read_probabilities(probabilities: ArrayLike) -> Floats:
    shares = np.array(probabilities, np.float64).ravel()
    if not ((shares >= 0) & (shares <= 1)).all():
        raise InvalidModelError("Give probabilities between 0 and 1.", ("quantiles",))
    return shares


def check_moment_count(count: int) -> None:
    if not 0 <= count <= MOST_MOMENTS:
        raise InvalidModelError(f"Ask for 0 to {MOST_MOMENTS} moments.", ("moments",))


def read_times(times: ArrayLike) -> Floats:
    points = np.array(times, np.float64).ravel()
    if not (finite := np.isfinite(points)).all():
        path = ("times", int(finite.argmin()))
        raise InvalidModelError("This time is not a finite number. Give one.", path)
    return points
