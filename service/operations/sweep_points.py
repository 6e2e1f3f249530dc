"""What a sweep finds at each of its points."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from fluidq.schemas.models import AnyModel
from fluidq.schemas.planning import SweepRequest
from fluidq.schemas.problem import ProblemError
from fluidq.service.operations.bounded_search import BoundedSearch
from fluidq.service.operations.sweep_grid import Grid, Indexes
from fluidq.service.queues.capacity import constant_capacity, is_level
from fluidq.service.queues.measure import Reading, check_targets, read_measure
from fluidq.service.queues.parameter import Parameter
from fluidq.service.queues.protocols import Queue
from fluidq.service.queues.stacking import Work, alone, in_stacks
from fluidq.service.stages.context import Context
from fluidq.service.stages.invariants import check_answer
from fluidq.service.wire.failures import as_problems, notices
from fluidq.service.wire.payload import Payload
from fluidq.service.wire.writing import checked
from fluidq.solver.planning import Sizing
from fluidq.solver.planning.continuation import next_guess
from fluidq.solver.systems.solution import Summary

_FIELDS = ("measure", "find", "quantiles")


class Sweep:
    """Making one refuses what no point could mend. An *outcome* is a point without its `value`."""

    def __init__(self, request: SweepRequest, context: Context) -> None:
        self._request, self._progress, limits = request, context.progress, context.limits
        self.count = math.prod(len(axis.values) for axis in request.axes_by_place.values())
        at = ("axes",) if request.axes else ("values",)
        limits.check("max_sweep_values", self.count, "points", "Split the sweep", at)
        limits.check_points(self.count * len(request.quantiles), 1, ("quantiles",))
        self.grid = Grid(request, context.units)
        method = check_targets(request.targets, request.model, request.method)
        self.route = context.silent().route(method)
        if self.grid.sought:
            self._search(self.grid.sought).axis()

    @property
    def shares_rows(self) -> bool:
        """Whether the points along the last axis are buffer sizes that one solve serves."""
        request, axes = self._request, self.grid.axes
        is_plain = not (request.measure or request.find or request.quantiles or axes[-1].times)
        return is_plain and axes[-1].parameter.paths == (("buffer",),)

    def outcomes(self, span: range) -> list[Payload]:
        """Of the points with these numbers, counted along the last axis first."""
        found = []
        for outcome in self._each(span):
            found.append(_if_sound(outcome))
            self._progress(len(found) / len(span))
        return found

    def _each(self, span: range) -> Iterator[Payload]:
        rows = self.grid.rows(span)
        if self.grid.sought:
            return self._sized(rows, self.grid.sought)
        if self.shares_rows:
            return (outcome for row in rows for outcome in self._by_buffer(row))
        works = (self._work(indexes) for row in rows for indexes in row)
        # A measure may need no stationary solve, or that of another model.
        return map(alone, works) if self._request.measure else in_stacks(works)

    def _work(self, indexes: Indexes) -> Work[Payload]:
        try:
            with as_problems(_FIELDS):
                model = self.grid.at(indexes).model
                yield (queue := self.route.queue(model))
                return self._timed(indexes, model) | self.route.answer(queue, self._figures)
        except ProblemError as error:
            return {"error": error.problem.model_dump()}

    def _figures(self, queue: Queue) -> Payload:
        measure, probabilities = self._request.measure, self._request.quantiles
        figures: Payload = {}
        if probabilities:
            answer = queue.solve()
            pairs = zip(probabilities, answer.quantiles(np.array(probabilities)), strict=True)
            figures["quantiles"] = [{"probability": p, "level": float(x)} for p, x in pairs]
        if measure:
            reading = read_measure(measure, queue)
            return {"achieved": reading.figure} | figures | _stationary(reading)
        answer = answer if probabilities else queue.solve()
        return figures | _stationary(Summary(answer.measures, answer.warnings))

    def _timed(self, indexes: Indexes, model: AnyModel) -> Payload:
        """For values given as times: `amounts` has what they stand for at this point, by axis."""
        if not (levels := self.grid.timed_levels(indexes, model)):
            return {}
        amounts = [(number, amount) for number, (_, amount) in levels.items()]
        return {"drain_time": next(iter(levels.values()))[0], "amounts": amounts}

    def _by_buffer(self, row: Sequence[Indexes]) -> Iterator[Payload]:
        axis = self.grid.axes[-1]
        buffers = [axis.values[indexes[-1]] for indexes in row]
        largest = max(filter(math.isfinite, buffers), default=0)
        try:
            with as_problems():
                model = axis.parameter.within(*self.grid.at(row[0][:-1])).set_to(largest)
                shared = self.route.queue(model).at_buffers(buffers)
        except ProblemError:
            shared = None
        if shared is None:
            return in_stacks(map(self._work, row))
        return (
            _stationary(summary) if summary else alone(self._work(indexes))
            for indexes, summary in zip(row, shared, strict=True)
        )

    def _sized(self, rows: Iterator[list[Indexes]], sought: Parameter) -> Iterator[Payload]:
        """Each search starts from those before it in its row, and a row from the one before it."""
        row_starts: list[Sizing] = []
        for row in rows:
            along: list[Sizing] = []
            for indexes in row:
                try:
                    with as_problems(_FIELDS):
                        sizing, outcome = self._size(indexes, sought, along or row_starts)
                except ProblemError as error:
                    yield {"error": error.problem.model_dump()}
                else:
                    along.append(sizing)
                    yield outcome
            row_starts += along[:1]

    def _size(
        self, indexes: Indexes, sought: Parameter, earlier: Sequence[Sizing]
    ) -> tuple[Sizing, Payload]:
        parameter = sought.within(*self.grid.at(indexes))
        found = self._search(parameter).run(next_guess(earlier, whole=parameter.whole))
        value = found.sizing.value
        model = parameter.set_to(value)
        outcome: Payload = {
            "found": parameter.shown(value),
            "binding": found.binding,
            "solves": found.sizing.trials,
            "achieved": found.achieved,
        }
        if is_level(parameter.path) and (capacity := constant_capacity(model)):
            outcome["drain_time"] = value / capacity
        outcome |= self._timed(indexes, model) | _stationary(found.readings[0])
        warnings = notices(found.warnings)
        if self._request.measure or self._request.quantiles:
            outcome |= self.route.answer(self.route.queue(model), self._figures)
            warnings += [each for each in outcome["warnings"] if each not in warnings]
        return found.sizing, outcome | {"warnings": warnings}

    def _search(self, parameter: Parameter) -> BoundedSearch:
        assert self._request.find
        return BoundedSearch(self._request.find, ("find",), parameter, self.route)


def _if_sound(outcome: Payload) -> Payload:
    try:
        with as_problems():
            check_answer(outcome)
    except ProblemError as error:
        return {"error": error.problem.model_dump()}
    return outcome


def _stationary(found: Reading | Summary) -> Payload:
    measures = {"measures": checked(found.measures)} if found.measures else {}
    return measures | {"warnings": notices(found.warnings)}
