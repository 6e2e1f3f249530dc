"""What a replay of any model gives, and the pieces that the models put it together from."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import singledispatch
from typing import Any

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import FieldPath, Notice, UnsupportedError
from fluidq.solver.sources.measured import Measured
from fluidq.solver.sources.source_classes import Source
from fluidq.solver.systems import System, SystemMeasures
from fluidq.solver.systems.source_losses import BySource
from fluidq.solver.traces.level_path import LevelPath
from fluidq.solver.traces.occupation import Occupation


@dataclass(frozen=True, eq=False)
class Outcome:
    """`borders` are the levels that have a mass. `delays` gives the waits of what was admitted.

    `fields` go into the response. `parts` has the name and the outcome of each class or link.
    """

    path: LevelPath
    measures: SystemMeasures
    borders: Sequence[float] = (0.0,)
    delays: Callable[[], Occupation] | None = None
    fields: dict[str, object] = field(default_factory=dict)
    parts: Sequence[tuple[str, "Outcome"]] = ()
    warnings: tuple[Notice, ...] = ()
    by_source: Callable[[], BySource] | None = None
    is_weighted: bool = False


@singledispatch
def run(system: System, lengths: Floats) -> Outcome:
    """The system on intervals of these lengths, in each of which every source has one rate."""
    raise UnsupportedError("This type of model has no replay. Leave out the method.", ("type",))


def total_rates(sources: Iterable[tuple[FieldPath, Source]], count: int) -> tuple[Floats, Floats]:
    """In each of `count` intervals: the sum of their rates, and of their low-priority rates."""
    high, low = np.zeros(count), np.zeros(count)
    for path, source in sources:
        own, own_low = source_rates(source, path)
        high, low = high + own, low + own_low
    return high, low


def source_rates(source: Source, path: FieldPath) -> tuple[Floats, Floats]:
    if isinstance(source, Measured) and source.count <= 1:
        low = source.rates * (source.count * source.low_priority_share)
        return source.rates * source.count - low, low
    if isinstance(source, Measured):
        detail = (
            "Independent copies of a trace cannot be replayed. Give each its own trace, give the "
            'trace a scale if they peak together, or ask for "method": "fit".'
        )
        raise UnsupportedError(detail, (*path, "count"))
    if source.size > 1:
        detail = (
            "This source is neither a trace nor a constant, so the model cannot be replayed. Give "
            'a trace in its place, or ask for "method": "fit".'
        )
        raise UnsupportedError(detail, path)
    steady = source.traffic()
    return steady.rates, steady.low_rates


def listed(sources: Sequence[Source], *path: str | int) -> list[tuple[FieldPath, Source]]:
    return [((*path, "sources", index), source) for index, source in enumerate(sources)]


def speeds(capacity: float | Source, count: int) -> Floats:
    if isinstance(capacity, Source):
        return total_rates([(("capacity",), capacity)], count)[0]
    return np.full(count, float(capacity))


def level_measures(path: LevelPath, buffer: float = math.inf, **more: Any) -> SystemMeasures:
    """Averages over time. A replay has no states, and no tail."""
    time, mean = path.occupation, path.occupation.moment(1)
    figures: dict[str, Any] = {
        "mean": mean,
        "variance": time.moment(2, about=mean),
        "prob_empty": time.mass_at(0.0),
        "prob_full": time.mass_at(buffer) if math.isfinite(buffer) else None,
        "max_level": time.top,
        "loss_rate": None,
        "decay_rate": None,
        "state_probabilities": np.zeros(0),
    }
    return SystemMeasures(**figures | more)


def queue_measures(
    path: LevelPath,
    offered: float,
    speed: float,
    lost: float | None = None,
    buffer: float = math.inf,
) -> SystemMeasures:
    """From mean rates. `lost` is None if nothing can be lost."""
    lost = lost and min(lost, offered)
    throughput = offered - (lost or 0.0)
    level = level_measures(path, buffer)
    return SystemMeasures.of(
        level,
        offered_rate=offered,
        throughput=throughput,
        loss_rate=lost,
        loss_ratio=lost / offered if offered and lost is not None else None,
        mean_delay=(level.mean or 0.0) / throughput if throughput else None,
        utilisation=throughput / speed if speed else None,
    )


def mean_of(rates: Floats, lengths: Floats) -> float:
    return float(rates @ lengths / lengths.sum())
