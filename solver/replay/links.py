"""The replays of one link: a multiplexer, a buffer with a space priority, and a shaper."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import UnsupportedError
from fluidq.solver.replay.outcome import (
    Outcome,
    listed,
    mean_of,
    queue_measures,
    run,
    speeds,
    total_rates,
)
from fluidq.solver.replay.thresholds import with_thresholds
from fluidq.solver.replay.waits import waits
from fluidq.solver.sources.traffic import balanced
from fluidq.solver.systems import (
    ClassLoss,
    Multiplexer,
    PriorityClasses,
    Shaper,
    SpacePriority,
    SystemMeasures,
)
from fluidq.solver.systems.source_losses import BySource, SourceLoss
from fluidq.solver.traces.level_path import LevelPath, reflected
from fluidq.solver.traces.queue import unsettled


def link(
    offered: Floats,
    capacity: Floats,
    lengths: Floats,
    buffer: float = math.inf,
    above: Sequence[tuple[float, Floats]] = (),
) -> tuple[Outcome, Floats]:
    """The outcome, and the rate lost in each piece. `above` has each threshold and its inflow."""
    borders = [0.0, *(level for level, _ in above), buffer]
    if above:
        inflows = balanced(np.array([offered, *(rates for _, rates in above)]), capacity)
        path, admitted = with_thresholds(inflows, capacity, lengths, borders)
        lost = np.maximum(inflows[0, path.owners] - admitted, 0.0)
    else:
        net = balanced(offered, capacity) - capacity
        path, _ = reflected(net, lengths, buffer)
        lost = np.maximum(net[path.owners], 0.0) * path.rests_at(buffer)
        admitted = offered[path.owners] - lost
    loss_rate = mean_of(lost, path.lengths) if above or math.isfinite(buffer) else None
    means = mean_of(offered, lengths), mean_of(capacity, lengths)
    measures = queue_measures(path, *means, loss_rate, buffer)
    finite = list(dict.fromkeys(filter(math.isfinite, borders)))
    warnings = unsettled(means[0] - means[1], float(path.end[-1]), float(lost @ path.lengths))
    delays = partial(waits, path, admitted, capacity[path.owners])
    return Outcome(path, measures, finite, delays, warnings=warnings), lost


def outflow(path: LevelPath, inflow: Floats, capacity: Floats) -> Floats:
    """By piece, of a queue that loses nothing."""
    return np.where(path.rests_at(0.0), inflow[path.owners], capacity[path.owners])


@run.register
def _multiplexer(system: Multiplexer, lengths: Floats) -> Outcome:
    _refuse_noise(system, "variance")
    offered, _ = total_rates(listed(system.sources), len(lengths))
    above = [(mark.level, offered * (1 - mark.share)) for mark in system.early_drop]
    outcome, lost = link(
        offered, speeds(system.capacity, len(lengths)), lengths, system.buffer, above
    )

    def by_source() -> BySource:
        """Each loses in proportion to what it is sending."""
        path, entries = outcome.path, []
        shares = np.divide(lost, offered[path.owners], out=np.zeros(len(lost)), where=lost > 0)
        for source in listed(system.sources):
            rates, _ = total_rates([source], len(lengths))
            sent, own = mean_of(rates, lengths), mean_of(rates[path.owners] * shares, path.lengths)
            loses = outcome.measures.loss_rate is not None
            entries.append(
                SourceLoss(
                    sent, own if loses else None, min(own / sent, 1.0) if loses and sent else None
                )
            )
        return tuple(entries)

    return replace(outcome, by_source=by_source)


@run.register
def _space_priority(system: SpacePriority, lengths: Floats) -> Outcome:
    _refuse_noise(system, "variance", "variance_above")
    high, low = total_rates(listed(system.sources), len(lengths))
    capacity = speeds(system.capacity, len(lengths))
    outcome, lost = link(high + low, capacity, lengths, system.buffer, [(system.threshold, high)])
    path = outcome.path
    # The high priority loses only at a full buffer, where all of the low one is shed.
    overflow = np.maximum(balanced(high, capacity) - capacity, 0.0)[path.owners] * path.rests_at(
        system.buffer
    )
    losses = (
        (mean_of(own, lengths), mean_of(part, path.lengths))
        for own, part in ((high, overflow), (low, np.clip(lost - overflow, 0.0, low[path.owners])))
    )
    classes = PriorityClasses(*(ClassLoss(a, b, min(b / a, 1.0) if a else None) for a, b in losses))
    ratios = {f"{name}_loss_ratio": each.loss_ratio for name, each in vars(classes).items()}
    measures = SystemMeasures.of(outcome.measures, **ratios)
    return replace(outcome, measures=measures, fields={"classes": classes})


@run.register
def _shaper(system: Shaper, lengths: Floats) -> Outcome:
    """A leaky bucket and then a spacer at the peak limit, which hold together what the shaper does.

    In network calculus, shapers in series are one with the least of their curves (Le Boudec and
    Thiran, 2001, §1.5).
    """
    offered, _ = total_rates(listed(system.sources), len(lengths))
    rate, peak = min(system.token_rate, system.peak_limit), system.peak_limit
    bucket = system.bucket_size if peak > system.token_rate else 0.0
    spent, _ = reflected(balanced(offered, rate) - rate, lengths)
    path = spent.split_at(bucket)
    admitted = offered[spent.owners[path.owners]]
    path = path.moved(np.maximum(path.start - bucket, 0.0), np.maximum(path.end - bucket, 0.0))
    leaving = np.where(path.rests_at(0.0), admitted, rate)
    if bucket and math.isfinite(peak):
        held, _ = reflected(balanced(leaving, peak) - peak, path.lengths)
        path, admitted = path.along(held), admitted[held.owners]
        path = path.moved(path.start + held.start, path.end + held.end)
        leaving = outflow(held, leaving, np.full(len(leaving), peak))
    measures = queue_measures(path, mean_of(offered, lengths), rate)
    if size := system.bucket_size:
        lacking = spent.occupation.moment(1) - (measures.mean or 0.0) if bucket else 0.0
        is_full = spent.occupation.mass_at(0.0) if bucket else 1.0
        tokens = float(np.clip(size - lacking, 0.0, size))
        measures = SystemMeasures.of(measures, mean_tokens=tokens, prob_bucket_full=is_full)
    drains = np.where(path.rests_at(0.0), rate, leaving)
    warnings = unsettled((measures.offered_rate or 0.0) - rate, float(path.end[-1]), 0.0)
    return Outcome(path, measures, delays=partial(waits, path, admitted, drains), warnings=warnings)


def _refuse_noise(system: object, *names: str) -> None:
    for name in names:
        if getattr(system, name):
            detail = 'Brownian noise has no replay. Leave it out, or ask for "method": "fit".'
            raise UnsupportedError(detail, (name,))
