"""Single arrivals, and their sums in bins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fluidq.service.traces.clock import Clock
from fluidq.service.traces.reading import Reading, TraceError
from fluidq.service.traces.timing.timeline import Timeline
from fluidq.solver.arrays import Floats, Indices, Mask


@dataclass(frozen=True)
class Arrivals:
    """`times` ascend. They are rounded to `tick`, and as floats off by up to `noise`."""

    times: Floats
    sizes: Floats
    clock: Clock | None
    tick: float
    noise: float

    def take(self, kept: Mask | Indices) -> Self:
        return replace(self, times=self.times[kept], sizes=self.sizes[kept])


def merged(parts: Sequence[Arrivals]) -> Arrivals:
    first = parts[0]
    origin = first.clock.origin if first.clock else 0.0
    times = np.hstack(
        [each.times + (each.clock.origin - origin if each.clock else 0) for each in parts]
    )
    both = replace(first, times=times, sizes=np.hstack([each.sizes for each in parts]))
    return both.take(times.argsort(kind="stable"))


def binned(arrivals: Arrivals, reading: Reading) -> Timeline:
    """In bins of `interval` from the first."""
    times, interval = arrivals.times, reading.interval
    if not interval and reading.bins_optional:
        interval = max(10.0 ** math.floor(math.log10(np.ptp(times) / 200 or 1)), arrivals.tick)
        reading.notes["interval"] = f"{interval:g} s"
    if not interval:
        detail = (
            'Events are summed in bins. Give interval, such as "10 ms": shorter than the buffer.'
        )
        raise TraceError(detail, ("interval",))
    # An event on the edge of a bin belongs to the later one, whatever rounding made of its stamp.
    noise = max(arrivals.noise, 4 * math.ulp(max(abs(times[0]), abs(times[-1]))))
    bins = (times - (times[0] - min(noise, interval / 2))) / interval
    count = int(min(bins[-1], 1e300)) + 1
    at = (*reading.at, "interval")
    reading.limits.check("max_trace_rows", count, "bins", "Give a longer interval", at)
    if interval < 0.999 * arrivals.tick:
        detail = (
            f"The stamps are rounded to {arrivals.tick:g} s, and the bins last {interval:g} s. "
            "Events that share a stamp fall into one bin, so the peaks may be far too high."
        )
        reading.warn("coarse_stamps", detail, "interval")
    rates = np.bincount(bins.astype(np.intp), arrivals.sizes) / interval
    starts = times[0] + np.arange(count) * interval
    return Timeline(starts, np.full(count, interval), rates, interval, arrivals.clock)
