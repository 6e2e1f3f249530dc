"""One link, run once on a trace from empty."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arguments import read_levels, read_probabilities
from fluidq.solver.arrays import Floats
from fluidq.solver.errors import InvalidModelError, Notice
from fluidq.solver.traces.level_path import reflected
from fluidq.solver.traces.occupation import Occupation
from fluidq.solver.traces.trace import Trace

# The share of what was not served that the end of a replay may hide without a warning.
_NOTICEABLE = 0.1


@dataclass(frozen=True, eq=False)
class Replay:
    """Averages over the trace's time. `mean_delay` is None if nothing is admitted.

    `throughput` is the rate admitted, which includes the backlog that is left at the end. `lost`
    has the amount for each sample.
    """

    loss_ratio: float
    mean: float
    max_level: float
    prob_empty: float
    throughput: float
    mean_delay: float | None
    lost: Floats = field(repr=False)
    warnings: tuple[Notice, ...]
    _occupation: Occupation = field(repr=False)

    def ccdf(self, levels: ArrayLike) -> Floats:
        """The share of the time spent above each level."""
        return np.asarray(self._occupation.curves(read_levels(levels))[1])

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        """The least level that is not exceeded for each share of the time."""
        return self._occupation.quantiles(read_probabilities(probabilities))


def replay(trace: Trace, capacity: float, buffer: float = math.inf) -> Replay:
    """Exact: in each sample the level moves at rate − capacity until it meets a boundary."""
    check_capacity(trace, capacity)
    check_size(buffer, "buffer")
    path, losses = reflected(trace.rates - capacity, trace.lengths, buffer)
    occupation, lost = path.occupation, min(float(losses.sum()), trace.amount)
    mean, throughput = occupation.moment(1), (trace.amount - lost) / trace.duration
    return Replay(
        loss_ratio=lost / trace.amount if lost else 0.0,
        mean=mean,
        max_level=occupation.top,
        prob_empty=occupation.mass_at(0.0) if buffer else 1.0,
        throughput=throughput,
        mean_delay=mean / throughput if throughput else None,
        lost=losses,
        warnings=unsettled(trace.mean_rate - capacity, float(path.end[-1]), lost),
        _occupation=occupation,
    )


def unsettled(excess: float, left: float, lost: float) -> tuple[Notice, ...]:
    """Warns if the load has a mean `excess`, and the backlog `left` at the end hides much of it."""
    if excess <= 0 or left <= _NOTICEABLE * (left + lost):
        return ()
    detail = (
        "On average more arrives than can be served, so the backlog that the replay leaves at its "
        "end would never be made up. A longer period loses or queues more than this says."
    )
    return (Notice("below_mean", detail),)


def check_capacity(trace: Trace, capacity: float) -> None:
    if not (capacity >= 0 and math.isfinite(float(capacity) * trace.duration)):
        detail = f"The capacity is {capacity:g}. Give a finite number, 0 or more."
        raise InvalidModelError(detail, ("capacity",))


def check_size(size: float, name: str) -> None:
    if not size >= 0:
        raise InvalidModelError(f"This is {size:g}. Give 0 or more.", (name,))
