"""How long the admitted fluid waits in a replay, first in and first out."""

import numpy as np

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.traces.level_path import LevelPath
from fluidq.solver.traces.occupation import Occupation


def waits(path: LevelPath, admitted: Floats, speeds: Floats) -> Occupation:
    """`admitted` and `speeds` are the rates in and, while there is a backlog, out, by piece.

    At one speed a drop waits its level over that. Otherwise drop a waits D⁻¹(a) − A⁻¹(a), where A
    and D are the amounts admitted and departed so far. Both are piecewise linear, so the wait is
    too. What is left at the end drains at the mean speed.
    """
    amounts = admitted * path.lengths
    if np.ptp(speeds) == 0 and speeds[0]:
        kept = amounts > 0
        return Occupation(
            amounts[kept] / amounts.sum(), path.start[kept] / speeds[0], path.end[kept] / speeds[0]
        )
    times, arrived = np.append(0.0, path.lengths.cumsum()), np.append(0.0, amounts.cumsum())
    is_empty = path.rests_at(0.0)
    # Where nothing leaves, rounding must not let a sliver out.
    left = np.where(
        np.append(False, (speeds == 0) & ~is_empty), 0.0, arrived - np.append(0.0, path.end)
    )
    departed = np.append(np.maximum.accumulate(np.maximum(left, 0.0)), arrived[-1])
    mean_speed = max(speeds @ path.lengths, arrived[-1]) / times[-1]
    leaving = np.append(times, times[-1] + path.end[-1] / mean_speed)
    edges = np.union1d(arrived, departed)
    # Two edges that differ by rounding alone enclose no fluid.
    solid = np.flatnonzero(np.diff(edges) > 1e-12 * arrived[-1])
    ends = np.array([edges[solid], edges[solid + 1]])
    pieces, came = _times_of(ends, arrived, times)
    delays = np.where(
        is_empty[pieces], 0.0, np.maximum(_times_of(ends, departed, leaving)[1] - came, 0.0)
    )
    weights = ends[1] - ends[0]
    return Occupation(weights / weights.sum(), delays[0], delays[1])


def _times_of(ends: Floats, amounts: Floats, times: Floats) -> tuple[Indices, Floats]:
    """For spans of drops that each lie in one piece: that piece, and the times of both ends."""
    pieces = amounts.searchsorted(ends.mean(axis=0)) - 1
    shares = (ends - amounts[pieces]) / np.diff(amounts)[pieces]
    return pieces, times[pieces] + shares * np.diff(times)[pieces]
