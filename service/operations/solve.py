"""/v1/solve: the stationary distribution."""

import numpy as np

from fluidq.schemas.examples import EXAMPLES
from fluidq.schemas.limits import Limits
from fluidq.schemas.problem import ProblemError
from fluidq.schemas.solve import CurveRequest, SolveRequest
from fluidq.service.wire.curve_table import curve_table
from fluidq.service.wire.failures import notices
from fluidq.service.wire.handler import Context, Handler, Payload, Rows
from fluidq.service.wire.models import Answer, Queue, build_queue, form_of, model_hash
from fluidq.solver import Curves, FluidModel, Solution

_CURVES = ("pdf", "cdf", "ccdf")


def run(request: SolveRequest, context: Context) -> Payload:
    queue, answer = _solve(request, context.limits)
    levels = answer.quantiles(np.array(request.quantiles)).tolist() if request.quantiles else []
    return {
        "model_hash": model_hash(request.model, queue),
        "states": queue.labels,
        "measures": answer.measures,
        **({} if isinstance(answer, Solution) else {"classes": answer.classes}),
        "masses": answer.masses,
        "regimes": answer.regimes if request.coefficients else _bare_regimes(queue, answer),
        "curves": _curves(answer, request.curves) if request.curves else None,
        "quantiles": [
            {"probability": probability, "level": level}
            for probability, level in zip(request.quantiles, levels, strict=True)
        ],
        "moments": answer.moments(request.moments).tolist() if request.moments else [],
        # These two come last: they also speak for everything computed above.
        "diagnostics": answer.diagnostics,
        "warnings": notices(answer.warnings),
    }


def rows(request: SolveRequest, context: Context) -> Rows:
    """The curves, a row for each level."""
    if request.curves is None:
        detail = "The table holds the curves, and these are turned off. Ask for curves, or JSON."
        raise ProblemError.of("invalid_model", detail, ("curves",))
    queue, answer = _solve(request.model_copy(update={"coefficients": False}), context.limits)
    curves = _curves(answer, request.curves)
    header = ["level", *_CURVES]
    columns = [curves.levels, curves.pdf, curves.cdf, curves.ccdf]
    if curves.per_state:
        # The curve's name comes first, so a spreadsheet takes no label for a formula or a date.
        header += [f"{curve}[{state}]" for curve in _CURVES for state in queue.labels]
        columns += [getattr(curves.per_state, curve) for curve in _CURVES]
    return curve_table(header, columns, answer.warnings)


def _solve(request: SolveRequest, limits: Limits) -> tuple[Queue, Answer]:
    queue = build_queue(request.model, limits)
    _check_output(request, queue.size, _coefficient_count(form_of(queue)), limits)
    return queue, queue.solve()


def _coefficient_count(form: FluidModel | None) -> int:
    """At most: a state has a row of K and Psi in one term, and a Brownian state in both."""
    regimes = form.regimes if form else ()
    return sum(len(r.rates) * (len(r.rates) + int(np.count_nonzero(r.variances))) for r in regimes)


def _check_output(request: SolveRequest, states: int, coefficients: int, limits: Limits) -> None:
    limits.check_points(len(request.quantiles), states, ("quantiles",))
    count = coefficients if request.coefficients else 0
    what = "values in its response"
    limits.check("max_values", count, what, 'Set "coefficients" to false', ("coefficients",))
    if curves := request.curves:
        at = ("curves", "points" if curves.levels is None else "levels")
        limits.check_points(curves.count, states, at)
        count += curves.count * (4 + 3 * states * curves.per_state)
        limits.check("max_values", count, what, "Ask for fewer levels or no per_state", at)


def _bare_regimes(queue: Queue, answer: Answer) -> list[Payload]:
    """The regimes without their terms, which the solver computes only on demand."""
    if (form := form_of(queue)) is None:
        return []
    drifts = (answer if isinstance(answer, Solution) else queue.assess()).mean_drifts
    return [
        {"lower": regime.lower, "upper": regime.upper, "mean_drift": drift}
        for regime, drift in zip(form.regimes, drifts, strict=True)
    ]


def _curves(answer: Answer, wanted: CurveRequest) -> Curves:
    if wanted.levels is None:
        levels = np.linspace(0.0, wanted.max_level or answer.plot_range(), wanted.count)
    else:
        levels = np.array(wanted.levels)
    return answer.curves(levels, per_state=wanted.per_state)


HANDLER = Handler(
    description="The stationary distribution of the level: its measures, point masses, "
    "matrix-exponential coefficients, curves, quantiles and moments. As CSV: the curves.",
    run=run,
    rows=rows,
    examples={example.title: example.request for example in EXAMPLES.values()},
)
