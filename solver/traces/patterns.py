"""What a steady Markov source cannot stand for: a trend, and a cycle that follows the clock."""

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import Notice
from fluidq.solver.traces.trace import Trace

_BLOCKS = 16
_LEAST_CHANGE = 0.2
# Student's t, which chance exceeds about once in a hundred with this many blocks.
_SIGNIFICANT = 3.0
_BINS_A_DAY = 24
_LEAST_CORRELATION = 0.3
_LEAST_SWING = 0.05


def drift(trace: Trace, day: float | None) -> list[Notice]:
    """Warns if a line through the means of 16 blocks clearly changes by a fifth of the mean."""
    if trace.samples < _BLOCKS:
        return []
    edges = np.linspace(0, trace.duration, _BLOCKS + 1)
    if day and trace.duration >= 6 * day:
        # Whole days keep a daily cycle from hiding the trend.
        edges = np.unique(np.floor(edges / day + 1e-9)) * day
    means = _means(trace, edges)
    times = (edges[:-1] + edges[1:]) / 2 / trace.duration
    times, means = times - times.mean(), means - means.mean()
    change = times @ means / (times @ times)
    scatter = np.sum((means - change * times) ** 2) / (len(means) - 2) / (times @ times)
    if abs(change) < max(_LEAST_CHANGE, _SIGNIFICANT * np.sqrt(scatter)):
        return []
    detail = (
        f"The rate {'rises' if change > 0 else 'falls'} by about {abs(change):.0%} of its mean "
        "from the start of the trace to its end, and the source has no trend. "
        "Fit the part that is most like the time you plan for."
    )
    return [Notice("drift", detail, ("trace",))]


def daily_cycle(trace: Trace, day: float | None) -> list[Notice]:
    """Warns if hourly means are clearly more alike a day apart than at the lags in between."""
    if not day or trace.duration < 1.999 * day or trace.interval > day / 4:
        return []
    bins = min(round(day / trace.interval), _BINS_A_DAY)
    count = min(int(trace.duration / day * bins + 1e-9), 2 * trace.samples)
    means = _means(trace, np.linspace(0, count * day / bins, count + 1))
    differences = [np.mean((means[lag:] - means[:-lag]) ** 2) / 2 for lag in range(1, bins + 1)]
    usual = np.mean(differences)
    share = max(_LEAST_CORRELATION, 3 / np.sqrt(count - bins))
    if usual - differences[-1] < max(share * usual, _LEAST_SWING**2):
        return []
    detail = (
        "The trace repeats daily, but the source's busy times come at random. Several such "
        "sources will not peak together as real ones do: add up their traces and fit the sum, "
        "or fit the busy hours alone."
    )
    return [Notice("daily_cycle", detail, ("trace",))]


def _means(trace: Trace, edges: Floats) -> Floats:
    """The rate between successive times, over the mean rate."""
    times = np.append(0.0, np.cumsum(trace.lengths))
    amounts = np.append(0.0, np.cumsum(trace.rates / trace.mean_rate * trace.lengths))
    return np.asarray(np.diff(np.interp(edges, times, amounts)) / np.diff(edges))
