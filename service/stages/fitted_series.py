"""What is fitted in a model: each trace, a sum of traces on one clock, or a store's net rate."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from fluidq.schemas.models import AnyModel
from fluidq.schemas.problem import Location
from fluidq.schemas.request_tree import found_at
from fluidq.schemas.units import RATE
from fluidq.service.stages.joint_clock import JointClock, overlapping
from fluidq.service.stages.measured_trace import MeasuredTrace
from fluidq.service.stages.question import Question
from fluidq.service.stages.replayed_sources import measured_system
from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.stationary_vector import stationary_vectors
from fluidq.solver.replay.stores import exchange_of
from fluidq.solver.systems import Store
from fluidq.solver.traces import Fit

_QUANTILES = np.linspace(0, 1, 1001)


@dataclass(frozen=True, eq=False)
class FittedSeries:
    """`rates_in(model)` gives the series, which is fitted once: as it is in `reference`.

    A fit keeps peaks and blurs troughs. What fills a store or drains a queue matters in its
    troughs, so it is fitted upside down: `is_mirrored`.
    """

    clock: JointClock
    rates_in: Callable[[AnyModel], Floats]
    reference: AnyModel
    is_mirrored: bool
    is_net: bool = False

    @property
    def at(self) -> Location:
        return self.clock.traces[0].at

    @cached_property
    def measured(self) -> MeasuredTrace:
        """What the fit is given."""
        return self.clock.as_trace(self._top - self._rates if self.is_mirrored else self._rates)

    def state_rates(self, fit: Fit, model: AnyModel, rate_unit: float) -> Floats:
        """In a unit of this size, for a model that may differ from the reference in a sweep.

        There each state keeps its rank in the series, and the source keeps the series' mean.
        """
        own = float(self.measured.units.size(RATE))
        if not self.is_mirrored and (rates := self.rates_in(model)) is self._rates:
            return fit.rates / rate_unit
        states, rates = fit.rates / own, self.rates_in(model)
        states = self._top - states if self.is_mirrored else states
        if not np.array_equal(rates, self._rates):
            weights = self.clock.lengths / self.clock.lengths.sum()
            before, after = (
                np.quantile(each, _QUANTILES, weights=weights, method="inverted_cdf")
                for each in (self._rates, rates)
            )
            states = np.interp(states, before, after)
            states += weights @ rates - stationary_vectors(fit.generator)[0] @ states
        return (states if self.is_net else np.maximum(states, 0.0)) * own / rate_unit

    @cached_property
    def _rates(self) -> Floats:
        return self.rates_in(self.reference)

    @cached_property
    def _top(self) -> float:
        """The mirror. A steady series needs one above it, or nothing would be left to fit."""
        return float(
            self._rates.max() + (0.0 if np.ptp(self._rates) else abs(self._rates[0]) or 1.0)
        )


def fitted_series(
    question: Question, reference: AnyModel, clock: JointClock | None
) -> list[FittedSeries]:
    """`clock` is that of the replay, if there is one."""
    traces = question.context.traces
    if reference.type == "store" and clock and len(overlapping(clock.traces)) == 1:
        return [FittedSeries(clock, partial(_net, question, clock), reference, True, is_net=True)]
    together: dict[object, list[MeasuredTrace]] = defaultdict(list)
    for at, trace in traces.items():
        is_listed = isinstance(at[-2], int) and question.counts(at) == (1, 1)
        share = found_at(question.request, at[:-1]).low_priority_share
        together[(at[:-2], share) if is_listed else at].append(trace)
    clocks = [each for group in together.values() for each in overlapping(group)]
    return [
        FittedSeries(
            each, partial(_sum, question, each), reference, each.traces[0].at[1] in _DRAINS
        )
        for each in clocks
    ]


_DRAINS = ("supply", "capacity")


def _sum(question: Question, clock: JointClock, model: AnyModel) -> Floats:
    scales = {at: question.rescaling(at, model) for at in clock.rates}
    if [*scales.values()] == [1]:
        return next(iter(clock.rates.values()))
    return np.asarray(sum(scale * clock.rates[at] for at, scale in scales.items()))


def _net(question: Question, clock: JointClock, model: AnyModel) -> Floats:
    store = measured_system(question, clock, model)
    assert isinstance(store, Store)
    return exchange_of(store, len(clock.lengths)).net
