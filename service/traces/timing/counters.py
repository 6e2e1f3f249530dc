"""The amounts between the readings of a counter that may stall, wrap or be reset."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from fluidq.service.traces.reading import Reading, TraceError, question
from fluidq.service.traces.timing.steps import is_rounded
from fluidq.solver.arrays import Floats, Indices, Mask

_IN_LINE = 2
"""A wrap is believed if the rate that it implies is at most this many times any other."""


def increments(
    times: Floats,
    readings: Floats,
    written: Callable[[int], object],
    reading: Reading,
    *,
    never_wraps: bool,
) -> tuple[Floats, Floats]:
    """The times of the readings that are new, and the amount from each to the next.

    An amount is NaN across a reset. `written` gives a reading with all its digits.
    """
    if len(readings) < 2:
        raise TraceError("A counter needs two readings, and there is a single row. Export more.")
    bits = reading.trace.counter_bits
    if bits and readings.max() > 2.0**bits - (bits == 32):
        detail = f"A reading of {readings.max():.0f} is beyond a counter of {bits} bits."
        raise TraceError(f"{detail} Correct it, or leave this out.", ("counter_bits",))
    modulus = 2 ** (bits or (32 if readings.max() < 2**32 else 64))
    amounts = np.diff(readings)
    wrapped = amounts + float(modulus)
    if readings.max() > 2**53:
        with suppress(ValueError):
            exact = np.diff(np.array([int(str(written(i))) for i in range(len(readings))], object))
            amounts, wrapped = exact.astype(float), (exact + modulus).astype(float)
    # With a sign, the counter is a net meter that runs both ways.
    if reading.trace.sign is None and (amounts < 0).any():
        may_wrap = bits is not None or not never_wraps
        wraps = _wraps(np.diff(times), readings, amounts, wrapped, reading) & may_wrap
        times, amounts = _without_dropouts(times, np.where(wraps, wrapped, amounts))
        amounts[amounts < 0] = np.nan
        if wraps.any():
            reading.notes["counter_wraps"] = str(wraps.sum())
            bits = modulus.bit_length() - 1
        if resets := np.isnan(amounts).sum():
            reading.notes["counter_resets"] = str(resets)
    if np.isnan(amounts).all():
        why = "Every reading is below the one before, so the counter was reset or has wrapped."
        raise question("counter_bits", why, ["32", "64"])
    if bits == 32:
        _warn_of_ceiling(times, amounts, reading)
    return _without_stale(times, amounts, reading)


def _wraps(
    spans: Floats, readings: Floats, amounts: Floats, wrapped: Floats, reading: Reading
) -> Mask:
    is_fall = (amounts < 0) & (wrapped >= 0)
    if reading.trace.counter_bits:
        # No link counts this far between two readings: the counter was reset.
        return is_fall & (wrapped < 2.0**62)
    most = spans * ((amounts / spans).max(initial=0.0) or 2**32 / 20 / spans.min())
    # A counter that started again from 0 cannot have gone far.
    is_no_reset = (readings[1:] > _IN_LINE * most) & (wrapped <= 10 * most)
    wraps: Mask = is_fall & ((wrapped <= _IN_LINE * most) | is_no_reset)
    return wraps


def _without_dropouts(times: Floats, amounts: Floats) -> tuple[Floats, Floats]:
    """A failed poll may be logged as 0, after which the counter is back where it was."""
    falls = np.flatnonzero(amounts < 0)
    moves = np.flatnonzero(amounts != 0)
    after = moves[np.minimum(np.searchsorted(moves, falls, "right"), len(moves) - 1)]
    others = np.delete(amounts / np.diff(times), np.append(falls, after)).max(initial=0.0)
    is_back = amounts[falls] + amounts[after] >= 0
    is_back &= amounts[after] > _IN_LINE * others * (times[after + 1] - times[after])
    is_new = np.ones(len(times), bool)
    for fall, rise in zip(falls[is_back], after[is_back], strict=True):
        is_new[fall + 1 : rise + 1] = False
    return _merged(times, amounts, is_new)


def _warn_of_ceiling(times: Floats, amounts: Floats, reading: Reading) -> None:
    spans = np.diff(times)
    share = max(np.nanmax(amounts), np.nanmedian(amounts / spans) * spans.max()) / 2**32
    if share > 0.5:
        detail = (
            f"Between two readings this 32-bit counter covers up to {share:.0%} of its range. A "
            "whole turn cannot be seen, so higher rates are read too low. Use a 64-bit counter, "
            "or read it more often."
        )
        reading.warn("counter_ceiling", detail)


def _without_stale(times: Floats, amounts: Floats, reading: Reading) -> tuple[Floats, Floats]:
    """Tells readings that were not refreshed from those of a counter with nothing to count."""
    moved = np.flatnonzero(amounts != 0) + 1
    if len(moved) < 3 or len(moved) == len(amounts):
        return times, amounts
    polls = np.diff(moved, prepend=0)
    period = _refresh_period(polls[1:])
    # Repeats beyond one period are silence, unless the counter then makes up for them.
    stale = np.where(_catches_up(times, amounts, moved, polls), polls, np.minimum(polls, period))
    marks = np.zeros(len(times) + 1, np.intp)
    marks[moved - stale + 1] += 1
    marks[moved] -= 1
    is_new = marks[:-1].cumsum() == 0
    if len(times) - 1 - moved[-1] < period:
        is_new[moved[-1] + 1 :] = False
    if is_new.all():
        return times, amounts
    detail = (
        f"{np.count_nonzero(~is_new):,} readings only repeat the one before, as when a counter is "
        "polled more often than it is refreshed. Each increase is spread over them."
    )
    reading.warn("stale_readings", detail)
    poll = float(np.median(np.diff(times)))
    times, amounts = _merged(times, amounts, is_new)
    if period > 1 and len(times) > 3:
        # The first reading was stale already, and each refresh is seen only at the next poll.
        even = np.linspace(times[1], times[-1], len(times) - 1)
        if np.ptp(times[1:] - even) <= (2.2 if period > 3 else 1.2) * poll:
            times[1:] = even
        times[0] = min(times[0], times[1] - np.median(np.diff(times[1:])))
    return times, amounts


def _refresh_period(polls: Indices) -> int:
    """The most polls that one refresh takes, where the counter moves at a steady beat; else 1."""
    low = int(np.quantile(polls, 0.25, method="lower"))
    beat = polls[(polls == low) | (polls == low + 1)]
    if len(polls) < 8 and np.ptp(polls):
        return 1
    if low > 1:
        is_beat = (polls % low == 0) | ((np.abs(polls - low) == 1) & (polls > 1))
        return int(beat.max()) if is_beat.mean() >= 0.8 and len(beat) >= len(polls) / 2 else 1
    return 2 if is_rounded(np.append(0.0, polls.cumsum()), 1.0) else 1


def _catches_up(times: Floats, amounts: Floats, moved: Indices, polls: Indices) -> Mask:
    """Whether each increase after repeats is what the rate around it would have added up to."""
    spread = amounts[moved - 1] / (times[moved] - times[moved - polls])
    sudden = amounts[moved - 1] / (times[moved] - times[moved - 1])
    beside = np.array([np.append(spread[1], spread[:-1]), np.append(spread[1:], spread[-2])])
    around = beside.mean(axis=0)
    is_stall = (polls > 1) & (sudden * spread > around**2) & (sudden > 1.2 * beside.max(axis=0))
    is_stall &= (spread < 2 * around) & (spread > around / 2)
    # In traffic that comes and goes, a burst after silence looks like this now and then.
    usual = np.quantile(polls, 0.25, method="lower")
    is_stall &= np.mean(polls > usual) <= 0.5
    found: Mask = is_stall & (is_stall[polls > usual].sum() >= 0.7 * (polls > usual).sum())
    return found


def _merged(times: Floats, amounts: Floats, is_new: Mask) -> tuple[Floats, Floats]:
    kept = np.flatnonzero(is_new)
    return times[kept], np.add.reduceat(amounts[: kept[-1]], kept[:-1])
