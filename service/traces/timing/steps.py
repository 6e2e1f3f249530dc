"""How long each row lasts, from the stamps alone: the steps, their changes, and the gaps."""

import math
from dataclasses import dataclass

import numpy as np

from fluidq.service.traces.clock import DAY, HOUR
from fluidq.solver.arrays import Floats, Mask

GAP = 1.5
"""A step longer than this many usual ones has a row missing."""

_ALIKE = 1.25
"""Steps within this ratio are the same step, with jitter."""

_JITTER = 0.1
"""Stamps that stray by more than this share of a step are taken at their word."""

_LONG_RUN = 8


@dataclass(frozen=True)
class Steps:
    """Each row's length, and whether a gap follows it. `usual` is the median length.

    A step that is steady enough to show gaps still `strays` if many rows are off it.
    """

    lengths: Floats
    gap_after: Mask
    usual: float
    is_steady: bool = True
    strays: bool = False


def resolution(times: Floats, grain: float, noise: float) -> float:
    """What the stamps are rounded to, which is `grain` at most; 0 if they are not."""
    sample = times[:: len(times) // 1000 + 1]
    for size in (grain, *(each for each in (1, 1e-1, 1e-2, 1e-3, 1e-4) if each < grain)):
        ticks = sample / size
        if np.abs(ticks - np.round(ticks)).max() * size <= max(noise, 1e-6 * size):
            return size
    return 0.0


def find_steps(times: Floats, tick: float, noise: float, *, expects_gaps: bool = False) -> Steps:
    """`times` ascend, and are rounded to `tick`. As floats they are off by up to `noise`.

    With `expects_gaps`, rows on a grid are steady however many of them are missing.
    """
    steps = np.diff(times)
    noise = max(noise, 4 * math.ulp(max(abs(times[0]), abs(times[-1]))))
    if np.ptp(steps) <= noise or is_rounded(times, tick):
        step = _tidy(float(steps.mean()), noise / len(steps))
        return Steps(np.full(len(times), step), np.zeros(len(times), bool), step)
    middle = _median(steps)
    local = _local_steps(steps, middle, tick, expects_gaps=expects_gaps)
    if local is None:
        return Steps(np.append(steps, middle), np.zeros(len(times), bool), middle, is_steady=False)
    is_gap = steps > GAP * local
    lengths = np.where(is_gap, local, steps)
    # Days and months do differ in length.
    if middle < 20 * HOUR:
        slack = np.maximum(_JITTER * local, np.where(local >= 2 * tick, 2.01 * tick, 0))
        _even_out(
            lengths, ~is_gap & (np.abs(steps - local) <= slack), local, _tidy(middle, noise), noise
        )
    strays = np.count_nonzero(np.abs(lengths[1:] / lengths[:-1] - 1) > 2 * _JITTER)
    # The row before a gap, and the last, are as long as the rows just before them.
    lengths, local = np.append(lengths, local[-1]), np.append(local, local[-1])
    ends = np.append(np.flatnonzero(is_gap), len(steps))
    ends = ends[ends > 0]
    is_like = np.abs(lengths[ends - 1] / local[ends] - 1) <= _ALIKE - 1
    lengths[ends[is_like]] = lengths[ends[is_like] - 1]
    return Steps(
        lengths,
        np.append(is_gap, False),
        usual_length(lengths, noise),
        True,
        bool(strays > len(steps) / 4),
    )


def usual_length(lengths: Floats, noise: float) -> float:
    return _tidy(_median(lengths), noise)


def is_rounded(times: Floats, tick: float) -> bool:
    """Whether a steady step such as 1.5 s became 1, 2, 1, 2 in stamps of whole seconds."""
    steps = np.diff(times)
    if not 0 < tick < DAY or len(steps) < 6 or not math.isclose(np.ptp(steps), tick, rel_tol=1e-3):
        return False
    # Now and then a double step is a missing row.
    is_even = np.ptp(times - steps.mean() * np.arange(len(times))) <= 1.2 * tick
    return bool(is_even and steps.mean() > 1.3 * tick)


def _local_steps(steps: Floats, middle: float, tick: float, *, expects_gaps: bool) -> Floats | None:
    """The steady step in force at each row, or None if there is none."""
    low, high = np.minimum(steps[:-1], steps[1:]), np.maximum(steps[:-1], steps[1:])
    is_alike = (high <= _ALIKE * low) | ((high - low <= 1.01 * tick) & (low >= 2 * tick))
    firsts = np.flatnonzero(np.append(True, ~is_alike))
    counts = np.diff(firsts, append=len(steps))
    means = np.add.reduceat(steps, firsts) / counts
    in_runs = np.repeat(counts >= 3, counts)
    has_runs = np.count_nonzero(in_runs) >= 0.6 * len(steps)
    usual = _median(steps[in_runs]) if has_runs else None
    base = _base_step(steps, usual, middle, tick, expects_gaps=expects_gaps)
    if base is None:
        return None
    is_base = np.abs(means / base - 1) <= 0.35
    means[is_base & (counts < _LONG_RUN)] = base
    # Where many rows are missing, a few longer steps in a row come about by chance.
    chance = counts[(counts < 3) & (means > GAP * base)].sum() / len(steps)
    least = max(3.0, math.log(0.01 / len(steps)) / math.log(chance)) if 0 < chance < 1 else 3.0
    needed = np.where(is_base, 2, np.where(means > base, least, _LONG_RUN))
    needed[np.abs(means / base - 2) < 0.5] += 3
    # A file may begin or end with only a little of another step.
    for end in (0, -1) if has_runs else ():
        is_other = not 1 / 2.5 < means[end] / base < 2.5
        needed[end] = min(needed[end], 2 if is_other and chance < 0.05 else max(3, least))
    if not len(steady := np.flatnonzero(counts >= needed)):
        return np.full(len(steps), base)
    latest = np.maximum(np.searchsorted(steady, np.arange(len(counts)), "right") - 1, 0)
    return np.repeat(means[steady[latest]], counts)


def _base_step(
    steps: Floats, in_runs: float | None, middle: float, tick: float, *, expects_gaps: bool
) -> float | None:
    """The step that rows would come at if none were missing. `in_runs` is that of most runs."""
    sample = steps[:: len(steps) // 5000 + 1]

    def on_grid(step: float) -> float:
        ratios = sample / step
        return float(np.mean(np.abs(ratios - np.maximum(np.round(ratios), 1)) <= 0.1))

    def near(step: float) -> float:
        return float(np.mean(np.abs(sample / step - 1) <= 0.35))

    # Any stamps lie on the grid of their own rounding, which therefore proves little.
    least = float(sample.min())
    is_grid = on_grid(least) >= 0.99 and (
        least > tick or near(least) >= (0.3 if expects_gaps else 0.5)
    )
    if is_grid and len(steps) > 10 and near(least) >= (0.15 if expects_gaps else 0.35):
        return least
    if in_runs or near(middle) >= 0.7:
        return in_runs or middle
    if is_grid and expects_gaps:
        return least
    return middle if near(middle) >= 0.5 and on_grid(middle) >= 0.9 else None


def _even_out(lengths: Floats, is_near: Mask, local: Floats, usual: float, noise: float) -> None:
    """Gives one length to each stretch of rows whose stamps only jitter about a steady step."""
    is_break = ~is_near[1:] | ~is_near[:-1] | (local[1:] != local[:-1])
    firsts = np.flatnonzero(np.append(True, is_break))
    counts = np.diff(firsts, append=len(lengths))
    is_open = is_near[firsts]
    for steps in (np.full(len(firsts), usual), np.add.reduceat(lengths, firsts) / counts):
        even = np.repeat(steps, counts)
        errors = lengths - even
        drift = errors.cumsum()
        drift -= np.repeat(drift[firsts] - errors[firsts], counts)
        jitter = np.maximum.reduceat(np.abs(errors), firsts)
        fits = is_open & (np.maximum.reduceat(np.abs(drift), firsts) <= 1.5 * jitter + noise)
        fits &= np.abs(steps / local[firsts] - 1) < _ALIKE - 1
        np.copyto(lengths, even, where=np.repeat(fits, counts))
        if not (is_open := is_open & ~fits).any():
            return


def _median(values: Floats) -> float:
    """The lower one, which is among the values."""
    # Steps are mostly ties, on which a sort is quicker than a partition.
    return float(np.sort(values)[(len(values) - 1) // 2])


def _tidy(step: float, noise: float) -> float:
    """A step of 0.1 is not exact between stamps as large as those since 1970."""
    return round(step, -math.ceil(math.log10(noise))) or step if 0 < noise < math.inf else step
