"""The source that each trace in a model gets."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fluidq.schemas.canonical import digest
from fluidq.schemas.limits import Limits
from fluidq.schemas.models import AnyModel, ModelRequest
from fluidq.schemas.named_sources import MarkovSource, TraceSource
from fluidq.schemas.problem import Location
from fluidq.schemas.request_tree import found_at, replaced_at
from fluidq.schemas.units import FREQUENCY, RATE
from fluidq.service.queues.models import build_system
from fluidq.service.stages.context import Context
from fluidq.service.stages.fit_sharing import sharing_of
from fluidq.service.stages.fit_states import JointChain
from fluidq.service.stages.question import Question
from fluidq.service.stages.trace_warnings import coarse_samples
from fluidq.service.stages.unit_system import UnitSystem
from fluidq.service.wire.payload import Payload
from fluidq.solver import Notice
from fluidq.solver.systems import System
from fluidq.solver.traces import DEFAULT_STATES, Fit

# A fit hardly ever ends with fewer states than this, unless its trace has fewer values.
_PLAIN_STATES = 7


class FittedSources:
    """The fits for one request. They serve every value of its sweep or search."""

    def __init__(self, request: ModelRequest, context: Context) -> None:
        self._question = Question(request, context)
        self._fits, self._size_warnings = _fit_traces(self._question)

    def system(self, model: AnyModel, limits: Limits) -> System:
        return build_system(self._fitted(model, self._question.context.units), limits)

    def hash(self, model: AnyModel) -> str:
        """Of a model in base units: that of the same model with its fitted sources pasted in."""
        return digest(self._fitted(model, UnitSystem()))

    def warnings(self, found: float | None = None) -> list[Notice]:
        """`found` is the value that a search has found."""
        drain_time, traces = self._question.least_drain_time(found), self._question.context.traces
        own = ([*each.warnings(), *coarse_samples(each, drain_time)] for each in traces.values())
        return [*(notice for each in own for notice in each), *self.fit_warnings()]

    def fit_warnings(self) -> list[Notice]:
        own = (replace(w, path=at) for at, fit in self._fits.items() for w in fit.warnings)
        return [*self._size_warnings, *own]

    def _fitted(self, model: AnyModel, units: UnitSystem) -> AnyModel:
        for at, fit in self._fits.items():
            given: TraceSource = found_at(model, at[1:-1])
            source = MarkovSource(count=given.count, name=given.name, **source_fields(fit, units))
            model = replaced_at(model, at[1:-1], source)
        return model


def source_fields(fit: Fit, units: UnitSystem) -> Payload:
    return {
        "generator": (fit.generator / float(units.size(FREQUENCY))).tolist(),
        "rates": (fit.rates / float(units.size(RATE))).tolist(),
    }


def _fit_traces(question: Question) -> tuple[dict[Location, Fit], list[Notice]]:
    """Those of /v1/fit if the model can hold them, and else smaller ones that suit its link."""
    chain, traces = JointChain(question), question.context.traces
    states = chain.most_states()
    is_tight = states < DEFAULT_STATES

    def share_of(part: int, parts: int) -> Callable[[float], None]:
        return question.context.part(part / parts, (part + 1) / parts).progress

    fewest = {
        at: min(len(np.unique(trace.samples.rates)), _PLAIN_STATES) for at, trace in traces.items()
    }
    done, parts = 0, len(traces)
    if not any(chain.given.values()) and chain.holds(fewest):
        done, parts = parts, parts * (1 + is_tight)
        fits = {at: traces[at].fit(None, share_of(i, parts)) for i, at in enumerate(traces)}
        if chain.holds({at: len(fit.rates) for at, fit in fits.items()}):
            return fits, []
    fits = {
        at: trace.fit(chain.given[at] or states, share_of(part, parts), sharing_of(question, at))
        for part, (at, trace) in enumerate(traces.items(), done)
    }
    detail = (
        f"With all its sources the model would be too large, so this trace is fitted with {states} "
        "states, to suit this link. Give states for more."
    )
    reduced = [at for at, given in chain.given.items() if is_tight and not given]
    return fits, [Notice("fewer_states", detail, at) for at in reduced]
