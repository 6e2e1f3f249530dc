"""Two classes of traffic in one buffer, the lower admitted below a threshold (Resing, §4.1)."""

import math
from dataclasses import dataclass

import numpy as np

from fluidq.solver.errors import InvalidModelError
from fluidq.solver.model import UNCOUNTED_LOSS, FluidModel, Threshold
from fluidq.solver.parameters import check_buffer, check_non_negative, check_positive
from fluidq.solver.sources.source_classes import Source
from fluidq.solver.sources.traffic import balanced
from fluidq.solver.stationary.checks import NOISE_DOMINATES
from fluidq.solver.stationary.solution import Solution
from fluidq.solver.systems.solution import (
    ClassLoss,
    MatrixSolution,
    PriorityClasses,
    SystemMeasures,
    SystemSolution,
)
from fluidq.solver.systems.source_driven import SourceDrivenSystem

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class SpacePriority(SourceDrivenSystem):
    """A source's own rate has high priority, and its low-priority rate comes on top of that.

    `variance` is σ² below the threshold, and above it too unless `variance_above` is given.
    """

    capacity: float | Source
    threshold: float
    buffer: float = math.inf
    variance: float = 0.0
    variance_above: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.capacity, Source):
            check_positive(self, "capacity")
        check_buffer(self.buffer)
        if not 0 < self.threshold < self.buffer:
            raise InvalidModelError(
                f"The threshold is {self.threshold:g}. Give a level above 0 and below the buffer "
                f"({self.buffer:g}).",
                ("threshold",),
            )
        check_non_negative(self, "variance")
        if self.variance_above is not None:
            check_non_negative(self, "variance_above")
        self._refuse_low_priority(in_sources=False)

    @property
    def regime_count(self) -> int:
        return 2

    def solve(self) -> SystemSolution:
        self._heavy_source()
        matrix = self._solution
        classes = self._classes(matrix)
        offered = classes.high.offered_rate + classes.low.offered_rate
        total = _loss(offered, classes.high.loss_rate + classes.low.loss_rate)
        measures = SystemMeasures.of(
            self._extend(matrix.measures),
            **vars(total),
            high_loss_ratio=classes.high.loss_ratio,
            low_loss_ratio=classes.low.loss_ratio,
        )
        is_noisy = classes.high.loss_ratio is None and classes.high.loss_rate > 0
        return MatrixSolution(matrix, measures, classes, notices=(NOISE_DOMINATES,) * is_noisy)

    @property
    def _service(self) -> float | Source:
        return self.capacity

    def _build(self) -> FluidModel:
        traffic, capacity = self._traffic
        high = balanced(traffic.rates, capacity)
        return self._queue(
            high + traffic.low_rates,
            variances=self.variance,
            buffer=self.buffer,
            thresholds=[Threshold(self.threshold, inflow=high, variances=self.variance_above)],
            muted=(UNCOUNTED_LOSS,),
        )

    def _classes(self, matrix: Solution) -> PriorityClasses:
        """Each loss is a sum of non-negative terms, so a tiny one is right to its own size."""
        traffic, _ = self._traffic
        low, shares = traffic.low_rates, matrix.measures.state_probabilities
        _, resting, *full = (mass.per_state for mass in matrix.masses)
        above = matrix.occupancy[1] + sum(full)
        # While the level rests on the threshold, what would lift it is shed.
        shed = np.clip(self._model.regimes[0].rates, 0.0, low)
        return PriorityClasses(
            high=_loss(float(shares @ traffic.rates), matrix.measures.loss_rate or 0.0),
            low=_loss(float(shares @ low), float(above @ low + resting @ shed)),
        )


def _loss(offered: float, lost: float) -> ClassLoss:
    """Noise can spill more than is offered, and then there is no ratio."""
    is_share = offered > 0 and lost <= offered * (1 + _ROUNDING)
    return ClassLoss(offered, lost, min(lost / offered, 1.0) if is_share else None)
