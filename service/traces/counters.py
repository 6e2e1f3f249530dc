"""The amounts between the readings of a counter that may wrap or be reset."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from fluidq.solver.arrays import Floats, Indices


def increments(readings: Floats, written: Sequence[object], rows: Indices) -> tuple[Floats, int]:
    """What was counted from each reading to the next, NaN across a reset; and the wraps.

    `written[rows]` are the readings with all their digits. A fall is a wrap if the amount that
    this implies is like the others.
    """
    steps = np.diff(readings)
    modulus = 2**32 if readings.max() < 2**32 else 2**64
    wrapped = steps + float(modulus)
    if readings.max() > 2**53:
        with suppress(ValueError):
            exact = np.diff(np.array([int(str(written[row])) for row in rows], object))
            steps, wrapped = exact.astype(float), (exact + modulus).astype(float)
    usual = steps.max(initial=0.0) or modulus / 20
    wraps = (steps < 0) & (wrapped <= max(1.5 * usual, min(10 * usual, modulus / 2)))
    return np.where(steps >= 0, steps, np.where(wraps, wrapped, np.nan)), int(wraps.sum())
