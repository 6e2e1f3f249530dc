"""The rule for a list of times."""

import numpy as np
from numpy.typing import ArrayLike

from solver.arrays import Floats
from solver.errors import InvalidModelError


def read_times(times: ArrayLike) -> Floats:
    points = np.array(times, np.float64).ravel()
    if not (finite := np.isfinite(points)).all():
        path = ("times", int(finite.argmin()))
        raise InvalidModelError("This time is not a finite number. Give one.", path)
    return points
