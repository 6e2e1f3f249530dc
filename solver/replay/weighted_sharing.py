"""The replay of any number of classes that share a link by weight."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.networks import WeightedSharing
from fluidq.solver.replay.links import link
from fluidq.solver.replay.outcome import (
    Outcome,
    listed,
    mean_of,
    queue_measures,
    run,
    speeds,
    total_rates,
)
from fluidq.solver.replay.waits import waits
from fluidq.solver.traces.level_path import LevelPath

# A backlog that one step leaves at less than this share of what it was has emptied.
_EMPTIED = 1e-12


@run.register
def _weighted_sharing(system: WeightedSharing, lengths: Floats) -> Outcome:
    """The whole backlog is that of one queue. The classes are followed only while it is busy."""
    classes = (listed(each.sources, "classes", k) for k, each in enumerate(system.classes))
    inflows = np.array([total_rates(sources, len(lengths))[0] for sources in classes])
    whole, _ = link(inflows.sum(axis=0), speeds(system.capacity, len(lengths)), lengths)
    owners, spans, ends, served = _follow(whole.path, inflows, system.shares.tolist())
    starts = np.vstack((np.zeros(len(inflows)), ends[:-1]))
    parts = []
    for k, name in enumerate(system.names):
        path = LevelPath(owners, spans, starts[:, k], ends[:, k])
        measures = queue_measures(path, mean_of(inflows[k], lengths), system.capacity)
        delays = partial(waits, path, inflows[k, owners], served[:, k])
        parts.append((name, Outcome(path, measures, delays=delays)))
    return replace(whole, parts=parts, is_weighted=True)


def _follow(
    whole: LevelPath, inflows: Floats, shares: Sequence[float]
) -> tuple[Indices, Floats, Floats, Floats]:
    """Cuts the whole's pieces where a class empties.

    Gives each piece's interval and length, and by class its last level and the speed on offer.
    """
    is_idle = whole.rests_at(0.0)
    busy, idle = np.flatnonzero(~is_idle), np.flatnonzero(is_idle)
    pieces = zip(
        busy.tolist(),
        whole.lengths[busy].tolist(),
        whole.end[busy].tolist(),
        inflows.T[whole.owners[busy]].tolist(),
        strict=True,
    )
    rows, levels = [], [0.0] * len(shares)
    for piece, left, whole_end, rates in pieces:
        while left > 0:
            offered = _speeds(rates, levels, shares)
            step = left
            for level, rate, speed in zip(levels, rates, offered, strict=True):
                if level and level < step * (speed - rate):
                    step = level / (speed - rate)
            left -= step
            # Where the whole ends empty, rounding must leave nothing behind.
            levels = [
                end if (end := x + step * (r - s)) > _EMPTIED * x and (left or whole_end) else 0.0
                for x, r, s in zip(levels, rates, offered, strict=True)
            ]
            rows.append((piece, step, *levels, *offered))
    resting = np.zeros((len(idle), 2 + 2 * len(shares)))
    resting[:, 0], resting[:, 1], resting[:, 2 + len(shares) :] = idle, whole.lengths[idle], shares
    table = np.vstack((resting, np.reshape(rows, (-1, resting.shape[1]))))
    table = table[table[:, 0].argsort(kind="stable")]
    ends, served = np.hsplit(table[:, 2:], 2)
    return whole.owners[table[:, 0].astype(int)], table[:, 1], ends, served


def _speeds(
    rates: Sequence[float], levels: Sequence[float], shares: Sequence[float]
) -> list[float]:
    """Each share times the one factor at which the link is full.

    An empty class that sends less than that takes only what it sends, which raises the factor.
    """
    free = claimed = sum(shares)
    factor = 1.0
    empty = sorted((r / s, r, s) for r, x, s in zip(rates, levels, shares, strict=True) if not x)
    for demand, rate, share in empty[: len(shares) - 1]:
        if demand >= factor:
            break
        free, claimed = free - rate, claimed - share
        factor = free / claimed
    return [factor * share for share in shares]
