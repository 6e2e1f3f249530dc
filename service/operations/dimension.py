"""/v1/dimension: the value at which a bound is just met."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fluidq.schemas.planning import CcdfAt, DelayAbove, DimensionRequest
from fluidq.schemas.problem import ProblemError
from fluidq.service.wire.failures import as_solver_errors, notices
from fluidq.service.wire.handler import Context, Handler, Payload
from fluidq.service.wire.models import Answer, Queue, build_queue
from fluidq.service.wire.parameter import Parameter
from fluidq.service.wire.replay_sizing import replay_value
from fluidq.solver.errors import InvalidModelError, Notice, NumericalFailureError
from fluidq.solver.planning import BoundNotMetError, dimension
from fluidq.solver.results import Measures

_USUAL_SOLVES = 12
# Null means infinite for these, so another value may give them; others just do not apply.
_MAY_BE_INFINITE = ("mean", "variance", "mean_delay", "decay_rate")
_NEEDS_FLOWS = "Give inflow and outflow in place of rates"
_NEEDS_BUFFER = "Give the model a finite buffer"
_REMEDIES = {
    "offered_rate": _NEEDS_FLOWS,
    "throughput": _NEEDS_FLOWS,
    "loss_ratio": _NEEDS_FLOWS,
    "mean_delay": _NEEDS_FLOWS,
    "loss_rate": _NEEDS_BUFFER,
    "prob_full": _NEEDS_BUFFER,
}


@dataclass
class _Probe:
    """The measure as a function of the value, which keeps what the response needs of each solve."""

    request: DimensionRequest
    parameter: Parameter
    context: Context
    found: dict[float, tuple[Measures, Sequence[Notice]]] = field(default_factory=dict)

    def __call__(self, value: float) -> float:
        with as_solver_errors():
            queue = build_queue(self.parameter.set_to(value), self.context.limits)
            answer = queue.solve()
            figure = self._measure(queue, answer)
        if math.isnan(figure):
            raise NumericalFailureError("The measure could not be computed.")
        self.found[value] = (answer.measures, answer.warnings)
        self.context.progress(1 - math.exp(-2 * len(self.found) / _USUAL_SOLVES))
        return figure

    def _measure(self, queue: Queue, answer: Answer) -> float:
        measure = self.request.measure
        if isinstance(measure, CcdfAt):
            return float(answer.curves(np.array([measure.ccdf_at])).ccdf[0])
        if isinstance(measure, DelayAbove):
            return float(queue.delay().ccdf(np.array([measure.delay_above]))[0])
        figure = vars(answer.measures).get(measure)
        if figure is None or math.isinf(figure):
            raise self._no_figure(measure, answer)
        return float(figure)

    def _no_figure(self, name: str, answer: Answer) -> Exception:
        has_flows = answer.measures.offered_rate is not None
        remedy = _REMEDIES.get(name)
        if has_flows and remedy == _NEEDS_FLOWS:
            remedy = _NEEDS_BUFFER if name == "loss_ratio" else None
        advice = f"{remedy}, or choose" if remedy else "Choose"
        detail = f"This model has no finite {name}. {advice} another measure."
        if self.found or (name in _MAY_BE_INFINITE and not remedy):
            return InvalidModelError(detail, ("measure",))
        return _NotApplicableError(detail)


class _NotApplicableError(Exception):
    """Ends the search at once: no value would give the model this measure."""


def run(request: DimensionRequest, context: Context) -> Payload:
    parameter = Parameter.find(request.model, request.vary, context.units.drain_times)
    probe = _Probe(request, parameter, context)
    low, high = request.between or (None, None)
    try:
        sizing = dimension(
            probe,
            request.bound,
            1.0 if parameter.value is None else parameter.value,
            between=(-math.inf if low is None else low, math.inf if high is None else high),
            whole=parameter.whole,
            from_below=request.at_least is not None,
        )
    except _NotApplicableError as error:
        raise ProblemError.of("invalid_model", str(error), ("measure",)) from None
    except BoundNotMetError as error:
        raise _unreachable(error, parameter, context) from None
    measures, warnings = probe.found[sizing.value]
    replayed, doubts = replay_value(request, parameter, sizing.value, context)
    return {
        "value": parameter.shown(sizing.value),
        "unit": context.units.label(parameter.dimension),
        "achieved": sizing.measure,
        "replay_value": replayed,
        "measures": measures,
        "solves": sizing.trials,
        "warnings": notices([*sizing.warnings, *warnings]) + notices(doubts, root=()),
    }


def _unreachable(error: BoundNotMetError, parameter: Parameter, context: Context) -> ProblemError:
    if error.best is None:
        return ProblemError.of(error.code, error.detail)
    detail = error.detail
    queue = build_queue(parameter.set_to(error.best.value), context.limits)
    if (drift := queue.assess().mean_drifts[-1] or 0.0) > 0:
        detail += (
            f" The queue is overloaded: its mean drift is {drift:.6g}, and no buffer is large "
            "enough for a lasting excess. Raise the capacity or lower the load."
        )
    best = {"value": parameter.shown(error.best.value), "achieved": error.best.measure}
    return ProblemError.of(error.code, detail, best=best)


_LINK = {
    "type": "multiplexer",
    "sources": [{"count": 10, "peak_rate": 1, "on": 1, "off": 2.5}],
    "capacity": 4.5,
    "buffer": 5,
}

HANDLER = Handler(
    description="The value of one number in the model at which a measure just meets a bound: "
    "the smallest buffer or capacity, or the most sources. The search finds its own range and "
    "direction, and the value lies on the side that meets the bound.",
    run=run,
    examples={
        "The smallest buffer for a loss of 1e-9": {
            "model": _LINK,
            "vary": "/buffer",
            "measure": "loss_ratio",
            "at_most": 1e-9,
        },
        "The most sources for a bound on delay": {
            "model": _LINK,
            "vary": "/sources/0/count",
            "measure": {"delay_above": 0.5},
            "at_most": 0.01,
        },
    },
)
