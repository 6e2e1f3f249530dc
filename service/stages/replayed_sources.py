"""The traces in a model as sources to replay, on one clock."""

from collections.abc import Iterator

from pydantic import BaseModel

from fluidq.schemas.limits import Limits
from fluidq.schemas.models import AnyModel
from fluidq.schemas.named_sources import SourceClass, TraceSource
from fluidq.schemas.problem import Location
from fluidq.schemas.request_tree import found_at, replaced_at
from fluidq.service.queues.named import to_solver
from fluidq.service.stages.joint_clock import JointClock, named
from fluidq.service.stages.question import Question
from fluidq.solver import UnsupportedError
from fluidq.solver.replay import Replayed
from fluidq.solver.sources.measured import Measured
from fluidq.solver.systems import Constant, System

_ASK_FOR_FIT = 'or ask for "method": "fit".'


class NoReplayError(UnsupportedError):
    """`what` names the thing that has no replay, for the warning beside a fitted answer."""

    what = ""

    @classmethod
    def of(cls, what: str, remedy: str, path: Location) -> "NoReplayError":
        error = cls(f"There is no replay of {what}. {remedy}", path)
        error.what = what
        return error


class ReplayedSources:
    """Raises `NoReplayError` unless every source is a trace or a constant, with time in common."""

    def __init__(self, question: Question) -> None:
        self._question, traces = question, question.context.traces
        for path, source in _sources_in(question.request.model, ()):
            if isinstance(source, TraceSource):
                if question.counts(("model", *path, "trace"))[1] > 1 or question.searched == (
                    *path,
                    "count",
                ):
                    remedy = (
                        f"Give each its own trace, or a scale if they peak together, {_ASK_FOR_FIT}"
                    )
                    raise NoReplayError.of(
                        "independent copies of a trace", remedy, (*path, "count")
                    )
            elif to_solver(source, path).size > 1:
                what = "a source that is neither a trace nor a constant"
                raise NoReplayError.of(what, f"Give a trace in its place, {_ASK_FOR_FIT}", path)
        if not (used := [each for at, each in traces.items() if question.counts(at)[1]]):
            remedy = "Give a source with a trace, or leave out the method."
            raise NoReplayError.of("a model with no trace", remedy, ("type",))
        if (clock := JointClock.of(used)) is None:
            latest = max(used, key=lambda each: each.samples.origin or 0.0)
            remedy = f"{named(used)} have none. Export the same dates for all, {_ASK_FOR_FIT}"
            raise NoReplayError.of("traces with no time in common", remedy, latest.at[1:])
        self.clock = clock

    def system(self, model: AnyModel, _limits: Limits) -> System:
        return Replayed(measured_system(self._question, self.clock, model), self.clock.lengths)


def measured_system(question: Question, clock: JointClock, model: AnyModel) -> System:
    """The model with the rates on this clock for each of its traces."""
    sources = {}
    for at in question.context.traces:
        given: TraceSource = found_at(model, at[1:-1])
        sources[at] = (
            Constant(0.0)
            if at not in clock.rates
            else _measured(given, question.rescaling(at, model), clock, at)
        )
    for at, source in sources.items():
        model = replaced_at(model, at[1:-1], source)
    system: System = to_solver(model, ())
    return system


def _measured(given: TraceSource, scale: float, clock: JointClock, at: Location) -> Measured:
    events = clock.events.get(at)
    return Measured(
        scale * clock.rates[at],
        given.low_priority_share,
        events and (events[0], scale * events[1]),
        count=given.count,
        name=given.name,
    )


def _sources_in(node: object, path: Location) -> Iterator[tuple[Location, SourceClass]]:
    if isinstance(node, SourceClass):
        yield path, node
    elif isinstance(node, BaseModel):
        for name, item in node:
            yield from _sources_in(item, (*path, name))
    elif isinstance(node, list) and node and isinstance(node[0], BaseModel):
        for index, item in enumerate(node):
            yield from _sources_in(item, (*path, index))
