"""/v1/solve: the stationary distribution."""

from collections.abc import Callable, Sequence

import numpy as np

from fluidq.schemas.examples import EXAMPLES
from fluidq.schemas.limits import Limits
from fluidq.schemas.models import AnyModel
from fluidq.schemas.named_sources import SessionSource
from fluidq.schemas.problem import ProblemError
from fluidq.schemas.solve import CurveRequest, SolveRequest
from fluidq.service.operations.curve_table import curve_table
from fluidq.service.operations.handler import Handler
from fluidq.service.queues.models import form_of, model_hash
from fluidq.service.queues.named import to_solver
from fluidq.service.queues.protocols import Distribution, Queue
from fluidq.service.queues.routing import Result
from fluidq.service.queues.stacking import Work, alone
from fluidq.service.stages.context import Context
from fluidq.service.wire.failures import notices
from fluidq.service.wire.payload import Payload, Rows
from fluidq.solver import Curves, FluidModel, Notice
from fluidq.solver.arrays import Floats

_CURVES = ("pdf", "cdf", "ccdf")


def run(request: SolveRequest, context: Context) -> Payload:
    return alone(work(request, context))


def work(request: SolveRequest, context: Context) -> Work[Payload]:
    return _solve(request, context, _payload)


def _payload(request: SolveRequest, queue: Queue, answer: Distribution) -> Payload:
    levels = answer.quantiles(np.array(request.quantiles)).tolist() if request.quantiles else []
    curves = _curves(queue, answer, request.curves) if request.curves else None
    return {
        "model_hash": model_hash(request.model, queue),
        "states": queue.labels,
        "measures": answer.measures,
        **answer.added_fields(curves.levels if curves else np.zeros(0), request.quantiles),
        **_blocking(request.model),
        **({"by_source": losses} if (losses := queue.by_source()) else {}),
        "masses": answer.masses,
        "regimes": answer.regimes if request.coefficients else _bare_regimes(queue, answer),
        "curves": curves,
        "quantiles": [
            {"probability": probability, "level": level}
            for probability, level in zip(request.quantiles, levels, strict=True)
        ],
        "moments": answer.moments(request.moments).tolist() if request.moments else [],
        # These two come last: they also speak for everything computed above.
        "diagnostics": answer.diagnostics,
        "warnings": notices(answer.warnings) + notices(_omissions(request, queue), root=()),
    }


def _blocking(model: AnyModel) -> Payload:
    """It follows from each source alone, whatever the queue and its route."""
    shares = [
        to_solver(source, ()).blocking if isinstance(source, SessionSource) else None
        for source in getattr(model, "sources", ())
    ]
    return {"blocking": shares} if any(share is not None for share in shares) else {}


def rows(request: SolveRequest, context: Context) -> Rows:
    """The curves, a row for each level."""
    if request.curves is None:
        detail = "The table holds the curves, and these are turned off. Ask for curves, or JSON."
        raise ProblemError.of("invalid_model", detail, ("curves",))
    return alone(_solve(request.model_copy(update={"coefficients": False}), context, _table))


def _table(request: SolveRequest, queue: Queue, answer: Distribution) -> Rows:
    assert request.curves
    curves = _curves(queue, answer, request.curves)
    names = _CURVES[1:] if request.method == "bound" else _CURVES
    header, columns = ["level", *names], [curves.levels, *(getattr(curves, n) for n in names)]
    parts = answer.added_columns(curves.levels)
    header, columns = [*header, *parts], [*columns, *parts.values()]
    if curves.per_state:
        # The curve's name comes first, so a spreadsheet takes no label for a formula or a date.
        header += [f"{curve}[{state}]" for curve in _CURVES for state in queue.labels]
        columns += [getattr(curves.per_state, curve) for curve in _CURVES]
    return curve_table(header, columns, [*answer.warnings, *_omissions(request, queue)])


def _solve(
    request: SolveRequest,
    context: Context,
    write: Callable[[SolveRequest, Queue, Distribution], Result],
) -> Work[Result]:
    def ask(queue: Queue) -> Result:
        _check_output(request, queue, context.limits)
        return write(request, queue, queue.solve())

    needs_matrix = request.coefficients or bool(request.curves and request.curves.per_state)
    route = context.route(request.method, needs_matrix=needs_matrix)
    yield (queue := route.queue(request.model))
    return route.answer(queue, ask)


def _omissions(request: SolveRequest, queue: Queue) -> list[Notice]:
    """What was asked for outright, and cannot be given."""
    if queue.labels:
        return []
    why = "This model is solved without its matrix form, so"
    found = []
    if request.coefficients and "coefficients" in request.model_fields_set:
        detail = f"{why} it has no coefficients, and regimes is empty."
        found.append(Notice("coefficients_omitted", detail, ("coefficients",)))
    if request.curves and request.curves.per_state:
        detail = f"{why} the curves by state are empty."
        found.append(Notice("states_omitted", detail, ("curves", "per_state")))
    return found


def _coefficient_count(form: FluidModel | None) -> int:
    """At most: a state has a row of K and Psi in one term, and a Brownian state in both."""
    regimes = form.regimes if form else ()
    rows = (len(r.rates) if r.live is None else np.count_nonzero(r.live) for r in regimes)
    brownian = (np.count_nonzero(r.variances) for r in regimes)
    return int(sum(rows) + sum(brownian)) * (form.size if form else 0)


def _check_output(request: SolveRequest, queue: Queue, limits: Limits) -> None:
    states = queue.cost_in_states
    limits.check_points(len(request.quantiles), states, ("quantiles",))
    count = _coefficient_count(form_of(queue)) if request.coefficients else 0
    what = "values in its response"
    limits.check("max_values", count, what, 'Set "coefficients" to false', ("coefficients",))
    count += 2 * len(queue.names) * len(request.quantiles)
    limits.check("max_values", count, what, "Ask for fewer quantiles", ("quantiles",))
    if curves := request.curves:
        count += 2 * len(queue.names) * curves.count
        at = ("curves", "points" if curves.levels is None else "levels")
        limits.check_points(curves.count, states, at)
        count += curves.count * (4 + 3 * states * (curves.per_state and bool(queue.labels)))
        limits.check("max_values", count, what, "Ask for fewer levels or no per_state", at)


def _bare_regimes(queue: Queue, answer: Distribution) -> list[Payload]:
    """The regimes without their terms, which the solver computes only on demand."""
    if (form := form_of(queue)) is None:
        return []
    drifts = answer.mean_drifts or queue.assess().mean_drifts
    return [
        {"lower": regime.lower, "upper": regime.upper, "mean_drift": drift}
        for regime, drift in zip(form.regimes, drifts, strict=True)
    ]


def _curves(queue: Queue, answer: Distribution, wanted: CurveRequest) -> Curves:
    if wanted.levels is None:
        levels = np.linspace(0.0, wanted.max_level or answer.plot_range(), wanted.count)
        if queue.regime_count > 1 and not wanted.max_level:
            levels = _through(levels, [x.level for x in answer.masses[1 : queue.regime_count]])
    else:
        levels = np.array(wanted.levels)
    return answer.curves(levels, per_state=wanted.per_state)


def _through(grid: Floats, thresholds: Sequence[float]) -> Floats:
    """Moves the nearest inner point onto each threshold, since the density may jump there."""
    inner = np.setdiff1d(grid[1:-1], thresholds)
    for threshold in np.setdiff1d(thresholds, grid)[: len(inner)]:
        inner = np.delete(inner, abs(inner - threshold).argmin())
    return np.unique([grid[0], *inner, *thresholds, grid[-1]]) if len(grid) > 2 else grid


HANDLER = Handler(
    description="The stationary distribution of the level: its measures, point masses, "
    "matrix-exponential coefficients, curves, quantiles and moments. As CSV: the curves.",
    run=run,
    rows=rows,
    examples={example.title: example.request for example in EXAMPLES.values()},
)
