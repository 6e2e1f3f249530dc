"""`output`: what leaves a queue."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arguments import read_times
from fluidq.solver.arrays import Floats
from fluidq.solver.errors import Notice, UnsupportedError
from fluidq.solver.model import FluidModel
from fluidq.solver.output.periods import Period, periods
from fluidq.solver.output.rates import OutputRate, output_rates
from fluidq.solver.results import Diagnostics
from fluidq.solver.stationary.solution import solve


@dataclass(frozen=True, eq=False)
class Output:
    mean_rate: float
    rates: tuple[OutputRate, ...]
    times: Floats
    busy_period: Period
    """A stretch of time in which the buffer is not empty."""
    idle_period: Period
    """One in which it is empty, though fluid may pass straight through."""
    diagnostics: Diagnostics
    warnings: tuple[Notice, ...]


@np.errstate(all="ignore")
def output(model: FluidModel, times: ArrayLike = (), *, floor: float = 0.0) -> Output:
    """The stationary output of a first-order model with flows, with its periods' cdf at `times`.

    A `floor` is for a leaky bucket: a model with one regime, whose level counts the missing tokens
    up to the floor and the backlog beyond it.
    """
    points = read_times(times)
    _require_first_order_flows(model)
    solution = solve(model)
    rates = output_rates(solution, floor)
    busy, idle, notices = periods(solution, points, floor)
    diagnostics = solution.diagnostics
    errors = [
        each.cdf_error.max(initial=0.0) for each in (busy, idle) if each.cdf_error is not None
    ]
    return Output(
        mean_rate=math.fsum(each.rate * each.probability for each in rates),
        rates=rates,
        times=points,
        busy_period=busy,
        idle_period=idle,
        diagnostics=replace(
            diagnostics, error_estimate=float(max(diagnostics.error_estimate or 0.0, 0.0, *errors))
        ),
        warnings=(*solution.warnings, *notices),
    )


def _require_first_order_flows(model: FluidModel) -> None:
    if model.regimes[0].outflow is None:
        raise UnsupportedError(
            "This model gives net rates only, so what leaves is not known. Give inflow and outflow "
            "in their place, or ask for a passage from level 0 to get a busy period.",
            ("rates",),
        )
    for index, regime in enumerate(model.regimes):
        if regime.variances.any():
            raise UnsupportedError(
                "Brownian motion has no rate, and its busy periods have no length. Leave the "
                "variance out, or ask for a passage from a level above 0 to get a draining time.",
                ("thresholds", index - 1, "variances") if index else ("variances",),
            )
