"""The way of a checked request, in its one order.

1. `measured_trace`: each trace is read.
2. `conversion`: all numbers are brought into the units of the answer.
3. `fitted_sources`: the traces in a model become sources.
4. The operation builds its queue through `Context.route`, and asks the solver.
5. `response`: the answer gets its units, and the warnings about its traces.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from fluidq.schemas.models import ModelRequest
from fluidq.schemas.operations import Operation
from fluidq.schemas.problem import ProblemError
from fluidq.schemas.request import Request
from fluidq.schemas.units import RATE, TIME
from fluidq.service.stages import response
from fluidq.service.stages.context import Context
from fluidq.service.stages.conversion import in_units, unit_system
from fluidq.service.stages.fitted_sources import FittedSources
from fluidq.service.stages.measured_trace import MeasuredTrace, read_traces
from fluidq.service.stages.unit_system import UnitSystem
from fluidq.service.wire.failures import as_problems
from fluidq.service.wire.payload import Payload, Rows


@contextmanager
def staged(operation: Operation, request: Request, context: Context) -> Iterator["Staged"]:
    """Whatever fails in this block comes out as a problem that names the units of its figures."""
    fields = operation.request.model_fields
    with as_problems(fields):
        plain = Staged(request, context)
    try:
        with as_problems(fields):
            yield plain
    except ProblemError as error:
        response.explain_problem(error.problem, plain.context.units)
        raise


class Staged:
    """`request` and `context` go to the operation, whose result goes to `answer` or `table`."""

    def __init__(self, request: Request, context: Context) -> None:
        self.request, self.context, self._given = request, context, request
        self._sources: FittedSources | None = None
        if not getattr(request, "_needs_conversion", False):
            return
        read = read_traces(request, context.limits)
        units = unit_system(request, read)
        self.request, units = in_units(request, units, units)
        traces = {at: MeasuredTrace(samples, units, at) for at, samples in read.items()}
        self.context = context = replace(context, units=units, traces=traces)
        if traces and isinstance(self.request, ModelRequest):
            self._sources = FittedSources(self.request, context.part(0, 0.5))
            self.context = replace(context.part(0.5, 1), sources=self._sources.system)

    def answer(self, payload: Payload) -> Payload:
        units = self.context.units
        payload["units"] = {"amount": units.amount, "time": units.time} if units.time else None
        if self.request is self._given:
            return payload
        if "model_hash" in payload and (
            self._sources or not units.size(RATE) == units.size(TIME) == 1
        ):
            payload["model_hash"] = self._hash_in_base_units()
        warnings = self._sources.warnings(payload.get("value")) if self._sources else []
        return response.explained(payload, units, warnings)

    def table(self, rows: Rows) -> Rows:
        warnings = self._sources.warnings() if self._sources else []
        return response.labelled(rows, self.context.units, warnings)

    def _hash_in_base_units(self) -> str:
        request, _ = in_units(self._given, self.context.units, UnitSystem())
        if self._sources:
            return self._sources.hash(request.model)
        return response.hash_of(request.model, self.context.limits)
