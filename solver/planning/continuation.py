"""Predicts the answer of a search from those of its neighbours in a sweep."""

from collections.abc import Sequence

import numpy as np

from fluidq.solver.planning.axis import Guess
from fluidq.solver.planning.verdict import Sizing

# With one neighbour the answer is taken to move by about this share.
_FIRST_ERROR = 0.1
_LEAST_ERROR = 1e-6


def next_guess(earlier: Sequence[Sizing], *, whole: bool) -> Guess | None:
    """Extrapolates the last answers as if their points were evenly spaced, in some scale.

    None if the last one lay at no crossing, and so says nothing of the next.
    """
    values: list[float] = []
    for sizing in earlier[-4:]:
        values = [*values, sizing.value] if sizing.failing_side else []
    if not values:
        return None
    last, side = values[-1], earlier[-1].failing_side
    if len(values) == 1:
        return Guess(last, _FIRST_ERROR * (abs(last) or 1.0), side)
    if whole:
        # A line evens out the rounding. Either side of the crossing settles it in two solves.
        value, error = _extrapolated(values, 1) + side / 2, 1.0
    else:
        value = _extrapolated(values, len(values) - 1)
        error = abs(value - _extrapolated(values[1:], len(values) - 2))
    if not min(last / 2, 2 * last) <= value <= max(last / 2, 2 * last):
        value, error = last, abs(last - values[-2])
    return Guess(value, max(error, _LEAST_ERROR * (abs(last) or 1.0)), side)


def _extrapolated(values: Sequence[float], degree: int) -> float:
    """The next value, by a least-squares polynomial."""
    return float(np.polyfit(np.arange(-len(values), 0), values, degree)[-1])
