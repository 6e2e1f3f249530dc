"""The levels and probabilities at which a distribution is most likely to be got wrong."""

import math

import numpy as np

EVEN = 9


def probe_levels(model, eigenvalues):
    """`EVEN` evenly spaced levels; then the borders, levels beside them, and far tails."""
    levels = {border.level for border in model.borders}
    for regime, rates in zip(model.regimes, eigenvalues, strict=True):
        lower, upper = regime.lower, regime.upper
        for origin, sign in ((lower, 1), (upper, -1)):
            lengths = [-sign / rate.real for rate in rates if sign * rate.real < 0]
            reach = min(max(lengths, default=math.inf), upper - lower)
            steps = [reach * share for share in (1e-9, 1e-3, 0.37, 4, 30, 400)]
            steps += [min(lengths, default=0), (upper - lower) * 0.45]
            levels |= {x for step in steps if lower < (x := origin + sign * step) < upper}
    top = model.buffer if math.isfinite(model.buffer) else max(levels) / 8 or 1
    return [*np.linspace(0, top, EVEN), *sorted(levels)]


def probe_quantiles(model, truth):
    """Rows of a probability, its level, and the level's change for a relative change in it."""
    borders = [border.level for border in model.borders]
    rows = []
    curves = (truth[name][EVEN:] for name in ("levels", "pdf", "cdf", "ccdf"))
    for level, pdf, cdf, ccdf in zip(*curves, strict=True):
        if level in borders:
            mass = truth["masses"][borders.index(level)].sum()
            if mass > 1e-6 * cdf > 1e-100:
                rows.append((cdf - mass / 2, level, 0))
        elif cdf > 1e-100 and ccdf > 1e-10 and pdf > 0:
            # The probability is rounded; the level follows it.
            shift = 0 if cdf < 0.5 else (ccdf - (1 - cdf)) / pdf
            leverage, room = min(cdf, ccdf) / pdf, min(abs(level - border) for border in borders)
            # Between two wells the cdf is flat to its last digit, and any level there will do.
            if abs(shift) < 1e-4 * room and leverage < 1e10 * room:
                rows.append((cdf, level + shift, leverage))
    return np.reshape(rows, (-1, 3))[:: max(1, len(rows) // 5)]
