"""What the source that is fitted to a trace needs: a sizing of a multiplexer of its copies."""

from dataclasses import replace

from fluidq.schemas.named import Multiplexer
from fluidq.schemas.named_sources import TraceSource
from fluidq.schemas.planning import DimensionRequest
from fluidq.schemas.problem import ProblemError
from fluidq.schemas.sizing import SizeRequest
from fluidq.schemas.units import RATE
from fluidq.service.operations import dimension
from fluidq.service.stages.context import Context
from fluidq.service.stages.fitted_sources import FittedSources
from fluidq.service.stages.question import Question
from fluidq.solver import Notice
from fluidq.solver.traces.needs import Goal

# Of the solver's warnings, the others speak of a model that the user never sees.
_KEPT_WARNINGS = ("ill_conditioned", "upper_bounds")
_PLACE = ("model", "sources", 0, "trace")


class FittedLink:
    """`value` meets the goal for `scale` times the traffic, and `achieved` is the loss there."""

    def __init__(self, request: SizeRequest, context: Context, goal: Goal, scale: float) -> None:
        measured, shrunk = context.traces["trace",], goal.shrunk(scale)
        mean, peak = (
            request.count * x for x in (measured.trace.mean_rate, measured.trace.peak_rate)
        )
        if shrunk.capacity and shrunk.capacity <= mean * (1 - goal.loss_ratio):
            raise _overloaded(shrunk.capacity * scale, mean * scale, context)
        start = mean * measured.trace.interval if goal.capacity else (mean + peak) / 2
        self._copies, self._goal = TraceSource(trace=request.trace, count=request.count), goal
        sizing = DimensionRequest(
            model=self._link(*shrunk.link(start)),
            vary=f"/{request.sought}",
            measure="loss_ratio",
            at_most=goal.loss_ratio,
        )
        times = context.units.drain_times if goal.capacity is None else {}
        context = replace(
            context,
            units=replace(context.units, drain_times=times),
            traces={_PLACE: replace(measured, at=_PLACE)},
        )
        sources = FittedSources(Question(sizing, context.part(0, 0.7)))
        self._context = replace(context.part(0.7, 0.95), sources=sources.system)
        found = dimension.run(sizing, self._context)
        self.value: float = scale * found["value"]
        self.achieved: float = found["achieved"]
        own = (
            Notice(w["code"], w["detail"]) for w in found["warnings"] if w["code"] in _KEPT_WARNINGS
        )
        self.warnings = [*(replace(w, path=("trace",)) for w in sources.fit_warnings()), *own]

    def loss_ratio(self, size: float) -> float:
        """With today's traffic."""
        capacity, buffer = self._goal.link(size)
        if not capacity:
            return 1.0
        route = self._context.silent().route("auto")
        answer = route.answer(
            route.queue(self._link(capacity, buffer)), lambda queue: queue.solve()
        )
        return answer.measures.loss_ratio or 0.0

    def _link(self, capacity: float, buffer: float) -> Multiplexer:
        return Multiplexer(
            type="multiplexer", sources=[self._copies], capacity=capacity, buffer=buffer
        )


def _overloaded(capacity: float, mean: float, context: Context) -> ProblemError:
    link, load = (context.units.readable(rate, RATE) for rate in (capacity, mean))
    detail = (
        f"No buffer is large enough: {link} loses at least {1 - capacity / mean:.3g} of a mean "
        f"rate of {load}. Raise the capacity."
    )
    return ProblemError.of("target_unreachable", detail, ("capacity",))
