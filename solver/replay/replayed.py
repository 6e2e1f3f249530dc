"""A replay as a system and its answer, so that every stationary question can be put to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arguments import check_moment_count, read_levels, read_probabilities
from fluidq.solver.arrays import Floats
from fluidq.solver.delay import Delay
from fluidq.solver.errors import InvalidModelError, Notice, UnsupportedError
from fluidq.solver.linalg.laplace_inversion import Estimate
from fluidq.solver.model import FluidModel
from fluidq.solver.networks.backlog import Backlog, backlog_columns, backlog_fields
from fluidq.solver.replay.outcome import Outcome, run
from fluidq.solver.results import Curves, Diagnostics, Mass, RegimeDensity, Stability, StateCurves
from fluidq.solver.systems import System, SystemSolution
from fluidq.solver.systems.source_losses import BySource
from fluidq.solver.traces.occupation import Occupation

_PLOTTED_STEPS = 500


class ReplayedLevel(SystemSolution):
    """Probabilities are shares of the time. There are no states, and no coefficients."""

    labels = ()

    def __init__(self, outcome: Outcome, part: str = "", time: Occupation | None = None) -> None:
        self._outcome, self._part, self.measures = outcome, part, outcome.measures
        self._time = time or outcome.path.occupation

    @property
    def masses(self) -> tuple[Mass, ...]:
        return tuple(Mass(x, self._time.mass_at(x), np.zeros(0)) for x in self._outcome.borders)

    @property
    def regimes(self) -> tuple[RegimeDensity, ...]:
        return ()

    def curves(self, levels: ArrayLike, per_state: bool = False) -> Curves:
        pdf, ccdf = self._time.curves(points := read_levels(levels))
        ccdf[points < 0] = 1.0
        by_state = StateCurves(*np.zeros((3, len(points), 0))) if per_state else None
        return Curves(points, pdf, 1 - ccdf, ccdf, by_state)

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        return self._time.quantiles(read_probabilities(probabilities))

    def moments(self, count: int) -> Floats:
        check_moment_count(count)
        return np.array([self._time.moment(order + 1) for order in range(count)])

    def plot_range(self) -> float:
        return self._time.top or 1.0

    @property
    def diagnostics(self) -> Diagnostics:
        return Diagnostics("replay of the traces, exact within each interval")

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return self._outcome.warnings

    def added_fields(self, levels: Floats, probabilities: Sequence[float]) -> dict[str, object]:
        part, parts = "weighted" if self._outcome.is_weighted else self._part, {}
        if part:
            parts = backlog_fields(part, self.backlogs, levels, probabilities)
        series = {"series": self._outcome.path.in_steps(_PLOTTED_STEPS) if len(levels) else None}
        return super().added_fields(levels, probabilities) | parts | series | self._outcome.fields

    def added_columns(self, levels: Floats) -> dict[str, Floats]:
        return backlog_columns(self._part, self.backlogs, levels)

    @cached_property
    def backlogs(self) -> list["_ReplayedBacklog"]:
        parts = self._outcome.parts
        return [
            _ReplayedBacklog(n, each.measures.offered_rate or 0.0, ReplayedLevel(each))
            for n, each in parts
        ]


@dataclass(eq=False)
class _ReplayedBacklog(Backlog):
    level: ReplayedLevel

    @property
    def mean(self) -> float:
        return self.level.measures.mean or 0.0

    @property
    def prob_empty(self) -> float:
        return self.level.measures.prob_empty

    def ccdf(self, levels: ArrayLike) -> Estimate:
        values = self.level.curves(levels).ccdf
        return Estimate(values, np.zeros(len(values)))

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        return self.level.quantiles(probabilities)


class _ReplayedWaits(ReplayedLevel):
    """The delay as a level, so that `Delay` finds its point masses and its greatest value."""

    @property
    def masses(self) -> tuple[Mass, ...]:
        time = self._time
        return tuple(Mass(x, time.mass_at(x), np.zeros(0)) for x in sorted({0.0, time.top}))


class Replayed(System):
    """`system`, whose sources are `Measured` or constant, on intervals of these `lengths`."""

    def __init__(self, system: System, lengths: Floats) -> None:
        self.system, self._lengths = system, lengths

    @property
    def size(self) -> int:
        return 1

    @property
    def labels(self) -> tuple[str, ...]:
        return ()

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return ()

    @property
    def part(self) -> str:  # type: ignore[override]
        return self.system.part

    @property
    def names(self) -> tuple[str, ...]:
        return self.system.names

    def check_part(self, index: int | None) -> None:
        self.system.check_part(index)

    def assess(self) -> Stability:
        """A replay ends, so it is stable whatever its drift."""
        measures = self._outcome.measures
        offered, used = measures.offered_rate, measures.utilisation
        drift = offered - (measures.throughput or 0.0) / used if offered and used else None
        return Stability((drift,), stable=True)

    def solve(self) -> ReplayedLevel:
        return self._level

    def by_source(self) -> BySource | None:
        return self._outcome.by_source() if self._outcome.by_source else None

    def backlog(self, index: int) -> Backlog:
        self.check_part(index)
        return self._level.backlogs[index]

    def delay(self, index: int | None = None) -> Delay:
        self.check_part(index)
        outcome = self._outcome if index is None else self._outcome.parts[index][1]
        if outcome.delays is None:
            return self.system.delay()
        if not outcome.measures.throughput:
            detail = "No fluid passes through this queue, so no drop has a delay. Add a source."
            raise InvalidModelError(detail, ("sources",))
        time = outcome.delays()
        return Delay(_ReplayedWaits(outcome, time=time), time.moment(1), time.tails, 1.0)

    def matrix_form(self) -> FluidModel:
        return self._build()

    def _build(self) -> FluidModel:
        detail = 'This question needs a fitted source, and not a replay. Ask for "method": "fit".'
        raise UnsupportedError(detail)

    @cached_property
    def _outcome(self) -> Outcome:
        return run(self.system, self._lengths)

    @cached_property
    def _level(self) -> ReplayedLevel:
        return ReplayedLevel(self._outcome, self.part)
