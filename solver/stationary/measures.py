"""The figures that sum up a distribution."""

import math
from dataclasses import replace

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.model import FluidModel, Regime
from fluidq.solver.results import Measures
from fluidq.solver.stationary.checks import require_finite
from fluidq.solver.stationary.density import Density
from fluidq.solver.stationary.layers import Stretch


def measures(density: Density[Stretch], decay_rate: float | None = None) -> Measures:
    model, masses, integrals = density.model, density.masses, density.integrals
    last, bounded = model.regimes[-1], math.isfinite(model.buffer)
    mean, prob_full, loss_rate, spilt = float(moments(density, 1)[0]), None, None, 0.0
    if bounded:
        spilt = float(last.variances @ (density.roles.below[-1] * density.unknowns[-1])) / 2
        prob_full = min(float(masses[-1].sum()), 1.0)
        loss_rate = float(np.maximum(last.rates, 0.0) @ masses[-1]) + spilt
    variance = _variance(density, mean)
    require_finite([variance, spilt])
    plain = Measures(
        mean=mean,
        variance=variance,
        prob_empty=min(float(masses[0].sum()), 1.0),
        prob_full=prob_full,
        loss_rate=loss_rate,
        decay_rate=decay_rate,
        state_probabilities=np.minimum(masses.sum(axis=0) + integrals.by_state.sum(axis=0), 1.0),
    )
    if last.inflow is None or last.outflow is None:
        return plain
    inflows, resting = np.array([regime.inflow for regime in model.regimes]), resting_inflows(model)
    inside = float(np.vdot(inflows, integrals.by_state))
    offered = inside + float(np.vdot(resting, masses))
    if bounded:
        resting[-1] = np.minimum(last.inflow, last.outflow)
    throughput = inside + float(np.vdot(resting, masses)) - spilt
    return replace(
        plain,
        offered_rate=offered,
        throughput=throughput,
        loss_ratio=loss_rate / offered if loss_rate is not None and offered else None,
        mean_delay=mean / throughput if throughput > 0 else None,
    )


def moments(density: Density[Stretch], count: int) -> Floats:
    """E[X], E[X²], … E[X^count]."""
    model, masses = density.model, density.masses
    integrals = density.integrals if count <= 2 else density.integrate(count)
    levels = np.array([border.level for border in model.borders])
    # Column j: the jth moment about each border, of its mass and the regime above it.
    shifted = np.zeros((len(levels), integrals.about_bottom.shape[1]))
    shifted[: len(model.regimes)] = integrals.about_bottom
    shifted[:, 0] += masses.sum(axis=1)
    # Moving the origin one order at a time forms no power of a level, which might overflow.
    for order in range(1, shifted.shape[1]):
        shifted[:, order:] += levels[:, None] * shifted[:, order - 1 : -1]
    found: Floats = shifted[:, 1 : count + 1].sum(axis=0)
    require_finite(found)
    return found


def resting_inflows(model: FluidModel) -> Floats:
    """By border and state, the inflow while the level rests there."""
    regimes = model.regimes
    inflows = [regimes[0].inflow, *map(_held_inflow, regimes, regimes[1:]), regimes[-1].inflow]
    return np.array(inflows[: len(model.borders)])


def _held_inflow(below: Regime, above: Regime) -> Floats:
    """The level is held by the side that has no drift, or by the mix of both that has none."""
    still_below, still_above = (
        (side.rates == 0) & (side.variances == 0) for side in (below, above)
    )
    gap = np.where(below.rates == above.rates, math.inf, above.rates - below.rates)
    share_below = np.where(still_above, 0.0, np.where(still_below, 1.0, above.rates / gap))
    share_above = np.where(still_above, 1.0, np.where(still_below, 0.0, -below.rates / gap))
    inflow: Floats = share_below * np.asarray(below.inflow) + share_above * np.asarray(above.inflow)
    return inflow


def _variance(density: Density[Stretch], mean: float) -> float:
    """Each regime's share is taken from its end nearer to the mean, so that little cancels."""
    masses, integrals = density.masses, density.integrals
    ends = np.append(density.lowers, density.uppers[-1])
    # If nearly all rests on one border, the mean is that border, whatever rounding made of it.
    nearest = ends[abs(ends - mean).argmin()]
    ends -= nearest if math.isclose(nearest, mean, rel_tol=1e-14) else mean
    from_top = abs(ends[1:]) < abs(ends[:-1])
    offsets = np.where(from_top, ends[1:], ends[:-1])
    total, first, second = np.where(
        from_top[:, None], integrals.about_top[:, :3] * (1, -1, 1), integrals.about_bottom[:, :3]
    ).T
    resting = ends[: len(masses)] * masses.sum(axis=1)
    spread = (second + offsets * (2 * first + offsets * total)).sum() + resting @ ends[
        : len(masses)
    ]
    # What rounding left of the mean itself.
    bias = (first + offsets * total).sum() + resting.sum()
    return max(float(spread - bias**2), 0.0)
