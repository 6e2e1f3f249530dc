"""Rows that share a time stamp: copies of one row, or rows whose stamps were rounded."""

import numpy as np

from fluidq.service.traces.reading import Reading, TraceError
from fluidq.service.traces.timing.order import Order
from fluidq.solver.arrays import Floats, Indices


def parted(order: Order, values: Floats, reading: Reading) -> tuple[Indices | slice, Floats]:
    """The rows to keep of those in `order`, and a time of its own for each."""
    times = order.times
    is_new = np.append(True, times[1:] > times[:-1])
    if is_new.all():
        return slice(None), times
    firsts = np.flatnonzero(is_new)
    counts = np.diff(firsts, append=len(times))
    # A row with no value adds nothing to a stamp that has one.
    most, least = np.fmax.reduceat(values, firsts), np.fmin.reduceat(values, firsts)
    repeats = f"{len(times) - len(firsts):,} rows have the time stamp of an earlier row"
    if not (most > least).any() and (np.nanmax(most) > np.nanmin(most) or np.median(counts) == 1):
        reading.warn("repeated_times", f"{repeats}, and no other value. Each counts once.")
        kept = np.maximum.reduceat(np.where(np.isnan(values), -1, np.arange(len(times))), firsts)
        return np.maximum(kept, firsts), times[firsts]
    is_far = ~is_new[1:] & (np.abs(np.diff(order.rows)) > 1)
    if np.count_nonzero(is_far) > max(len(times) / 4, 2):
        raise TraceError(
            "The stamps start again, with other values, and no column tells these series apart. "
            "Send one of them, or add a column of names."
        )
    detail = (
        f"{repeats}. They follow one another in its time: if they are several series, send one."
    )
    reading.warn("repeated_times", detail)
    if len(firsts) == 1:
        return slice(None), times[0] + np.arange(len(times)) * (reading.interval or 0.0)
    starts, lengths = _shares(times[firsts], counts)
    place = np.arange(len(times)) - np.repeat(firsts, counts)
    return slice(None), np.repeat(starts, counts) + place * np.repeat(lengths, counts)


def _shares(stamps: Floats, counts: Indices) -> tuple[Floats, Floats]:
    """When the first of the rows on each stamp starts, and how long each of them lasts."""
    steps = np.diff(stamps)
    step = float(np.quantile(steps, 0.5, method="lower"))
    room = np.append(steps, step)
    shares = np.minimum(room, step) / counts
    if counts.mean() < 1.1 or np.count_nonzero(counts > 1) < 2:
        # Rows that a stalled clock heaped on one stamp go back into the gap beside them.
        starts = np.minimum(stamps, stamps + room - counts * step)
        fits = (counts > 1) & (starts >= np.append(np.inf, stamps[:-1] + 0.95 * step))
        fits |= (counts > 1) & (starts == stamps)
        return np.where(fits, starts, stamps), np.where(fits, step, shares)
    # The stamps are coarser than the rows. The first and the last of a stretch may be part full.
    is_first, is_last = np.append(True, steps > 1.5 * step), np.append(steps > 1.5 * step, True)
    inner = counts[~is_first & ~is_last]
    if not len(inner) or np.ptp(inner) > 1 or counts.max() > inner.max():
        return stamps, shares
    length = step / inner.mean()
    lead = np.maximum.accumulate(np.where(is_first, np.arange(len(stamps)), 0))
    before = counts.cumsum() - counts
    starts = stamps[lead] + step + (before - before[lead] - counts[lead]) * length
    return starts, np.full(len(stamps), length)
