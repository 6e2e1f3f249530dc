"""Makes a request fit for a handler: its traces read and fitted, and its numbers plain."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from typing import Any

from fluidq.schemas.measures import DIMENSIONS
from fluidq.schemas.models import ModelRequest
from fluidq.schemas.named_sources import MarkovSource, TraceSource
from fluidq.schemas.operations import Operation
from fluidq.schemas.problem import Location, ProblemError
from fluidq.schemas.request import Request
from fluidq.schemas.units import FREQUENCY, RATE, TIME, read_unit
from fluidq.service.preparation.conversion import in_units, traces_in, unit_system
from fluidq.service.preparation.drain_time import least_drain_time
from fluidq.service.preparation.model_fits import fit_traces
from fluidq.service.queues.models import unsolved_hash
from fluidq.service.wire.failures import as_problems, notices
from fluidq.service.wire.handler import Context, Payload, Rows
from fluidq.service.wire.request_tree import found_at, replaced_at
from fluidq.service.wire.trace_sources import MeasuredTrace, read_samples
from fluidq.service.wire.units import UnitSystem
from fluidq.solver import Notice
from fluidq.solver.traces import Fit

_WARNINGS_WITH_FIGURES = {
    "diagonal_adjusted",
    "shifted_level",
    "bound_not_binding",
    "transient_states",
}

_ERRORS_WITH_FIGURES = {
    "invalid_model",
    "unstable_model",
    "no_unique_solution",
    "target_unreachable",
}


@contextmanager
def prepared(operation: Operation, request: Request, context: Context) -> Iterator["Prepared"]:
    """Whatever fails in this block comes out as a problem that names the units of its figures."""
    fields = operation.request.model_fields
    with as_problems(fields):
        plain = Prepared(request, context)
    try:
        with as_problems(fields):
            yield plain
    except ProblemError as error:
        if error.code in _ERRORS_WITH_FIGURES:
            error.problem.detail = plain.context.units.explain(error.problem.detail)
            for fault in error.problem.errors:
                fault.detail = plain.context.units.explain(fault.detail)
        raise


class Prepared:
    """`request` and `context` go to the handler, and its answer comes back through `answer`."""

    def __init__(self, request: Request, context: Context) -> None:
        self.request, self.context, self._given = request, context, request
        self._fits: dict[Location, Fit] = {}
        self._size_warnings: list[Notice] = []
        if getattr(request, "_needs_conversion", False):
            self._convert()

    def answer(self, payload: Payload) -> Payload:
        units = self.context.units
        payload["units"] = {"amount": units.amount, "time": units.time} if units.time else None
        if self.request is self._given:
            return payload
        if "model_hash" in payload and not units.size(RATE) == units.size(TIME) == 1:
            plain, _ = in_units(self._given, units, UnitSystem())
            model = self._with_sources(plain, UnitSystem()).model
            payload["model_hash"] = unsolved_hash(model, self.context.limits)
        for part in (payload, *payload.get("points", ())):
            self._explain(part if isinstance(part, dict) else {})
        if warnings := self._trace_warnings(payload.get("value")):
            payload["warnings"] = [*notices(warnings, root=()), *payload.get("warnings", ())]
        return payload

    def table(self, rows: Rows) -> Rows:
        header, *body = rows
        dimensions = (DIMENSIONS.get(str(name).partition("[")[0]) for name in header)
        header = list(map(self.context.units.heading, map(str, header), dimensions))
        if not ((warnings := self._trace_warnings()) and body):
            return [header, *body]
        text = " ".join(notice.detail for notice in warnings)
        return [
            [*header, "trace_warnings"],
            *([*row, None if i else text] for i, row in enumerate(body)),
        ]

    def _trace_warnings(self, sized: float | None = None) -> list[Notice]:
        """`sized` is the value that a search has found."""
        if not self._fits:
            return []
        drain_time = least_drain_time(self.request, self.context.units, sized)
        traces = self.context.traces
        own = (traces[at].warnings(fit, drain_time) for at, fit in self._fits.items())
        return list(chain(self._size_warnings, *own))

    def _explain(self, part: Payload) -> None:
        for warning in part.get("warnings", ()):
            if warning["code"] in _WARNINGS_WITH_FIGURES:
                warning["detail"] = self.context.units.explain(warning["detail"])
        if isinstance(error := part.get("error"), dict):
            error["detail"] = self.context.units.explain(error["detail"])

    def _convert(self) -> None:
        given, context = self._given, self.context
        time_unit = float(read_unit((given.units and given.units.time) or "s").size)
        read = {
            at: read_samples(trace, time_unit, context.limits, at)
            for at, trace in traces_in(given).items()
        }
        units = unit_system(given, read)
        self.request, units = in_units(given, units, units)
        traces = {at: MeasuredTrace(samples, units, at) for at, samples in read.items()}
        self.context = replace(context, units=units, traces=traces)
        if traces and isinstance(given, ModelRequest):
            self._fits, self._size_warnings = fit_traces(
                self.request, self.context, lambda share: context.progress(share / 2)
            )
            self.request = self._with_sources(self.request, units)
            self.context = replace(
                self.context, progress=lambda share: context.progress((1 + share) / 2)
            )

    def _with_sources(self, request: Any, units: UnitSystem) -> Any:
        for at, fit in self._fits.items():
            given: TraceSource = found_at(request, at[:-1])
            source = MarkovSource(count=given.count, name=given.name, **source_fields(fit, units))
            request = replaced_at(request, at[:-1], source)
        return request


def source_fields(fit: Fit, units: UnitSystem) -> Payload:
    return {
        "generator": (fit.generator / float(units.size(FREQUENCY))).tolist(),
        "rates": (fit.rates / float(units.size(RATE))).tolist(),
    }
