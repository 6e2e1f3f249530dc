"""The exact path of a level whose net input is steady within each interval."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.traces.occupation import Occupation
from fluidq.solver.traces.reflection import levels, overflow


@dataclass(frozen=True, eq=False)
class LevelPath:
    """Straight pieces, in order. Piece k lies in the interval `owners[k]` of its input."""

    owners: Indices
    lengths: Floats
    start: Floats
    end: Floats

    @classmethod
    def of_halves(
        cls, lengths: Floats, shares: Floats, start: Floats, corner: Floats, end: Floats
    ) -> Self:
        """Each interval goes from `start` to `corner` in its share of the time, and on to `end`."""
        parts = np.column_stack((lengths * shares, lengths * (1 - shares))).ravel()
        kept = np.flatnonzero(parts > 0)
        starts, ends = (
            np.column_stack(pair).ravel()[kept] for pair in ((start, corner), (corner, end))
        )
        return cls(kept >> 1, parts[kept], starts, ends)

    @cached_property
    def occupation(self) -> Occupation:
        return Occupation(self.lengths / self.lengths.sum(), self.start, self.end)

    def in_steps(self, most: int) -> dict[str, Floats]:
        """Its mean, least and greatest level in at most so many steps of about equal time."""
        starts = self.lengths.cumsum() - self.lengths
        firsts = np.flatnonzero(
            np.diff(starts * most // (starts[-1] + self.lengths[-1]), prepend=-1)
        )
        durations = np.add.reduceat(self.lengths, firsts)
        return {
            "starts": starts[firsts],
            "durations": durations,
            "levels": np.add.reduceat(self.lengths * (self.start + self.end) / 2, firsts)
            / durations,
            "lows": np.minimum.reduceat(np.minimum(self.start, self.end), firsts),
            "highs": np.maximum.reduceat(np.maximum(self.start, self.end), firsts),
        }

    def rests_at(self, level: float) -> Mask:
        return np.asarray((self.start == level) & (self.end == level))

    def moved(self, start: Floats, end: Floats) -> Self:
        return replace(self, start=start, end=end)

    def split_at(self, level: float) -> "LevelPath":
        """With a corner wherever it crosses the level. Its owners are the pieces of this path."""
        crosses = (self.start - level) * (self.end - level) < 0
        shares = np.ones(len(crosses))
        np.divide(level - self.start, self.end - self.start, out=shares, where=crosses)
        return LevelPath.of_halves(
            self.lengths, shares, self.start, np.where(crosses, level, self.end), self.end
        )

    def along(self, finer: "LevelPath") -> "LevelPath":
        """This level on the pieces of a path that cuts each of its own in two at most."""
        owners = finer.owners
        start, end, is_second = (
            self.start[owners],
            self.end[owners],
            np.diff(owners, prepend=-1) == 0,
        )
        corner = start + (end - start) * finer.lengths / self.lengths[owners]
        is_first = np.append(is_second[1:], False)
        return finer.moved(
            np.where(is_second, np.roll(corner, 1), start), np.where(is_first, corner, end)
        )


def reflected(net: Floats, lengths: Floats, buffer: float = math.inf) -> tuple[LevelPath, Floats]:
    """The path from 0 between 0 and the buffer, and the amount that each interval loses."""
    steps = net * lengths
    corners = levels(steps, buffer)
    start, end = corners[:-1], corners[1:]
    lost, moving = overflow(steps, start, buffer), np.ones(len(steps))
    stops = (lost > 0) | (start + steps < 0)
    np.divide(end - start, steps, out=moving, where=stops)
    return LevelPath.of_halves(lengths, np.minimum(moving, 1.0), start, end, end), lost
