"""The distribution at given levels, and the levels of given probabilities."""

import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from fluidq.solver.arrays import EPS, Floats, Indices
from fluidq.solver.regime.density_profile import DensityProfile
from fluidq.solver.results import Curves, StateCurves
from fluidq.solver.stationary.density import Density
from fluidq.solver.stationary.layers import Layer

Tails = Callable[[Floats], tuple[Floats, Floats]]


def curves(density: Density[Layer], model: int, levels: Floats, *, per_state: bool) -> Curves:
    """The cdf is summed from the bottom and the ccdf from the top, so neither is 1 − the other."""
    through, beyond = _running_sums(density, model, per_state=per_state)
    pdf, cdf, ccdf = table = np.zeros((3, len(levels), through.shape[1]))
    ends = density.stack.ends[:, model]
    buffer = ends[-1]
    inside = ((levels >= 0) & (levels <= min(buffer, sys.float_info.max))).nonzero()[0]
    regimes = ends[:-1].searchsorted(levels[inside], side="right") - 1
    for chosen, places in _rows_of_levels(density, model, regimes, per_state=per_state):
        profile = _profile(density, model, chosen, per_state=per_state)
        points, lower, upper = inside[places], ends[chosen, None], ends[chosen + 1, None]
        width, at = profile.doubling.width[profile.item, None], levels[points]
        above_bottom = np.minimum(at - lower, width)
        pdf[points], below, above = profile.at(
            above_bottom, upper - at if upper.max() < np.inf else width - above_bottom
        )
        cdf[points] = through[2 * chosen, None] + below
        ccdf[points] = beyond[2 * chosen + 1, None] + above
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
    # A point mass that falls short of the probability by rounding alone counts as reaching it.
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


def _rows_of_levels(
    density: Density[Layer], model: int, regimes: Indices, *, per_state: bool
) -> Iterator[tuple[int | Indices, Indices]]:
    """A regime and its places in `regimes`, or several regimes of one layer with a row for each.

    Rows have one length, so a regime with many levels takes several, and the last one repeats some.
    """
    order, counts = regimes.argsort(kind="stable"), np.bincount(regimes).tolist()
    by_layer = defaultdict(list)
    for regime, (start, end) in enumerate(pairwise(accumulate(counts, initial=0))):
        if start < end:
            by_layer[density.place(regime, model)[0]].append((regime, start, end))
    for spans in by_layer.values():
        if per_state or len(spans) == 1:
            yield from ((regime, order[start:end]) for regime, start, end in spans)
            continue
        length = math.ceil(sum(end - start for _, start, end in spans) / len(spans))
        rows = [
            (k, first, end - 1) for k, start, end in spans for first in range(start, end, length)
        ]
        chosen, firsts, lasts = np.array(rows).T
        yield chosen, order[np.minimum(firsts[:, None] + np.arange(length), lasts[:, None])]


def _profile(
    density: Density[Layer], model: int, regimes: int | Indices, *, per_state: bool
) -> DensityProfile:
    """The density in a regime, by state or summed; or the sums in several regimes of one layer."""
    item: int | Indices
    if isinstance(regimes, int):
        index, item = density.place(regimes, model)
    else:
        (index, *_), items = zip(*(density.place(k, model) for k in regimes.tolist()), strict=True)
        item = np.array(items)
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
