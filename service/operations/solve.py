"""/v1/solve: the stationary distribution."""

import numpy as np

from schemas.limits import Limits
from schemas.problem import ProblemError
from schemas.solve import CurveRequest, SolveRequest, SolveResponse
from service.operations.curve_table import curve_table
from service.operations.failures import notices
from service.operations.kinds import Distribution, Solved
from service.operations.models import model_hash, plain_form, solve_model
from service.operations.operation import Context, Operation, Payload, Rows
from solver import Curves, FluidModel, Solution

_CURVES = ("pdf", "cdf", "ccdf")


def run(request: SolveRequest, context: Context) -> Payload:
    form, solved = _solve(request, context.limits)
    answer = solved.distribution
    levels = answer.quantiles(np.array(request.quantiles)).tolist() if request.quantiles else []
    return {
        "model_hash": model_hash(request.model, form),
        "states": solved.states,
        "measures": solved.measures,
        **solved.extra_fields,
        "masses": answer.masses,
        "regimes": answer.regimes if request.coefficients else _bare_regimes(answer),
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
    _, solved = _solve(request.model_copy(update={"coefficients": False}), context.limits)
    curves = _curves(solved.distribution, request.curves)
    header = ["level", *_CURVES]
    columns = [curves.levels, curves.pdf, curves.cdf, curves.ccdf]
    if curves.per_state:
        # The curve's name comes first, so a spreadsheet takes no label for a formula or a date.
        header += [f"{curve}[{state}]" for curve in _CURVES for state in solved.states]
        columns += [getattr(curves.per_state, curve) for curve in _CURVES]
    return curve_table(header, columns, solved.distribution.warnings)


def _solve(request: SolveRequest, limits: Limits) -> tuple[FluidModel | None, Solved]:
    form = plain_form(request.model, limits)
    _check_output(request, form.size if form else 1, _coefficient_count(form), limits)
    solved = solve_model(request.model, limits, form)
    if form is None:
        # Only now is its size known; its curves are still to be computed.
        _check_output(request, len(solved.states), 0, limits)
    return form, solved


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


def _bare_regimes(answer: Distribution) -> list[Payload]:
    """The regimes without their terms, which the solver computes only on demand."""
    if isinstance(answer, Solution):
        pairs = zip(answer.model.regimes, answer.mean_drifts, strict=True)
        bare = [(regime.lower, regime.upper, drift) for regime, drift in pairs]
    else:
        bare = [(regime.lower, regime.upper, regime.mean_drift) for regime in answer.regimes]
    return [{"lower": lower, "upper": upper, "mean_drift": drift} for lower, upper, drift in bare]


def _curves(answer: Distribution, wanted: CurveRequest) -> Curves:
    if wanted.levels is None:
        levels = np.linspace(0.0, wanted.max_level or answer.plot_range(), wanted.count)
    else:
        levels = np.array(wanted.levels)
    return answer.curves(levels, per_state=wanted.per_state)


SOLVE = Operation(
    name="solve",
    summary="Solve a model",
    description="The stationary distribution of the level: its measures, point masses, "
    "matrix-exponential coefficients, curves, quantiles and moments. As CSV: the curves.",
    request=SolveRequest,
    response=SolveResponse,
    run=run,
    rows=rows,
)
