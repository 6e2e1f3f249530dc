"""The Markov source that stands for each trace in a model."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace

import numpy as np

from fluidq.schemas.canonical import digest
from fluidq.schemas.limits import Limits
from fluidq.schemas.models import AnyModel
from fluidq.schemas.named_sources import ConstantSource, MarkovSource, TraceSource
from fluidq.schemas.problem import Location, ProblemError
from fluidq.schemas.request_tree import found_at, replaced_at
from fluidq.schemas.units import FREQUENCY, RATE
from fluidq.service.queues.models import build_system
from fluidq.service.stages.fit_sharing import sharing_of
from fluidq.service.stages.fit_states import JointChain
from fluidq.service.stages.fitted_series import FittedSeries, fitted_series
from fluidq.service.stages.joint_clock import JointClock, named
from fluidq.service.stages.question import Question
from fluidq.service.stages.replayed_sources import measured_system
from fluidq.service.stages.unit_system import UnitSystem
from fluidq.solver import Notice
from fluidq.solver.replay.stores import exchange_of
from fluidq.solver.systems import Store, System
from fluidq.solver.systems.source_losses import SourceLoss
from fluidq.solver.systems.store import NetStore
from fluidq.solver.traces import DEFAULT_STATES, Fit

# A fit hardly ever ends with fewer states than this, unless its trace has fewer values.
_PLAIN_STATES = 7


class FittedSources:
    """The fits for one request. They serve every value of its sweep or search.

    They are made for the model `reference`. `clock` is that of the replay, if there is one.
    """

    def __init__(
        self, question: Question, reference: AnyModel | None = None, clock: JointClock | None = None
    ) -> None:
        self._question = question
        self.series = fitted_series(question, reference or question.request.model, clock)
        self._refuse_source_of_a_sum()
        self._fits, self._size_warnings = _fit_all(question, self.series)

    @property
    def is_net(self) -> bool:
        return self.series[0].is_net

    def system(self, model: AnyModel, limits: Limits) -> System:
        units = self._question.context.units
        if not self.is_net:
            return build_system(self._pasted(model, units), limits)
        (series,), (fit,) = self.series, self._fits.values()
        store, lengths = measured_system(self._question, series.clock, model), series.clock.lengths
        assert isinstance(store, Store)
        return NetStore(
            **{field.name: getattr(store, field.name) for field in fields(Store)},
            net=series.state_rates(fit, model, float(units.size(RATE))),
            generator=fit.generator / float(units.size(FREQUENCY)),
            means=exchange_of(store, len(lengths)).means(lengths / lengths.sum()),
        )

    def hash(self, model: AnyModel) -> str:
        """Of a model in base units: that of the same model with its fitted sources pasted in."""
        return digest(self._pasted(model, UnitSystem()))

    def share_losses(self, by_source: Sequence[SourceLoss]) -> list[SourceLoss]:
        """Each trace in a sum gets its own mean rate, and the sum's loss ratio."""
        entries = list(by_source)
        for series in self._sums():
            ratio, weights = by_source[int(series.at[2])].loss_ratio, series.clock.lengths
            for at, rates in series.clock.rates.items():
                offered = float(rates @ weights / weights.sum())
                entries[int(at[2])] = SourceLoss(offered, ratio and ratio * offered, ratio)
        return entries

    def fit_warnings(self) -> list[Notice]:
        """A trend or a cycle is the same upside down, but the words for its direction are not."""
        own = (
            replace(notice, path=each.at)
            for each in self.series
            for notice in self._fits[each.at].warnings
            if not (each.is_mirrored and notice.code == "drift")
        )
        return [*self._size_warnings, *own]

    def clock_warnings(self) -> Iterator[Notice]:
        for each in self.series:
            yield from each.clock.warnings("set against each other" if each.is_net else "added up")
        copied = [each.measured for each in self.series if self._question.counts(each.at)[1] > 1]
        if len(self.series) > 1 or copied:
            what = [named([each.measured for each in self.series])] * (len(self.series) > 1)
            what += [f"the copies of {named(copied)}"] if copied else []
            detail = (
                f"The fit takes {', and '.join(what)} as independent. Traffic that is busy at the "
                "same hours needs more: give each source its own trace, over the same dates."
            )
            yield Notice("traces_independent", detail)

    def _sums(self) -> list[FittedSeries]:
        return [
            each for each in self.series if len(each.clock.traces) > 1 and each.at[1] == "sources"
        ]

    def _refuse_source_of_a_sum(self) -> None:
        sources = getattr(self._question.request.model, "sources", [])
        summed = [int(at[2]) for each in self._sums() for at in each.clock.rates]
        names = [*summed, *map(str, summed), *(sources[k].name for k in summed)]
        for target in self._question.request.targets:
            if (source := getattr(target.measure, "source", None)) is not None and source in names:
                detail = (
                    "This trace is fitted in one sum with others of the same dates, which has one "
                    'loss ratio. Ask for "method": "replay", which tells them apart.'
                )
                raise ProblemError.of("unsupported", detail, (*target.at, "measure", "source"))

    def _pasted(self, model: AnyModel, units: UnitSystem) -> AnyModel:
        """A sum takes the place of its first trace."""
        sources: dict[Location, object] = dict.fromkeys(self._question.context.traces, _SILENT)
        for each in self.series:
            given: TraceSource = found_at(model, each.at[1:-1])
            rates = each.state_rates(fit := self._fits[each.at], model, float(units.size(RATE)))
            low = rates * given.low_priority_share
            sources[each.at] = MarkovSource(
                count=given.count,
                name=given.name,
                generator=(fit.generator / float(units.size(FREQUENCY))).tolist(),
                rates=(rates - low).tolist(),
                low_priority_rates=low.tolist() if low.any() else 0.0,
            )
        for at, source in sources.items():
            model = replaced_at(model, at[1:-1], source)
        return model


_SILENT = ConstantSource(rate=0.0)


def _fit_all(
    question: Question, series: list[FittedSeries]
) -> tuple[dict[Location, Fit], list[Notice]]:
    """Those of /v1/fit if the model can hold them, and else smaller ones that suit its link."""
    traces = {each.at: each.measured for each in series}
    chain = JointChain(question, traces)
    states = chain.most_states()
    is_tight = states < DEFAULT_STATES

    def share_of(part: int, parts: int) -> Callable[[float], None]:
        return question.context.part(part / parts, (part + 1) / parts).progress

    fewest = {
        at: min(len(np.unique(each.samples.rates)), _PLAIN_STATES) for at, each in traces.items()
    }
    done, parts = 0, len(traces)
    # With several traces, full fits are seldom small enough together, and each takes seconds.
    if not any(chain.given.values()) and chain.holds(fewest) and (parts < 3 or not is_tight):
        done, parts = parts, parts * (1 + is_tight)
        fits = {at: traces[at].fit(None, share_of(i, parts)) for i, at in enumerate(traces)}
        if chain.holds({at: len(fit.rates) for at, fit in fits.items()}):
            return fits, []
    traffic = {each.at: each.measured.trace.mean_rate for each in series if not each.is_mirrored}
    fits = {
        at: trace.fit(
            chain.given[at] or states, share_of(part, parts), sharing_of(question, at, traffic)
        )
        for part, (at, trace) in enumerate(traces.items(), done)
    }
    detail = (
        f"With all its sources the model would be too large, so this trace is fitted with {states} "
        "states, to suit this link. Give states for more."
    )
    reduced = [at for at, given in chain.given.items() if is_tight and not given]
    return fits, [Notice("fewer_states", detail, at) for at in reduced]
