"""`slab.join` of a small slab with itself, in few calls: at this size they cost more than the sums.

With A the fluxes that cross a half, B those that it returns, and M the equations of the junction,

    middle = A·M⁻¹,    table = B + middle·A.

Each of these matrices is the sum of two selections from the table, which are all taken at once.
"""

from functools import cache

import numpy as np

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.linalg.mmatrix import inverse, row_sums
from fluidq.solver.regime.censoring import CensoredRegime

_MOST_BROWNIAN = 10


def is_small(censored: CensoredRegime) -> bool:
    """Only where M is no harder to invert than what a `Junction` leaves of it."""
    size = censored.size
    is_simple = size <= 3 or size == censored.brownian <= _MOST_BROWNIAN
    return is_simple and len(censored.rates) <= 2 and censored.killing is None


def doubled(censored: CensoredRegime, table: Floats) -> tuple[Floats, Floats]:
    """The table of the doubled slab, and its middle."""
    count, entries, columns = table.shape
    places, parts = _selections(censored.rising, censored.ups, censored.size, columns)
    padded = np.zeros((count, 1 + entries * columns))
    padded[:, 1:] = table.reshape(count, -1)
    both = padded.take(places, axis=1)
    sums = both[:, 0] + both[:, 1]
    arriving, returns, away, onward, own = [sums[:, at].reshape(count, *to) for at, to in parts]
    middle = arriving @ inverse(returns, row_sums(away))
    return own + middle @ onward, middle


@cache
def _selections(
    rising: int, ups: int, size: int, columns: int
) -> tuple[Indices, list[tuple[slice, tuple[int, int]]]]:
    """Two places in the table for each entry, or 0 for none; and each matrix's span and shape."""
    entries, split = ups + size - rising, columns - (size - rising)
    table = np.arange(1, entries * columns + 1).reshape(entries, columns)
    shapes = (entries, size), (size, size), (size, size), (size, columns), (entries, columns)
    arriving, returns, away, onward, own = parts = [np.zeros((2, *to), np.intp) for to in shapes]
    arriving[0, :ups, :ups], arriving[0, ups:, rising:] = table[:ups, :ups], table[ups:, split:]
    returns[0, :ups, rising:], returns[1, rising:, :ups] = table[:ups, split:], table[ups:, :ups]
    away[0, :ups], away[1, rising:] = arriving[0, :ups], arriving[0, ups:]
    onward[0, :ups, :split], onward[1, rising:, ups:] = table[:ups, :split], table[ups:, ups:]
    own[0, :ups, ups:], own[0, ups:, :split] = table[:ups, ups:], table[ups:, :split]
    ends = np.cumsum([0, *(part[0].size for part in parts)]).tolist()
    places = np.hstack([part.reshape(2, -1) for part in parts])
    return places, [*zip(map(slice, ends, ends[1:]), shapes, strict=True)]
