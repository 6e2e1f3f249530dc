"""The stationary distribution of the rate that leaves."""

from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.stationary.measures import admitted_at_rest
from fluidq.solver.stationary.solution import Solution

_SAME = 64 * EPS  # Rates this near each other differ only by rounding.


@dataclass(frozen=True)
class OutputRate:
    rate: float
    probability: float


def output_rates(solution: Solution, floor: float) -> tuple[OutputRate, ...]:
    """Ascending, without those that never occur.

    Inside a regime the outflow leaves. While the level rests, what is admitted leaves; so it does
    up to `floor`, where the level counts no fluid.
    """
    model = solution.model
    inflows, outflows = (
        np.array([getattr(regime, name) for regime in model.regimes])
        for name in ("inflow", "outflow")
    )
    if not model.buffer:
        return _grouped(np.minimum(inflows, outflows), solution.measures.state_probabilities)
    if floor:
        curves = solution.curves([floor], per_state=True).per_state
        assert curves is not None
        return _grouped(np.vstack((outflows, inflows)), np.vstack((curves.ccdf, curves.cdf)))
    resting = admitted_at_rest(model)
    if len(resting) > len(outflows):
        resting[-1] = outflows[-1]
    # A level that is held between two regimes with one outflow sends that, but for rounding.
    inner = slice(1, len(outflows))
    resting[inner] = np.where(outflows[1:] == outflows[:-1], outflows[1:], resting[inner])
    masses = [mass.per_state for mass in solution.masses]
    return _grouped(np.vstack((outflows, resting)), np.vstack((solution.occupancy, *masses)))


def _grouped(rates: Floats, shares: Floats) -> tuple[OutputRate, ...]:
    rates, shares = rates.ravel(), shares.ravel()
    order = np.flatnonzero(shares > 0)[rates[shares > 0].argsort(kind="stable")]
    rates, shares = rates[order], shares[order]
    firsts = np.flatnonzero(np.diff(rates, prepend=-np.inf) > _SAME * rates)
    totals = np.minimum(np.add.reduceat(shares, firsts), 1.0)
    return tuple(map(OutputRate, rates[firsts].tolist(), totals.tolist()))
