"""Sources that share one buffer and one link (Anick, Mitra and Sondhi, 1982)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from fluidq.solver.fields import read_shares
from fluidq.solver.model import FluidModel, Threshold
from fluidq.solver.parameters import (
    check_ascending,
    check_buffer,
    check_non_negative,
    check_positive,
)
from fluidq.solver.sources.source_classes import Source
from fluidq.solver.systems.heavy_tail.lomax_level import HeavyTailSolution
from fluidq.solver.systems.large.link import PlainLink, outside_scope
from fluidq.solver.systems.solution import SystemSolution
from fluidq.solver.systems.source_driven import SourceDrivenSystem
from fluidq.solver.systems.source_losses import BySource, dense_losses
from fluidq.solver.systems.system import Link


@dataclass(frozen=True)
class EarlyDrop:
    """Above this `level`, this `share` of the arriving traffic is dropped."""

    level: float
    share: float

    def __post_init__(self) -> None:
        check_positive(self, "level")
        read_shares(self.share, ("share",), 1)


@dataclass(frozen=True, eq=False)
class Multiplexer(SourceDrivenSystem, Link):
    """`capacity` is the link's speed, or a source that modulates it. `variance` is σ²."""

    capacity: float | Source
    buffer: float = math.inf
    variance: float = 0.0
    early_drop: Sequence[EarlyDrop] = ()

    _own_fields: ClassVar = {("variances",): ("variance",), ("thresholds",): ("early_drop",)}

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.capacity, Source):
            check_positive(self, "capacity")
        check_buffer(self.buffer, has_variance=self.variance > 0)
        check_non_negative(self, "variance")
        self._refuse_low_priority(in_sources=True)
        check_ascending([mark.level for mark in self.early_drop], self.buffer, "early_drop")

    @property
    def regime_count(self) -> int:
        return len(self.early_drop) + 1

    def solve(self) -> SystemSolution:
        heavy = self._heavy_source()
        # Whatever the periods' shape, their means decide stability and the flows.
        light = super().solve()
        if heavy is None or not self._model.regimes[0].rates.max() > 0:
            return light
        assert not isinstance(self.capacity, Source)
        return HeavyTailSolution(heavy, self.capacity, 0.0, light.labels, light.measures)

    def by_source(self) -> BySource | None:
        return None if self.variance else dense_losses(self.sources, self._solution)

    def _link(self) -> PlainLink:
        if isinstance(self.capacity, Source):
            raise outside_scope("a capacity that varies", ("capacity",))
        if self.variance:
            raise outside_scope("a variance", ("variance",))
        if self.early_drop:
            raise outside_scope("early drop", ("early_drop",))
        return PlainLink(self.sources, self.capacity, self.buffer)

    @property
    def _takes_heavy_tail(self) -> bool:
        return math.isinf(self.buffer) and not (self.variance or self.early_drop)

    @property
    def _service(self) -> float | Source:
        return self.capacity

    @property
    def _top_speed(self) -> float | Source:
        if isinstance(self.capacity, Source) or not self.early_drop:
            return self.capacity
        admitted = 1 - max(mark.share for mark in self.early_drop)
        return self.capacity / admitted if admitted else math.inf

    def _build(self) -> FluidModel:
        traffic, _ = self._traffic
        marks = [Threshold(mark.level, drop=mark.share) for mark in self.early_drop]
        return self._queue(
            traffic.rates, variances=self.variance, buffer=self.buffer, thresholds=marks
        )
