"""The path of a queue that admits less above its thresholds."""

from collections.abc import Sequence

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.traces.level_path import LevelPath


def with_thresholds(
    inflows: Floats, speeds: Floats, lengths: Floats, borders: Sequence[float]
) -> tuple[LevelPath, Floats]:
    """The path from 0, and the rate admitted in each of its pieces.

    Between `borders[r]` and `borders[r + 1]` the rate `inflows[r]` is admitted. The level rests on
    a border that it can leave neither way, and there the link's speed is admitted.
    """
    pieces: list[tuple[int, float, float, float, float]] = []
    level, regime, last = 0.0, 0, len(borders) - 2
    for k, (rates, speed, left) in enumerate(
        zip(inflows.T.tolist(), speeds.tolist(), lengths.tolist(), strict=True)
    ):
        while left > 0:
            if (
                level == borders[regime]
                and regime
                and rates[regime] <= speed
                and rates[regime - 1] < speed
            ):
                regime -= 1
            elif level == borders[regime + 1] and regime < last and rates[regime + 1] > speed:
                regime += 1
            rate = rates[regime]
            goal = borders[regime + (rate > speed)]
            if rate == speed or goal == level:
                pieces.append((k, left, level, level, speed if level or rate > speed else rate))
                break
            time = min((goal - level) / (rate - speed), left)
            end = level + (rate - speed) * time
            end = goal if time < left or (end - goal) * (rate - speed) > 0 else end
            pieces.append((k, time, level, end, rate))
            level, left = end, left - time
    owners, times, starts, ends, admitted = np.array(pieces).T
    return LevelPath(owners.astype(np.intp), times, starts, ends), admitted
