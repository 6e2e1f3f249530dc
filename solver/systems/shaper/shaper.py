"""Traffic shapers: the spacer, the leaky bucket and the two-level shaper (Resing, §4.2).

Let W(c) be the queue that the sources build up when they are served at rate c. Path by path,
W(token_rate) is the backlog plus the tokens missing from the bucket, and the backlog is

    max(W(token_rate) − bucket_size, W(peak_limit), 0).
"""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.delay import Delay
from fluidq.solver.errors import InvalidModelError, Notice, TooLargeError, UnsupportedError
from fluidq.solver.large.load import Load
from fluidq.solver.limits import TWO_LEVEL_SHAPER_STATES
from fluidq.solver.model import FluidModel
from fluidq.solver.parameters import check_non_negative, check_positive
from fluidq.solver.passage import Passage
from fluidq.solver.passage.domain import passage_domain
from fluidq.solver.passage.start import StartState
from fluidq.solver.sources.traffic import balanced
from fluidq.solver.systems.heavy_tail.lomax_level import HeavyTailSolution
from fluidq.solver.systems.large.link import PlainLink, outside_scope
from fluidq.solver.systems.shaper.leaky_bucket import LeakyBucketSolution
from fluidq.solver.systems.shaper.two_level import TwoLevelSolution
from fluidq.solver.systems.solution import MatrixSolution, SystemMeasures, SystemSolution
from fluidq.solver.systems.source_driven import SourceDrivenSystem


@dataclass(frozen=True, eq=False)
class Shaper(SourceDrivenSystem):
    """Data leaves only with a token, and never faster than `peak_limit`. The level is its backlog.

    A `bucket_size` of 0 makes a spacer. With no `peak_limit` this is a leaky bucket.
    """

    token_rate: float
    bucket_size: float = 0.0
    peak_limit: float = math.inf

    _remedy: ClassVar[str] = "Raise it above that average, or lower the load."

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive(self, "token_rate")
        check_non_negative(self, "bucket_size")
        if not self.peak_limit > 0:
            detail = f"This is {self.peak_limit:g}. Give a rate above 0, or none for no limit."
            raise InvalidModelError(detail, ("peak_limit",))
        self._refuse_low_priority(in_sources=True)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        if not self._offset or self._heavy_path or self._has_two_levels():
            return super().warnings
        detail = (
            "The level of the matrix form is the backlog plus the tokens that the bucket lacks. "
            f"The backlog is what that level has above {self._offset:g}."
        )
        return (*super().warnings, Notice("shifted_level", detail, ("bucket_size",)))

    def matrix_form(self) -> FluidModel:
        model = super().matrix_form()
        if self._has_two_levels():
            raise UnsupportedError(
                "A two-level shaper has no matrix form, which this question needs. Leave out "
                "peak_limit for a leaky bucket, or set bucket_size to 0 for a spacer.",
                ("peak_limit",),
            )
        return model

    def solve(self) -> SystemSolution:
        heavy, two_levels = self._heavy_source(), self._has_two_levels()
        if two_levels and self.size > TWO_LEVEL_SHAPER_STATES:
            raise TooLargeError(
                f"These sources have {self.size:,} states, and the limit for a two-level shaper is "
                f"{TWO_LEVEL_SHAPER_STATES}. Use fewer sources or phases, or leave out "
                "peak_limit.",
                ("sources",),
            )
        matrix = self._solution
        measures, offset = self._extend(matrix.measures), self._offset
        queues = self._model.regimes[0].rates.max() > 0
        if self.bucket_size and not (offset and queues):
            # Tokens come at least as fast as they can be spent.
            tokens = float(self.bucket_size)
            measures = SystemMeasures.of(measures, mean_tokens=tokens, prob_bucket_full=1.0)
        if heavy and queues:
            return HeavyTailSolution(heavy, self._service, offset, self.labels, measures)
        spacer = MatrixSolution(matrix, measures)
        if not (offset and queues):
            return spacer
        leaky = LeakyBucketSolution(spacer, offset)
        return TwoLevelSolution(leaky, self.peak_limit) if two_levels else leaky

    def delay(self, index: int | None = None) -> Delay:
        queued = super().delay(index)
        if not self._offset:
            return queued
        # A drop waits for the tokens of all that is ahead of it, less a bucketful.
        saved, mean = self._offset / self.token_rate, self.solve().measures.mean_delay or 0.0
        return Delay(queued.solution, mean, lambda t: queued.tails(t + saved), self.token_rate)

    def passage(
        self,
        start_level: float,
        start_state: StartState = None,
        *,
        lower: float | None = None,
        upper: float | None = None,
        times: ArrayLike = (),
    ) -> Passage:
        """Levels are backlogs. A start with no backlog has an empty bucket."""
        # Faulty levels are reported in the caller's own numbers, before they are moved.
        passage_domain(self.matrix_form(), start_level, start_state, lower, upper)
        offset = self._offset
        lower, upper = (x if x is None or x < 0 else x + offset for x in (lower, upper))
        found = super().passage(
            start_level + offset, start_state, lower=lower, upper=upper, times=times
        )
        return replace(found, warnings=(*found.warnings, *self._start_notices(start_level)))

    def _start_notices(self, start_level: float) -> tuple[Notice, ...]:
        if start_level or not self._offset:
            return ()
        detail = "With no backlog the bucket may hold tokens. This answer starts with it empty."
        return (Notice("bucket_starts_empty", detail),)

    @property
    def _offset(self) -> float:
        """The tokens that can be spent beyond the token rate: none under a lower peak limit."""
        return float(self.bucket_size) if self.peak_limit > self.token_rate else 0.0

    @property
    def _takes_heavy_tail(self) -> bool:
        return not self._has_two_levels()

    @property
    def _service(self) -> float:
        return min(self.token_rate, self.peak_limit)

    @property
    def _bottleneck(self) -> str:
        return "peak_limit" if self.peak_limit < self.token_rate else "token_rate"

    def _link(self) -> PlainLink:
        binds = self._offset and math.isfinite(self.peak_limit)
        if binds and Load.of(self.sources, self.peak_limit).peak_drift > 0:
            raise outside_scope("a peak limit that the sources can pass", ("peak_limit",))
        return PlainLink(self.sources, self._service, math.inf, self._offset, self.bucket_size)

    def _has_two_levels(self) -> bool:
        if not self._offset or math.isinf(self.peak_limit):
            return False
        inflow = np.asarray(self._model.inflow)
        return bool(balanced(inflow, self.peak_limit).max() > self.peak_limit)

    def _build(self) -> FluidModel:
        traffic, _ = self._traffic
        return self._queue(traffic.rates)
