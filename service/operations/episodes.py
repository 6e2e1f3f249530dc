"""When a replay lost traffic, on the file's own clock."""

import numpy as np

from fluidq.schemas.units import TIME
from fluidq.service.stages.measured_trace import MeasuredTrace
from fluidq.service.traces import DAY
from fluidq.service.wire.payload import Payload
from fluidq.solver.arrays import Floats, Indices

_MOST_EPISODES = 10
_HOUR = 3600


def when_lost(measured: MeasuredTrace, lost: Floats, scale: float = 1.0) -> Payload:
    """`lost` is by sample, in the request's units. The traffic was `scale` times the trace's."""
    samples, trace, second = measured.samples, measured.trace, float(1 / measured.units.size(TIME))
    starts, ends = samples.starts, samples.starts + samples.durations
    arrived = scale * trace.rates * trace.lengths

    def worst(firsts: Indices, count: int, *, by_ratio: bool) -> list[Payload]:
        """Among the runs of samples that begin at `firsts`."""
        amounts, offered = np.add.reduceat(lost, firsts), np.add.reduceat(arrived, firsts)
        lasts, losing = np.append(firsts[1:], len(lost)) - 1, np.flatnonzero(amounts > 0)
        ranks = amounts[losing] / offered[losing] if by_ratio else amounts[losing]
        return [
            {
                "start": float(starts[firsts[k]]) * second,
                "time": samples.time_at(float(starts[firsts[k]])),
                "duration": float(ends[lasts[k]] - starts[firsts[k]]) * second,
                "lost": float(amounts[k]),
                "loss_ratio": min(float(amounts[k] / offered[k]), 1.0),
            }
            for k in losing[np.argsort(-ranks, kind="stable")[:count]]
        ]

    def worst_period(period: int) -> Payload | None:
        """A sample counts in the hour or day in which it starts."""
        if not measured.has_real_time or not samples.interval * 0.999 <= period <= ends[-1] * 1.001:
            return None
        wall = samples.wall_seconds()
        wall = starts if wall is None else wall
        # An hour that autumn repeats is another hour.
        times = starts + wall[0] if period == _HOUR else wall
        firsts = np.flatnonzero(np.diff(np.floor((times + 1e-3) / period), prepend=-np.inf))
        return next(iter(worst(firsts, 1, by_ratio=True)), None)

    follows_gap = starts[1:] - ends[:-1] > 0.25 * samples.interval
    runs = np.flatnonzero(np.append(True, np.diff(lost > 0) | follows_gap))
    return {
        "episodes": worst(runs, _MOST_EPISODES, by_ratio=False),
        "worst_hour": worst_period(_HOUR),
        "worst_day": worst_period(DAY),
    }
