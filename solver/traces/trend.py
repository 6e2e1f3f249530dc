"""The growth that a long trace shows."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from fluidq.solver.arrays import Floats
from fluidq.solver.traces.trace import Trace

WEEKS_A_YEAR = 365.25 / 7
_FEWEST_WEEKS = 4
# A week with less of its time measured says little of its mean.
_LEAST_COVER = 0.8


@dataclass(frozen=True)
class Trend:
    """The growth in a year, and its 90% interval, from the means of so many `weeks`."""

    growth: float
    low: float
    high: float
    weeks: int


def trend(trace: Trace, starts: Floats, week: float) -> Trend | None:
    """By least squares on the logarithms of weekly means, in which daily and weekly cycles cancel.

    None for a trace of fewer than four weeks.
    """
    if trace.duration < _FEWEST_WEEKS * _LEAST_COVER * week or trace.interval > 1.01 * week:
        return None
    weeks, owners = np.unique((starts + trace.lengths / 2) // week, return_inverse=True)
    times, amounts = (np.bincount(owners, x) for x in (trace.lengths, trace.rates * trace.lengths))
    is_whole = (weeks + 0.999) * week <= starts[-1] + trace.lengths[-1]
    kept = is_whole & (times >= _LEAST_COVER * week) & (amounts > 0)
    if (count := int(kept.sum())) < _FEWEST_WEEKS:
        return None
    x, y = (each - each.mean() for each in (weeks[kept], np.log(amounts[kept] / times[kept])))
    slope = x @ y / (x @ x)
    error = stdtrit(count - 2, 0.95) * np.sqrt(((y - slope * x) ** 2).sum() / (count - 2) / (x @ x))
    yearly = np.expm1(np.minimum(WEEKS_A_YEAR * (slope + np.array([0, -error, error])), 700))
    growth, low, high = yearly.tolist()
    return Trend(growth, low, high, count)
