"""The search behind /v1/dimension and a sweep's `find`: a model's measures against its bounds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from fluidq.schemas.measures import MEASURES
from fluidq.schemas.models import AnyModel
from fluidq.schemas.planning import CcdfAtTime, MeasureBound, Search, figure_of, pointers_of
from fluidq.schemas.problem import Location, ProblemError
from fluidq.service.queues.measure import (
    NotApplicableError,
    Reading,
    fields_at,
    read_measure,
    require_effect,
    require_safe_side,
)
from fluidq.service.queues.parameter import Parameter
from fluidq.service.queues.protocols import Queue
from fluidq.service.queues.routing import Route
from fluidq.service.stages.unit_system import UnitSystem
from fluidq.service.wire.failures import as_solver_errors
from fluidq.solver import Notice
from fluidq.solver.planning import BoundNotMetError, Sizing
from fluidq.solver.planning.axis import Axis, Guess
from fluidq.solver.planning.evaluations import Bound
from fluidq.solver.planning.search import search

_USUAL_SOLVES = 12
_EXACT, _COARSEST = 1e-6, 1e-3
# The fields of a source that set how much traffic it adds.
_LOADS = ("count", "rate", "peak_rate", "arrival_rate", "scale")
# These measures grow with the load, although bounds give them from below or exactly.
_CARRIED = ("offered_rate", "throughput", "utilisation")


def varied_parameter(
    model: AnyModel, vary: str | list[str], units: UnitSystem, at: Location = ()
) -> Parameter:
    """What the `vary` in the object `at` this place in the request points at."""
    parameter = Parameter.find(model, vary, units.drain_times, (*at, "vary"))
    if units.time and len({Parameter.find(model, v).dimension for v in pointers_of(vary)}) > 1:
        detail = "These numbers have different units, so no one value suits them. Vary them apart."
        raise ProblemError.of("invalid_model", detail, (*at, "vary"))
    return parameter


@dataclass(frozen=True)
class Found:
    """The answer of a search, with a reading for each bound at its value."""

    sizing: Sizing
    readings: Sequence[Reading]

    @property
    def achieved(self) -> float:
        return self.readings[self.sizing.binding].figure

    @property
    def binding(self) -> int | None:
        return self.sizing.binding if self.sizing.failing_side else None

    @property
    def warnings(self) -> list[Notice]:
        own = (notice for reading in self.readings for notice in reading.warnings)
        return [*self.sizing.warnings, *dict.fromkeys(own)]


class BoundedSearch:
    """`question` lies `at` this place in the request."""

    def __init__(
        self,
        question: Search,
        at: Location,
        parameter: Parameter,
        route: Route,
        progress: Callable[[float], None] = lambda _: None,
    ) -> None:
        self._question, self._at, self._parameter = question, at, parameter
        self._route, self._progress = route, progress
        self._by_place = question.bounds_by_place(at)
        self._bounds = [
            Bound(each.at_most or each.at_least or 0.0, from_below=each.at_most is None)
            for each in self._by_place.values()
        ]
        self._readings: dict[float, list[Reading]] = {}
        self._rough: set[float] = set()
        if route.method == "bound":
            for each in self._by_place.values():
                require_safe_side(each.measure, from_below=each.at_most is None)

    def axis(self, guess: Guess | None = None) -> Axis:
        parameter, (low, high) = self._parameter, self._question.between or (None, None)
        is_load = all("sources" in path and path[-1] in _LOADS for path in parameter.paths)
        with fields_at(self._at, "between"):
            return Axis.of(
                1.0 if parameter.value is None else parameter.value,
                (-math.inf if low is None else low, math.inf if high is None else high),
                whole=parameter.whole,
                most=is_load and any(map(_limits_load, self._by_place.values())),
                guess=guess,
            )

    def run(self, guess: Guess | None = None) -> Found:
        try:
            sizing = search(self._figures, self._bounds, self.axis(guess), self._resolution)
        except BoundNotMetError as error:
            raise self._unreachable(error) from None
        is_unbound = any(notice.code == "bound_not_binding" for notice in sizing.warnings)
        if is_unbound and self._parameter.paths == (("buffer",),):
            # Every buffer meets the bounds, so the least will do.
            sizing = replace(sizing, value=min(self._readings))
        if sizing.value in self._rough:
            return Found(sizing, self._read(sizing.value, lambda *_: False))
        return Found(sizing, self._readings[sizing.value])

    def _figures(self, value: float) -> list[float]:
        try:
            with as_solver_errors():
                self._readings[value] = self._read(value, partial(self._is_clear, value))
        except NotApplicableError as error:
            if self._readings:
                raise
            # No value would give the model this measure, so the search ends at once.
            raise ProblemError.of(error.code, error.detail, error.path) from None
        self._progress(1 - math.exp(-2 * len(self._readings) / _USUAL_SOLVES))
        return [reading.figure for reading in self._readings[value]]

    def _resolution(self, value: float) -> float:
        """An approximate measure is sized only to a tenth of its error."""
        error = max(reading.error for reading in self._readings[value])
        return min(error / 10, _COARSEST) if error > _EXACT else 0.0

    def _read(
        self, value: float, suffices: Callable[[list[Reading], float], bool]
    ) -> list[Reading]:
        def read(queue: Queue) -> list[Reading]:
            readings = []
            for place, bound in self._by_place.items():
                with fields_at(place, "measure"):
                    readings.append(read_measure(bound.measure, queue))
            return readings

        queue = self._route.queue(self._parameter.set_to(value))
        measures = [bound.measure for bound in self._by_place.values()]
        if self._parameter.model.type != "weighted_sharing":
            with fields_at(self._at, "vary"):
                require_effect(measures, queue, self._parameter.paths)
        return self._route.answer(queue, read, suffices)

    def _is_clear(self, value: float, readings: list[Reading], error: float) -> bool:
        """Far from its bound a rough figure will do. One with no right digit is an upper bound."""
        ratios = (each.figure / b.limit for each, b in zip(readings, self._bounds, strict=True))
        if is_clear := all(ratio < 0.5 or (ratio > 2 and error < 0.1) for ratio in ratios):
            self._rough.add(value)
        return is_clear

    def _unreachable(self, error: BoundNotMetError) -> ProblemError:
        if error.best is None:
            return ProblemError.of(error.code, error.detail)
        detail, parameter = error.detail, self._parameter
        queue = self._route.queue(parameter.set_to(error.best.value))
        missed = list(self._by_place.values())[error.best.binding]
        is_lasting = not isinstance(missed.measure, CcdfAtTime)
        if is_lasting and (drift := queue.assess().mean_drifts[-1] or 0.0) > 0:
            detail += (
                f" The queue is overloaded: its mean drift is {drift:.6g}, and no buffer is large "
                "enough for a lasting excess. Raise the capacity or lower the load."
            )
        best = {"value": parameter.shown(error.best.value), "achieved": error.best.measure}
        return ProblemError.of(error.code, detail, best=best)


def _limits_load(bound: MeasureBound) -> bool:
    """Whether enough traffic breaks this bound, so that it limits what can be admitted."""
    name = figure_of(bound.measure)
    grows_with_load = name is None or name in _CARRIED or MEASURES[name].bounded == "above"
    return grows_with_load == (bound.at_most is not None)
