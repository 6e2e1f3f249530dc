"""The way of a checked request, in its one order.

1. `measured_trace`: each trace is read.
2. `conversion`: all numbers are brought into the units of the answer.
3. `model_traces`: the traces in a model become sources, to replay or fitted.
4. The operation builds its queue through `Context.route`, and asks the solver.
5. `invariants`: an answer that cannot be true is withheld.
6. `response`: the answer gets its units, and the warnings about its traces.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from fluidq.schemas.models import ModelRequest
from fluidq.schemas.operations import Operation
from fluidq.schemas.problem import Location, ProblemError
from fluidq.schemas.request import Request
from fluidq.schemas.sizing import RankRequest
from fluidq.schemas.units import RATE, TIME
from fluidq.service.stages import response
from fluidq.service.stages.context import Context
from fluidq.service.stages.conversion import in_units, unit_system
from fluidq.service.stages.invariants import check_answer, check_table
from fluidq.service.stages.measured_trace import MeasuredTrace, read_traces
from fluidq.service.stages.model_traces import ModelTraces, Run
from fluidq.service.stages.unit_system import UnitSystem
from fluidq.service.traces import Samples
from fluidq.service.wire.failures import as_problems
from fluidq.service.wire.payload import Payload, Rows


@contextmanager
def staged(
    operation: Operation,
    request: Request,
    context: Context,
    run: Run,
    read: Mapping[Location, Samples] | None = None,
) -> Iterator["Staged"]:
    """Whatever fails in this block comes out as a problem that names the units of its figures."""
    fields = operation.request.model_fields
    with as_problems(fields):
        plain = Staged(request, context, run, read)
    try:
        with as_problems(fields):
            yield plain
    except ProblemError as error:
        response.explain_problem(error.problem, plain.context.units)
        raise


class Staged:
    """`request` and `context` go to the operation, whose result goes to `answer` or `table`.

    `run` is the operation, for the replay beside a fit. `read` has traces that are read already.
    """

    def __init__(
        self,
        request: Request,
        context: Context,
        run: Run,
        read: Mapping[Location, Samples] | None = None,
    ) -> None:
        self.request, self.context, self._given, self._run = request, context, request, run
        self._traces: ModelTraces | None = None
        is_replay = getattr(request, "method", None) == "replay"
        # The links of a ranking pass through the stages one by one.
        if not (getattr(request, "_needs_conversion", False) or is_replay) or isinstance(
            request, RankRequest
        ):
            return
        read = read or read_traces(request, context.limits)
        units = unit_system(request, read)
        self.request, units = in_units(request, units, units)
        traces = {at: MeasuredTrace(samples, units, at) for at, samples in read.items()}
        self.context = replace(context, units=units, traces=traces)
        if (traces or is_replay) and isinstance(self.request, ModelRequest):
            self._traces = ModelTraces(self.request, self.context, run)
            self.context = self._traces.context

    def answer(self, payload: Payload) -> Payload:
        check_answer(payload)
        units = self.context.units
        payload.setdefault(
            "units", {"amount": units.amount, "time": units.time} if units.time else None
        )
        if self.request is self._given:
            return payload
        if "model_hash" in payload and (
            self._traces or not units.size(RATE) == units.size(TIME) == 1
        ):
            model = in_units(self._given, units, UnitSystem())[0].model
            payload["model_hash"] = (
                self._traces.hash(model)
                if self._traces
                else response.hash_of(model, self.context.limits)
            )
        return response.explained(
            payload, units, self._traces.complete(payload) if self._traces else []
        )

    def table(self, rows: Rows) -> Rows:
        header, *body = rows
        check_table(header, body)
        warnings = []
        if traces := self._traces:
            # A table has no room for the replay's figures, but must not hide what they show.
            warnings = traces.complete(
                self._run(self.request, self.context.silent()) if traces.needs_comparing else {}
            )
        return response.labelled([header, *body], self.context.units, warnings)
