"""What an operation may use beside its request."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from fluidq.schemas.limits import Limits
from fluidq.schemas.problem import Location
from fluidq.service.queues.models import build_system
from fluidq.service.queues.routing import Route, TraceSources
from fluidq.service.stages.measured_trace import MeasuredTrace
from fluidq.service.stages.unit_system import UnitSystem
from fluidq.service.wire.payload import Payload


@dataclass(frozen=True)
class Context:
    """`progress` is told the share that is done. Every number in the request is in `units`.

    `traces` holds what was read of each trace in the request, and `sources` puts those of a model
    in its place: fitted, or to be replayed.
    """

    limits: Limits = field(default_factory=Limits)
    progress: Callable[[float], None] = lambda _: None
    units: UnitSystem = field(default_factory=UnitSystem)
    traces: Mapping[Location, MeasuredTrace] = field(default_factory=dict)
    sources: TraceSources = build_system
    part_results: Sequence[Payload] = ()
    """What other processes have found, if the request was split: see `Handler.parts`."""

    def route(self, method: str = "dense", *, needs_matrix: bool = False) -> Route:
        """The way from the request's model to a queue."""
        return Route(self.limits, method, needs_matrix, self.progress, self.sources)

    def silent(self) -> Self:
        """For one of many solves, whose own progress is not the request's."""
        return replace(self, progress=lambda _: None)

    def part(self, start: float, end: float) -> Self:
        """For a piece of the work, which takes the progress from `start` to `end`."""
        return replace(self, progress=lambda share: self.progress(start + (end - start) * share))
