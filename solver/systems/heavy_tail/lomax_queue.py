"""The M/G/1 queue with Lomax service, as a mixture of exponentials.

Lengths are in mean service times. With β = shape − 1, the residual service R has

    P(R > x) = (1 + x/β)^−β = E[exp(−v·x)],  v ~ Gamma(β, mean 1).

The trapezoid rule in log v turns this into a hyperexponential law with the same relative
accuracy at every x, whatever the shape. By Pollaczek and Khinchine, a customer who has to wait
waits for V, a geometric sum of residuals, and V is then hyperexponential too. All its weights
are positive, so nothing cancels however far out the tail is read.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.errors import NumericalFailureError

# Phases rarer than exp(−_DEPTH) are left out.
_DEPTH = 680.0
# Beyond this, a Lomax law is exponential to every digit that is reported.
_LARGEST_INDEX = 1e16
_ITERATIONS = 200
_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Wait:
    """P(V > x) = Σ weights·exp(−x/means). `residual` is what the weights miss of 1."""

    weights: Floats
    means: Floats
    residual: float
    index: float
    step: float
    # The slowest phase of R stands for all that are slower: its mean, and its share of V.
    slowest_mean: float
    slowest_weight: float

    def curves(self, levels: Floats) -> Floats:
        """The pdf, the cdf and the ccdf, stacked."""
        exponents = -levels[:, None] / self.means
        tails, heads = np.exp(exponents), -np.expm1(exponents)
        weights = self.weights
        return np.array([tails @ (weights / self.means), heads @ weights, tails @ weights])

    def log_moment(self, order: int, shift: float) -> float:
        """log E[max(V − shift, 0)^order], for an order below β."""
        # The phases that the slowest one stands for add a geometric series.
        series = math.expm1(-self.step * self.index) / math.expm1(self.step * (order - self.index))
        weights = np.append(self.weights, self.slowest_weight * (series - 1))
        means = np.append(self.means, self.slowest_mean)
        with np.errstate(divide="ignore", over="ignore"):
            terms = np.log(weights) + order * np.log(means) - shift / means
        return math.lgamma(order + 1) + float(logsumexp(terms))


def wait(index: float, load: float, slack: float, reach: float) -> Wait:
    """The law of V for tail index β, with phases up to a mean of `reach`. `slack` is 1 − load."""
    index = min(index, _LARGEST_INDEX)
    step = 1 / math.sqrt(18 + 2.5 * index)
    log_rates, shares = _residual_phases(index, step, reach)
    weights, means = _geometric_sum(log_rates, shares, slack / load)
    weights /= load
    residual = abs(float(weights.sum()) - 1)
    if not residual <= _TOLERANCE:
        raise NumericalFailureError(
            "The heavy-tailed queue could not be solved accurately. Try a less extreme load."
        )
    slowest = math.exp(-log_rates[0]), float(shares[0]) / slack
    return Wait(weights, means, residual, index, step, *slowest)


def _residual_phases(index: float, step: float, reach: float) -> tuple[Floats, Floats]:
    """The log rates (ascending) and the probabilities of R's phases."""
    span = _DEPTH / index + math.sqrt(2 * _DEPTH / index)
    lowest, highest = -min(span, math.log(reach)), math.log1p(span)
    log_rates = step * np.arange(math.floor(lowest / step), math.ceil(highest / step))
    log_shares = index * (log_rates - np.expm1(log_rates))
    kept = log_shares > -_DEPTH
    shares = np.exp(log_shares[kept])
    shares[0] /= -math.expm1(-step * index)
    return log_rates[kept], shares / shares.sum()


def _geometric_sum(log_rates: Floats, shares: Floats, odds: float) -> tuple[Floats, Floats]:
    """The weights and means τ of the waiting time: the roots of Σ shares/(rates·τ − 1) = odds.

    One root lies above each phase's mean. It is found as an offset from the nearer of the two
    means beside it, because its weight goes with the square of that offset.
    """
    phases = np.arange(len(shares))
    half_gap = (log_rates[1] - log_rates[0]) / 2
    at_middle = (shares / np.expm1(log_rates - log_rates[:, None] + half_gap)).sum(axis=1)
    slower_is_nearer = (at_middle > odds) & (phases > 0)
    anchors, sides = phases - slower_is_nearer, np.where(slower_is_nearer, -1.0, 1.0)
    offsets = np.expm1(sides * half_gap)
    bounds = np.where(phases > 0, abs(offsets), np.inf)
    slopes, open_ = np.empty(len(shares)), phases
    for _ in range(_ITERATIONS):
        anchor, side, offset = anchors[open_], sides[open_], offsets[open_]
        rest, slope = _other_phases(log_rates, shares, anchor, offset)
        # The anchor's own term is kept exact and the others are linearised: a quadratic.
        size = _positive_root(slope, side * (odds - rest - slope * offset), shares[anchor])
        offsets[open_], slopes[open_] = side * np.minimum(size, bounds[open_]), slope
        open_ = open_[abs(offsets[open_] - offset) > 1e-13 * abs(offset)]
        if not open_.size:
            break
    with np.errstate(divide="ignore", over="ignore"):
        steepness = shares[anchors] / offsets + slopes * offsets
    weights = odds * offsets / ((1 + offsets) * steepness)
    return weights, np.exp(-log_rates[anchors]) * (1 + offsets)


def _other_phases(
    log_rates: Floats, shares: Floats, anchors: Indices, offsets: Floats
) -> tuple[Floats, Floats]:
    """The sum without the anchor's term, and minus its slope, at τ = (1 + offset)/rate."""
    apart = np.expm1(log_rates - log_rates[anchors, None])
    with np.errstate(over="ignore"):
        distances = apart + offsets[:, None] * (1 + apart)
    distances[np.arange(len(anchors)), anchors] = np.inf
    terms = shares / distances
    return terms.sum(axis=1), (terms * ((1 + apart) / distances)).sum(axis=1)


def _positive_root(a: Floats, b: Floats, c: Floats) -> Floats:
    """The positive t with a·t² + b·t = c, for a and c positive."""
    larger = abs(b) + np.hypot(b, 2 * np.sqrt(a) * np.sqrt(c))
    with np.errstate(divide="ignore", over="ignore"):
        root: Floats = np.where(b > 0, 2 * c / larger, larger / (2 * a))
    return root
