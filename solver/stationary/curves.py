"""The distribution at given levels, and the levels of given probabilities."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.regime.density_profile import DensityProfile
from fluidq.solver.results import Curves, StateCurves
from fluidq.solver.stationary.density import Density
from fluidq.solver.stationary.layers import Layer

Tails = Callable[[Floats], tuple[Floats, Floats]]


def curves(density: Density[Layer], model: int, levels: Floats, *, per_state: bool) -> Curves:
    """The cdf is summed from the bottom and the ccdf from the top, so neither is 1 − the other."""
    through, beyond = _running_sums(density, model, per_state=per_state)
    pdf, cdf, ccdf = table = np.zeros((3, len(levels), through.shape[1]))
    lowers, uppers = density.stack.ends[:-1, model], density.stack.ends[1:, model]
    buffer = uppers[-1]
    regimes = lowers.searchsorted(levels, side="right") - 1
    inside = np.flatnonzero((levels >= 0) & (levels <= buffer) & np.isfinite(levels))
    inside = inside[regimes[inside].argsort(kind="stable")]
    ends = np.bincount(regimes[inside]).cumsum().tolist()
    for regime, (start, end) in enumerate(zip([0, *ends], ends, strict=False)):
        if start == end:
            continue
        points = inside[start:end]
        profile = _profile(density, model, regime, per_state=per_state)
        width, at = profile.doubling.width[profile.item], levels[points]
        above_bottom = np.minimum(at - lowers[regime], width)
        upper = uppers[regime]
        pdf[points], below, above = profile.at(
            above_bottom, upper - at if upper < np.inf else width - above_bottom
        )
        cdf[points], ccdf[points] = through[2 * regime] + below, beyond[2 * regime + 1] + above
    ccdf[levels < 0] = through[-1]
    cdf[levels >= buffer], ccdf[levels >= buffer] = through[-1], 0.0
    total_pdf, total_cdf, total_ccdf = table.sum(axis=2)
    return Curves(
        levels,
        total_pdf,
        np.where(total_ccdf < EPS / 4, 1.0, np.minimum(total_cdf, 1.0)),
        np.where(total_cdf < EPS / 4, 1.0, np.minimum(total_ccdf, 1.0)),
        StateCurves(pdf, cdf, ccdf) if per_state else None,
    )


def quantiles(density: Density[Layer], model: int, probabilities: Floats) -> Floats:
    """The least level whose cdf reaches each probability, sought from the nearer tail."""
    through, beyond = (sums[:, 0] for sums in _running_sums(density, model, per_state=False))
    from_top, tails = probabilities > 0.5, 1 - probabilities
    # A mass that reaches the probability but for rounding does reach it.
    slack = 1 + 16 * EPS
    pieces = np.where(
        from_top,
        (-beyond).searchsorted(-tails * slack),
        through.searchsorted(probabilities / slack),
    )
    amounts = np.where(from_top, tails - beyond[pieces], probabilities - through[pieces - 1])
    ends = density.stack.ends[:, model]
    levels: Floats = ends[(pieces + 1) // 2]
    within = (pieces % 2 == 1) & (amounts > 0)
    for regime in np.unique(pieces[within] // 2).tolist():
        chosen = within & (pieces // 2 == regime)
        heights = _profile(density, model, regime, per_state=False).distance_holding(
            amounts[chosen], from_top[chosen]
        )
        levels[chosen] = np.minimum(ends[regime] + heights, ends[regime + 1])
    return levels


def weighted_tails(density: Density[Layer], model: int, weights: Floats) -> Tails:
    """For a single regime: ∫f·weights below each level, and above it. Masses are left out."""
    plain = _profile(density, model, 0, per_state=True)
    profile = replace(plain, weights=plain.weights @ weights[:, None])
    width = profile.doubling.width[profile.item]

    def tails(levels: Floats) -> tuple[Floats, Floats]:
        heights = np.minimum(levels, width)
        _, below, above = profile.at(heights, width - heights)
        return below[:, 0], above[:, 0]

    return tails


def _profile(
    density: Density[Layer], model: int, regime: int, *, per_state: bool
) -> DensityProfile:
    """One regime's density, with a column for each state or a single one for their sum."""
    index, item = density.place(regime, model)
    doubling = density.layers[index].doubling
    censored, entry = doubling.thin.censored, doubling.slab_entries(density.entries[index][item])
    weights = (
        censored.expand(np.eye(censored.size), item) if per_state else censored.clock[item, :, None]
    )
    return DensityProfile(doubling, item, entry, weights)


def _running_sums(density: Density[Layer], model: int, *, per_state: bool) -> tuple[Floats, Floats]:
    """For border 0, regime 0, border 1 and so on: the probability up to its end, and beyond."""
    masses, totals = density.masses[:, model], density.totals[:, model, None]
    masses = masses if per_state else masses.sum(axis=1, keepdims=True)
    pieces = np.zeros((2 * len(density.totals) + 2, masses.shape[1]))
    pieces[: 2 * len(masses) : 2] = masses
    pieces[1:-1:2] = density.integrals.by_state[:, model] if per_state else totals
    return pieces[:-1].cumsum(axis=0), pieces[:0:-1].cumsum(axis=0)[::-1]
