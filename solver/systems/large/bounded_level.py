"""An answer on the safe side, for sources of any number."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arguments import check_moment_count, read_probabilities
from fluidq.solver.arrays import Floats
from fluidq.solver.errors import Notice
from fluidq.solver.large.bounds import Bounds
from fluidq.solver.results import Curves, Diagnostics, Mass
from fluidq.solver.systems.large.link import PlainLink
from fluidq.solver.systems.large.projected_level import LinkSolution
from fluidq.solver.systems.solution import SystemMeasures
from fluidq.solver.tolerances import TINY

_NOTICE = Notice(
    "upper_bounds",
    "These figures are proven bounds, not estimates. Losses, tails, means, delays and quantiles "
    "are at most as given, and may be many times less; cdf, prob_empty and throughput are at "
    "least as given. There is no pdf.",
)


class BoundSolution(LinkSolution):
    """Each figure errs towards a fuller queue: see `_NOTICE`."""

    @np.errstate(all="ignore")
    def __init__(self, link: PlainLink) -> None:
        self.link, self._bounds = link, Bounds(link.load, link.buffer)
        offered, bounded, bucket = link.load.mean_rate, math.isfinite(link.buffer), link.bucket_size
        loss, (mean, square) = min(self._bounds.loss_rate, offered), self.moments(2).tolist()
        throughput = offered - loss
        ends = np.array([0.0, link.offset, link.buffer if bounded else 0.0])
        queued, busy, full = self._bounds.evaluate(ends, ends)[1].tolist()
        # At a constant capacity no drop waits longer than a full buffer takes to drain.
        delay = min(mean / throughput if throughput else math.inf, link.buffer / link.capacity)
        lacking = min(self._bounds.moment(1, 0.0), link.offset * queued)
        self.measures = SystemMeasures(
            mean=mean,
            variance=min(square, link.buffer * link.buffer / 4),
            prob_empty=1 - busy if link.buffer else 1.0,
            prob_full=(full if link.buffer else 1.0) if bounded else None,
            loss_rate=loss if bounded else None,
            decay_rate=self._decay_rate(),
            state_probabilities=np.zeros(0),
            offered_rate=offered,
            throughput=throughput,
            loss_ratio=loss / offered if bounded and offered else None,
            mean_delay=delay if offered else None,
            utilisation=throughput / link.capacity,
            mean_tokens=bucket - lacking if bucket else None,
            prob_bucket_full=(1 - queued if link.offset else 1.0) if bucket else None,
        )

    @property
    def masses(self) -> tuple[Mass, ...]:
        empty = Mass(0.0, self.measures.prob_empty, np.zeros(0))
        if not 0 < self.link.buffer < math.inf:
            return (empty,)
        return empty, Mass(self.link.buffer, self.measures.prob_full or 0.0, np.zeros(0))

    def curves(self, levels: ArrayLike, per_state: bool = False) -> Curves:
        """A bound on a tail says nothing of the density, so `pdf` is empty."""
        found = super().curves(levels, per_state)
        return Curves(found.levels, np.zeros(0), found.cdf, found.ccdf, found.per_state)

    @np.errstate(all="ignore")
    def quantiles(self, probabilities: ArrayLike) -> Floats:
        levels = self._bounds.level_of(1 - read_probabilities(probabilities))
        return np.maximum(levels - self.link.offset, 0.0)

    @np.errstate(all="ignore")
    def moments(self, count: int) -> Floats:
        check_moment_count(count)
        return np.array([self._bounds.moment(k + 1, self.link.offset) for k in range(count)])

    def plot_range(self) -> float:
        decay = self.link.load.decay_rate if self.link.load.peak_drift > 0 else 0.0
        return self._range_for(9 / decay if decay else 0.0)

    def delay_tails(self, times: Floats) -> tuple[Floats, Floats]:
        levels, waiting = self._reached(times)
        late = self.link.capacity * self._curves(levels)[2]
        late = waiting * late / np.maximum(late, self.measures.throughput or TINY)
        return 1 - late, late

    @property
    def diagnostics(self) -> Diagnostics:
        return Diagnostics("upper bounds from effective bandwidths and the bufferless loss")

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return (*self.link.warnings, _NOTICE)

    @np.errstate(all="ignore")
    def _curves(self, levels: Floats) -> Floats:
        tail = self._bounds.evaluate(levels + self.link.offset, levels)[1]
        return np.array([np.zeros(len(tail)), 1 - tail, tail])
