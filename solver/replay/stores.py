"""The replays of a store and of a policer. Both start full."""

import math
from dataclasses import replace

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import InvalidModelError
from fluidq.solver.replay.outcome import Outcome, level_measures, run, total_rates
from fluidq.solver.sources.measured import Measured
from fluidq.solver.systems.store import Exchange, Policer, Storage
from fluidq.solver.traces.level_path import LevelPath, reflected
from fluidq.solver.traces.queue import unsettled

# An event that the tokens miss by rounding alone passes.
_ROUNDING = 1e-12


def exchange_of(system: Storage, count: int) -> Exchange:
    """In each of `count` intervals."""
    supply, demand = (total_rates(side, count)[0] for side in system.sides)
    return system.exchange(supply, demand)


@run.register
def _storage(system: Storage, lengths: Floats) -> Outcome:
    """What the store lacks is a queue that starts empty, and that overflows when it runs dry."""
    if math.isinf(top := system.top):
        detail = "A replay starts with the store full, so it needs its size. Give a finite buffer."
        raise InvalidModelError(detail, ("buffer",))
    exchange = exchange_of(system, len(lengths))
    lacking, short = reflected(-exchange.net, lengths, top)
    path = lacking.moved(top - lacking.start, top - lacking.end)
    surplus = np.maximum(exchange.net[path.owners], 0.0) * lacking.rests_at(0.0)
    return _outcome(
        system, path, exchange, lengths, float(surplus @ path.lengths), float(short.sum())
    )


@run.register
def _policer(system: Policer, lengths: Floats) -> Outcome:
    """Each event passes whole if the bucket holds its size in tokens, and is rejected otherwise."""
    exchange, sources = exchange_of(system, len(lengths)), system.sides[1]
    logs = [s.events for _, s in sources if isinstance(s, Measured) and s.events and s.count]
    if not logs:
        return _storage(system, lengths)
    fluids = [(at, s) for at, s in sources if not (isinstance(s, Measured) and s.events)]
    net = system.token_rate - total_rates(fluids, len(lengths))[0]
    # The ends of the intervals join in as events of no size, so that each gap has one rate.
    ends = lengths.cumsum()
    times, sizes = (
        np.concatenate(each) for each in zip(*logs, (ends, np.zeros(len(ends))), strict=True)
    )
    order = times.argsort(kind="stable")
    times, sizes = times[order], sizes[order]
    gaps = np.diff(times, prepend=0.0)
    gains = net[np.minimum(ends.searchsorted(times), len(ends) - 1)] * gaps
    top = tokens = system.bucket_size
    slack, rejected, starts = _ROUNDING * top, 0.0, []
    for gain, size in zip(gains.tolist(), sizes.tolist(), strict=True):
        starts.append(tokens)
        tokens += gain
        tokens = top if tokens > top else tokens if tokens > 0 else 0.0
        if size > tokens + slack:
            rejected += size
        else:
            tokens = tokens - size if size < tokens else 0.0
    start = np.array(starts)
    end = np.clip(start + gains, 0.0, top)
    moving = np.divide(end - start, gains, out=np.ones(len(gains)), where=end != start + gains)
    path = LevelPath.of_halves(gaps, moving, start, end, end)
    short = rejected + float(np.maximum(-(start + gains), 0.0).sum())
    offered = total_rates(fluids, len(lengths))[0] + sizes.sum() / ends[-1]
    return _outcome(system, path, exchange._replace(demand=offered), lengths, 0.0, short)


def _outcome(
    system: Storage, path: LevelPath, rates: Exchange, lengths: Floats, surplus: float, short: float
) -> Outcome:
    """`surplus` is the amount that found the level full, and `short` that which found it empty."""
    duration, top = float(lengths.sum()), system.top
    level = level_measures(path, top, loss_rate=surplus / duration)
    means = rates.means(lengths / duration)
    detail = (
        "On average the demand takes more than the supply puts back, so the replay lives off its "
        "full start. A next period would start lower, and fall short by more than this says."
    )
    drawn = unsettled(-float(means.net), top - float(path.end[-1]), short)
    warnings = tuple(replace(notice, detail=detail) for notice in drawn)
    measures = system.measured(level, means, short / duration)
    return Outcome(path, measures, list(dict.fromkeys((0.0, top))), warnings=warnings)
