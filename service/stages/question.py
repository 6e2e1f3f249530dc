"""What a request asks of its model, as far as the fit of a trace must know it."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from fluidq.schemas.models import AnyModel, ModelRequest, Target, Variation
from fluidq.schemas.problem import Location, ProblemError
from fluidq.schemas.request_tree import found_at
from fluidq.service.queues.capacity import constant_capacity
from fluidq.service.queues.parameter import Parameter
from fluidq.service.stages.context import Context


@dataclass(frozen=True)
class Question:
    """Locations of traces start at the request, and those of varied numbers at the model."""

    request: ModelRequest
    context: Context

    @cached_property
    def varied(self) -> dict[Location, tuple[Parameter, Variation]]:
        model, times = self.request.model, self.context.units.drain_times
        found = (
            (Parameter.find(model, each.vary, times), each) for each in self.request.variations
        )
        return {parameter.path: (parameter, each) for parameter, each in found}

    @property
    def searched(self) -> Location | None:
        """The number whose value is sought, if one is."""
        return next((at for at, (_, each) in self.varied.items() if each.values is None), None)

    @property
    def target(self) -> Target | None:
        return next(iter(self.request.targets), None)

    def counts(self, at: Location) -> tuple[int, int]:
        """The least and the greatest count that the source with this trace will be given."""
        count: int = found_at(self.request, at[:-1]).count
        if (path := (*at[1:-1], "count")) not in self.varied:
            return count, count
        _, variation = self.varied[path]
        if variation.values is not None:
            counts = [max(math.ceil(value or 0), 0) for value in variation.values]
            return min(counts), max(counts)
        mean_rate = self.context.traces[at].in_units(self.context.units).mean_rate
        capacity = constant_capacity(self.request) or getattr(self.request.model, "token_rate", 0)
        fitting = min(capacity / mean_rate if mean_rate else 0, 1e15)
        return 0, max(count, math.ceil(min(fitting, variation.highest or fitting)))

    def model_at(self, value: float) -> AnyModel:
        """With this value for the number that is sought."""
        return self.varied[self.searched or ()][0].set_to(value)

    def rescaling(self, at: Location, model: AnyModel) -> float:
        """The trace's `scale` in a model of this sweep or search, over that in the request."""
        now, read = (found_at(each, at[1:]).scale for each in (model, self.request.model))
        return 1.0 if now == read else float(1.0 if now is None else now) / (read or 1.0)

    def least_drain_time(self, found: float | None) -> float:
        """Of a full buffer, over the values of a sweep or at the value that a search found."""
        times = []
        for parameter, variation in self.varied.values():
            for value in [found] if variation.values is None else variation.values:
                with suppress(ProblemError):
                    times.append(
                        _drain_time(parameter.set_to(math.inf if value is None else value))
                    )
        return min(times, default=_drain_time(self.request.model))


def _drain_time(model: AnyModel) -> float:
    buffer, capacity = getattr(model, "buffer", None), constant_capacity(model)
    if model.type == "policer":
        buffer, capacity = model.bucket_size, model.token_rate
    return buffer / capacity if buffer is not None and capacity else math.inf
