"""Sources that share one buffer and one link (Anick, Mitra and Sondhi, 1982)."""

import math
from dataclasses import dataclass

from fluidq.solver.model import FluidModel
from fluidq.solver.parameters import check_buffer, check_non_negative, check_positive
from fluidq.solver.sources.source_classes import Source
from fluidq.solver.systems.heavy_tail.lomax_level import HeavyTailSolution
from fluidq.solver.systems.large.link import PlainLink, outside_scope
from fluidq.solver.systems.solution import SystemSolution
from fluidq.solver.systems.source_driven import SourceDrivenSystem
from fluidq.solver.systems.system import Link


@dataclass(frozen=True, eq=False)
class Multiplexer(SourceDrivenSystem, Link):
    """`capacity` is the link's speed, or a source that modulates it. `variance` is σ²."""

    capacity: float | Source
    buffer: float = math.inf
    variance: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.capacity, Source):
            check_positive(self, "capacity")
        check_buffer(self.buffer, has_variance=self.variance > 0)
        check_non_negative(self, "variance")
        self._refuse_low_priority(in_sources=True)

    def solve(self) -> SystemSolution:
        heavy = self._heavy_source()
        # Whatever the periods' shape, their means decide stability and the flows.
        light = super().solve()
        if heavy is None or not self._model.regimes[0].rates.max() > 0:
            return light
        assert not isinstance(self.capacity, Source)
        return HeavyTailSolution(heavy, self.capacity, 0.0, light.labels, light.measures)

    def _link(self) -> PlainLink:
        if isinstance(self.capacity, Source):
            raise outside_scope("a capacity that varies", ("capacity",))
        if self.variance:
            raise outside_scope("a variance", ("variance",))
        return PlainLink(self.sources, self.capacity, self.buffer)

    @property
    def _takes_heavy_tail(self) -> bool:
        return math.isinf(self.buffer) and not self.variance

    @property
    def _service(self) -> float | Source:
        return self.capacity

    def _build(self) -> FluidModel:
        traffic, _ = self._traffic
        return self._queue(traffic.rates, variances=self.variance, buffer=self.buffer)
