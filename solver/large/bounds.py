"""Proven upper bounds on the loss and on the tail of the level, from single sources alone."""

import math

import numpy as np

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.large.load import Load

_SHARES_OF_DECAY = np.concatenate((2.0 ** -np.arange(6, 1, -0.5), 1 - 2.0 ** -np.arange(1, 9, 0.5)))
_ODDS = 2.0 ** np.arange(-4, 13)
_HALVINGS = 24
# Covers the rounding of the sums, and keeps a bound that is attained on the safe side.
_MARGIN = 1e-9


class Bounds:
    """Bounds of the form e^(height − slope·x), of which the least is taken. Any size will do.

    Let d be the drift, and h the product of each source's Perron vector of Q + sR, so that
    Qh + s·d·h ≤ −L·h, with L > 0 for 0 < s < γ: the effective bandwidths leave room. The
    stationary mean of the generator applied to h·e^(sX) is zero, which gives

        L·E[h·e^(sX)] + s·e^(sB)·E[d·h; X = B] ≤ s·E[d⁻·h] = s·M.

    Hölder's inequality, with the weight α = β/(1 + β), takes h out again. As y⁺ ≤ e^(θy − 1)/θ,
    and as E[d; X > x] ≥ 0 is the loss rate, for every θ > 0 and with T = E[e^(θd)·h^(−β)]:

        loss rate ≤ (M·e^(−sB))^α · (T/(eθ))^(1 − α),
        P(X > x) ≤ E[e^((1 − α)θd); X > x] ≤ (s·M·e^(−sx)/L)^α · T^(1 − α).

    With α = 0 these are Chernoff's bounds for a link without a buffer. Each mean is a product
    over the sources. Any s, β and θ give a bound, so a coarse search among them is safe.
    """

    @np.errstate(all="ignore")
    def __init__(self, load: Load, buffer: float, *, bufferless: bool = False) -> None:
        self._load, self.buffer = load, buffer
        lines = [np.array([[0.0], [-math.inf], [-math.inf]])]
        if load.peak_drift > 0 and not load.chains:
            lines = [np.array([[0.0], [0.0], [math.log(load.peak_drift)]])]
        elif load.peak_drift > 0:
            plain = [np.zeros((1, chain.size)) for chain in load.chains]
            lines = [np.array([[0.0], *(self._least_mean(plain, linear) for linear in (0, 1))])]
            if load.mean_drift < 0 and not bufferless:
                lines.append(self._buffered_lines())
        self._slopes, self._tails, losses = np.hstack(lines)
        self._tails = self._tails + _MARGIN
        self.loss_rate = 0.0
        if math.isfinite(buffer):
            self.loss_rate = float(np.exp((losses - self._slopes * buffer).min() + _MARGIN))

    def evaluate(self, levels: Floats, room: Floats) -> Floats:
        """How fast the bound on P(X > x) falls, and that bound."""
        logs = self._tails - np.outer(levels, self._slopes)
        tail = np.exp(np.minimum(logs.min(axis=1), 0.0))
        return np.array([self._slopes[logs.argmin(axis=1)] * tail, tail])

    def moment(self, order: int, offset: float) -> float:
        """A bound on E[max(X − offset, 0)^order]."""
        reach = np.minimum(
            math.lgamma(order + 1) - order * np.log(self._slopes), order * np.log(self.buffer)
        )
        logs = np.where(self._tails > -math.inf, self._tails + reach, -math.inf)
        return float(min(np.exp(logs - self._slopes * offset).min(), np.power(self.buffer, order)))

    def level_of(self, tails: Floats) -> Floats:
        """A level that is exceeded with at most each of these probabilities."""
        excess = self._tails - np.log(tails)[:, None]
        levels = np.where(excess > 0, excess / self._slopes, 0.0).min(axis=1)
        return np.where(tails < 1, np.minimum(levels, self.buffer), 0.0)

    def _buffered_lines(self) -> Floats:
        """Rows of slopes, and of heights for the tail and for the loss."""
        load = self._load
        tilts = load.decay_rate * _SHARES_OF_DECAY
        gains = [np.array([chain.reversed.log_gains(s) for s in tilts]) for chain in load.chains]
        # Whatever the error of h, the inequality holds with this L (Collatz and Wielandt).
        spare = -tilts * load.mean_drift * (1 - _MARGIN)
        for chain, gain in zip(load.chains, gains, strict=True):
            spare -= chain.count * np.array(list(map(chain.growth_bound, tilts, gain)))
        tilts, gains, spare = (
            tilts[spare > 0],
            [gain[spare > 0] for gain in gains],
            spare[spare > 0],
        )
        idle = self._least_mean(gains, linear=1, sign=-1)
        powers = [-np.multiply.outer(_ODDS, gain).reshape(-1, gain.shape[1]) for gain in gains]
        tail, loss = (self._least_mean(powers, k).reshape(len(_ODDS), -1) for k in (0, 1))
        weights = (_ODDS / (1 + _ODDS))[:, None]
        tails = weights * (idle + np.log(tilts / spare)) + (1 - weights) * tail
        losses = weights * idle + (1 - weights) * loss
        lines = np.array([weights * tilts, tails, losses]).reshape(3, -1)
        return np.asarray(lines[:, np.isfinite(lines).all(axis=0)])

    def _least_mean(self, gains: list[Floats], linear: int, sign: int = 1) -> Floats:
        """For each row g of the gains, min over θ of log(E[e^(±θd + g)] / (eθ)^linear)."""
        load = self._load
        low = np.full(len(gains[0]), -30 - math.log(load.deviation + abs(load.mean_drift)))
        width = 64.0
        for _ in range(_HALVINGS):
            width /= 2
            theta = np.exp(low + width)
            falling = sign * self._log_mean(gains, sign * theta)[1] < linear / theta
            low = np.where(falling, low + width, low)
        return np.asarray(self._log_mean(gains, sign * np.exp(low))[0] - linear * (1 + low))

    def _log_mean(self, gains: list[Floats], theta: Floats) -> tuple[Floats, Floats]:
        """log E[e^(θd + g)], raised by what rounding may have taken, and its slope in θ."""
        load = self._load
        slope = np.full(len(theta), load.mean_rate - load.capacity)
        value = theta * slope + 4 * EPS * abs(theta * load.capacity)
        for chain, gain in zip(load.chains, gains, strict=True):
            excess = chain.rates - chain.mean_rate
            logs = chain.log_shares + gain + np.outer(theta, excess)
            top = logs.max(axis=1)
            terms = np.exp(logs - top[:, None])
            total = terms.sum(axis=1)
            value += chain.count * (top + np.log(total) + 8 * EPS * (1 + abs(top)))
            slope += chain.count * (terms @ excess) / total
        return value, slope
