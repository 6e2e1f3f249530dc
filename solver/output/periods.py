"""Busy and idle periods in the long run.

A busy period starts as the level leaves 0, and an idle period as it gets there. Both come at the
rate ν = Σ |rᵢ|·fᵢ(0), over the rising or over the falling states, so their means are P(X > 0)/ν
and P(X = 0)/ν. The terms of that sum are the law of the state in which each starts. A busy period
is then a passage, and an idle period is of phase type. Source: Asmussen (1994), busy period
analysis in fluid flow models. A switch at 0 into a rising state makes an idle period of no length.
"""

from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.errors import Notice
from fluidq.solver.linalg.transition_matrix import transition_matrix
from fluidq.solver.passage import passage
from fluidq.solver.stationary.solution import Solution

_RAREST = 1e-290


@dataclass(frozen=True, eq=False)
class Period:
    """Every field is None if no such period ever begins."""

    mean: float | None
    cdf: Floats | None
    cdf_error: Floats | None
    """The estimated absolute error of each."""


def periods(solution: Solution, times: Floats, floor: float) -> tuple[Period, Period, list[Notice]]:
    """The busy period, the idle period and the warnings. Up to `floor`, the buffer is empty."""
    model, curves = solution.model, solution.curves([floor], per_state=True)
    assert curves.per_state is not None
    fluxes = curves.per_state.pdf[0] * model.regimes[0].rates
    rising, falling = np.maximum(fluxes, 0.0), np.maximum(-fluxes, 0.0)
    (empty,), (occupied,), frequency = curves.cdf, curves.ccdf, float(rising.sum())
    on_empty = model.borders[0].on_fall
    if not min(frequency, falling.sum(), occupied, 1.0 if on_empty else empty) > _RAREST:
        none = Period(None, None, None)
        return none, none, [_no_periods(empty > occupied)]
    busy = passage(model, floor, rising / frequency, lower=floor, times=times)
    warnings, law = list(busy.warnings), falling / falling.sum()
    if floor:
        idle = passage(model, floor, law, upper=floor, times=times)
        cdf, errors = idle.cdf, idle.cdf_error
        warnings += idle.warnings
    else:
        law = on_empty.apply(law) if on_empty else law
        cdf = _time_at_zero(model.borders[0].generator, model.regimes[0].rates, law, times)
        errors = 100 * EPS * cdf
    return (
        Period(float(occupied) / frequency, busy.cdf, busy.cdf_error),
        Period(float(empty) / frequency, cdf, errors),
        [notice for notice in warnings if notice.code == "approximate_cdf"],
    )


def _time_at_zero(generator: Floats, rates: Floats, law: Floats, times: Floats) -> Floats:
    """The cdf of the time until the chain enters a rising state."""
    stopped = generator * (rates <= 0)[:, None]
    laws = (law @ transition_matrix(stopped, max(time, 0.0)) for time in times)
    return np.minimum([later[rates > 0].sum() for later in laws], 1.0)


def _no_periods(empty: bool) -> Notice:
    detail = (
        f"In the long run the buffer is {'always' if empty else 'never'} empty, or all but for a "
        "chance below 1e-290. So no busy or idle period begins, and their figures are null."
    )
    return Notice("no_periods", detail)
