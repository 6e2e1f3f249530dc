"""The figures that sum up a distribution, for each model in a stack."""

import math
from collections.abc import Sequence

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.model import FluidModel
from fluidq.solver.results import Measures
from fluidq.solver.stationary.density import Density
from fluidq.solver.stationary.layers import Stretch
from fluidq.solver.stationary.model_stack import ModelStack


def measures(
    density: Density[Stretch], means: Floats, decay_rates: Sequence[float | None] | None = None
) -> list[Measures | None]:
    """None for a model whose figures leave the range of floats."""
    stack, masses, by_state = density.stack, density.masses, density.integrals.by_state
    absent = [None] * stack.count
    resting = masses.sum(axis=2)
    lost = spilt = np.zeros(stack.count)
    shown = np.minimum(resting, 1.0).tolist()
    prob_full = loss_rate = offered = absent
    throughput: Sequence[float | None] = absent
    if stack.bounded:
        at_buffer = density.roles.below[-stack.count :] * density.unknowns[-1]
        spilt = np.vecdot(stack.variances[-1], at_buffer) / 2
        lost = np.vecdot(np.maximum(stack.rates[-1], 0.0), masses[-1]) + spilt
        prob_full, loss_rate = shown[-1], lost.tolist()
    if stack.has_flows:
        inflows = _at_rest(stack, stack.inflows)
        inside = np.vecdot(stack.inflows, by_state).sum(axis=0)
        arrived = inside + np.vecdot(inflows, masses).sum(axis=0)
        if stack.models[0].has_drop:
            dropped = np.vecdot(_at_rest(stack, stack.dropped), masses).sum(axis=0)
            dropped += np.vecdot(stack.dropped, by_state).sum(axis=0)
            arrived, loss_rate = arrived + dropped, (lost + dropped).tolist()
        offered = arrived.tolist()
        if stack.bounded:
            inflows[-1] = np.minimum(stack.inflows[-1], stack.outflows[-1])
        passed = (inside + np.vecdot(inflows, masses).sum(axis=0) - spilt).tolist()
        # Noise is no part of the offered fluid, so it can spill more than that.
        throughput = [None if rate < 0 else rate for rate in passed]
    variances = _variances(density, resting, means)
    shares = np.minimum(masses.sum(axis=0) + by_state.sum(axis=0), 1.0)
    figures = zip(means.tolist(), variances.tolist(), spilt.tolist(), strict=True)
    return [
        Measures(
            mean=mean,
            variance=variance,
            prob_empty=shown[0][k],
            prob_full=prob_full[k],
            loss_rate=loss_rate[k],
            decay_rate=(decay_rates or absent)[k],
            state_probabilities=shares[k],
            offered_rate=offered[k],
            throughput=throughput[k],
            loss_ratio=None if throughput[k] is None else _ratio(loss_rate[k], offered[k]),
            mean_delay=_ratio(mean, throughput[k]),
        )
        if math.isfinite(mean) and math.isfinite(variance) and math.isfinite(spill)
        else None
        for k, (mean, variance, spill) in enumerate(figures)
    ]


def moments(density: Density[Stretch], count: int) -> Floats:
    """By model: E[X], E[X²], … E[X^count]."""
    masses, integrals = (
        density.masses,
        density.integrals if count <= 2 else density.integrate(count),
    )
    levels = density.stack.ends[: len(masses), :, None]
    # Column j: the jth moment about each border, of its mass and the regime above it.
    shifted = np.zeros((*masses.shape[:2], integrals.about_bottom.shape[2]))
    shifted[: len(density.totals)] = integrals.about_bottom
    shifted[..., 0] += masses.sum(axis=2)
    # Moving the origin one order at a time forms no power of a level, which might overflow.
    for order in range(1, shifted.shape[2]):
        shifted[..., order:] += levels * shifted[..., order - 1 : -1]
    found: Floats = shifted[..., 1 : count + 1].sum(axis=0)
    return found


def admitted_at_rest(model: FluidModel) -> Floats:
    """By border and state, the rate at which fluid enters, and leaves, while the level rests."""
    stack = ModelStack([model])
    admitted = _at_rest(stack, stack.inflows)[:, 0]
    if stack.bounded:
        admitted[-1] = np.minimum(admitted[-1], stack.outflows[-1, 0])
    return admitted


def resting_drops(model: FluidModel) -> Floats:
    """By border and state, the rate at which fluid is dropped while the level rests there."""
    stack = ModelStack([model])
    return _at_rest(stack, stack.dropped)[:, 0]


def _at_rest(stack: ModelStack, flows: Floats) -> Floats:
    """A flow by regime, as a flow by border."""
    held = [_on_thresholds(stack, flows)] if len(flows) > 1 else []
    return np.concatenate((flows[:1], *held, *[flows[-1:]] * stack.bounded))


def _on_thresholds(stack: ModelStack, flows: Floats) -> Floats:
    """A threshold is held by the side that has no drift, or by the mix of both that has none."""
    below, above = stack.rates[:-1], stack.rates[1:]
    still = (stack.rates == 0) & (stack.variances == 0)
    gap = np.where(below == above, math.inf, above - below)
    share_below = np.where(still[1:], 0.0, np.where(still[:-1], 1.0, above / gap))
    share_above = np.where(still[1:], 1.0, np.where(still[:-1], 0.0, -below / gap))
    mixed: Floats = share_below * flows[:-1] + share_above * flows[1:]
    return mixed


def _ratio(part: float | None, whole: float | None) -> float | None:
    return None if part is None or whole is None or not whole > 0 else part / whole


def _variances(density: Density[Stretch], resting: Floats, means: Floats) -> Floats:
    """Each regime's share is taken from its end nearer to the mean, so that little cancels."""
    integrals, ends = density.integrals, density.stack.ends
    # A mean within rounding of a border is taken as that border, so that its mass adds no variance.
    is_border = abs(ends - means) <= 1e-14 * means
    ends = ends - np.where(
        is_border.any(axis=0), ends.max(axis=0, where=is_border, initial=0), means
    )
    distances = abs(ends)
    from_top = distances[1:] < distances[:-1]
    offsets = np.where(from_top, ends[1:], ends[:-1])
    total, first, second = np.where(
        from_top[..., None], integrals.about_top * (1, -1, 1), integrals.about_bottom
    ).transpose(2, 0, 1)
    borders, centred = ends[: len(resting)], first + offsets * total
    resting = borders * resting
    spread = (second + offsets * (first + centred)).sum(axis=0) + (resting * borders).sum(axis=0)
    # The first moment about the mean, which only rounding keeps from being zero.
    bias = centred.sum(axis=0) + resting.sum(axis=0)
    variances: Floats = np.maximum(spread - bias**2, 0.0)
    return variances
