"""The points of a sweep: the model at each combination of its axes' values."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from fluidq.schemas.models import AnyModel
from fluidq.schemas.planning import SweepRequest
from fluidq.schemas.problem import Location, ProblemError, pointer
from fluidq.schemas.request_tree import found_at
from fluidq.service.operations.bounded_search import varied_parameter
from fluidq.service.queues.capacity import constant_capacity
from fluidq.service.queues.parameter import Parameter
from fluidq.service.stages.unit_system import UnitSystem

Indexes = tuple[int, ...]
"""A point, by the index of its value on each axis."""


@dataclass(frozen=True)
class GridAxis:
    """`times` has the values that were given as a time: they follow the point's capacity."""

    parameter: Parameter
    values: Sequence[float]
    times: Mapping[int, float]


class PointModel(NamedTuple):
    """The model at a point, and its levels that follow the capacity."""

    model: AnyModel
    drain_times: Mapping[Location, float]


class Grid:
    """`sought` is the number that is sized at each point, if one is."""

    def __init__(self, request: SweepRequest, units: UnitSystem) -> None:
        self._start = PointModel(request.model, units.drain_times)
        self.axes: list[GridAxis] = []
        by_place = {}
        for at, axis in request.axes_by_place.items():
            by_place[at] = parameter = varied_parameter(request.model, axis.vary, units, at)
            values = [math.inf if value is None else value for value in axis.values]
            given = units.given_times.items()
            times = {int(place[-1]): time for place, time in given if place[:-1] == (*at, "values")}
            self.axes.append(GridAxis(parameter, values, times))
        self.sought = None
        if request.find:
            self.sought = varied_parameter(request.model, request.find.vary, units, ("find",))
            by_place["find",] = self.sought
        _refuse_overlap(by_place)

    def rows(self, span: range) -> Iterator[list[Indexes]]:
        """The points in `span`, in runs along the last axis."""
        *outer, last = (len(axis.values) for axis in self.axes)
        for row, head in enumerate(product(*map(range, outer))):
            first, end = max(span.start - row * last, 0), min(span.stop - row * last, last)
            if first < end:
                yield [(*head, index) for index in range(first, end)]

    def at(self, indexes: Indexes) -> PointModel:
        """With fewer indexes than axes, the later axes keep the model's own values."""
        model, drain_times = self._start
        for axis, index in zip(self.axes, indexes, strict=False):
            parameter, value = axis.parameter.within(model, drain_times), axis.values[index]
            drain_times = parameter.drain_times
            if index in axis.times:
                value = axis.times[index] * _capacity(model)
                drain_times = {**drain_times, **dict.fromkeys(parameter.paths, axis.times[index])}
            model = parameter.set_to(value)
        return PointModel(model, drain_times)

    def values(self, indexes: Indexes) -> list[float]:
        """As they were given. A time is the amount that it stands for in the model as sent."""
        pairs = zip(self.axes, indexes, strict=True)
        return [axis.parameter.shown(axis.values[index]) for axis, index in pairs]

    def timed_levels(self, indexes: Indexes, model: AnyModel) -> dict[int, tuple[float, float]]:
        """By axis, for a value given as a time: that time, and its amount in the point's model."""
        return {
            number: (axis.times[index], found_at(model, axis.parameter.path))
            for number, (axis, index) in enumerate(zip(self.axes, indexes, strict=True))
            if index in axis.times
        }


def _capacity(model: AnyModel) -> float:
    if (capacity := constant_capacity(model)) is None:
        detail = "A level is given as a time, so the capacity must be the same in all states."
        raise ProblemError.of("invalid_model", detail)
    return float(capacity)


def _refuse_overlap(by_place: Mapping[Location, Parameter]) -> None:
    seen: set[Location] = set()
    for at, parameter in by_place.items():
        for path in seen.intersection(parameter.paths):
            detail = f"{pointer(path)} is already swept. Vary another number here."
            raise ProblemError.of("invalid_model", detail, (*at, "vary"))
        seen.update(parameter.paths)
