"""Two other ways to the two-level shaper: its events one by one, and a Bessel integral."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad
from scipy.special import ive


@dataclass
class Averages:
    ccdf: np.ndarray
    mean: float
    mean_tokens: float
    prob_bucket_full: float
    mean_error: float
    """The standard error of `mean`, the noisiest of these."""


def simulate(generator, rates, token_rate, bucket, peak, levels, *, events, copies=4000, seed=1):
    """Time averages over independent shapers, each followed exactly from event to event.

    An event is a jump of the source, the end of the backlog, or a bucket that empties or fills.
    The first fifth of the events is left out.
    """
    random = np.random.default_rng(seed)
    generator, rates = np.array(generator, float), np.array(rates, float)
    leaving = -generator.diagonal()
    jumps = np.cumsum((generator + np.diag(leaving)) / leaving[:, None], axis=1)[:, :-1]
    state = random.integers(len(rates), size=copies)
    backlog, tokens = np.zeros(copies), np.full(copies, float(bucket))
    levels, totals = np.array(levels, float)[:, None], np.zeros((len(levels) + 4, copies))
    for event in range(events):
        inflow, allowed = rates[state], np.where(tokens > 0, peak, token_rate)
        outflow = np.where(backlog > 0, allowed, np.minimum(inflow, allowed))
        growth, saving = inflow - outflow, token_rate - outflow
        saving[(tokens == bucket) & (saving > 0)] = 0.0
        with np.errstate(divide="ignore", invalid="ignore"):
            to_clear = np.where(growth < 0, backlog / -growth, np.inf)
            end = np.where(saving > 0, bucket, 0.0)
            to_end = np.where(saving != 0, (end - tokens) / saving, np.inf)
        to_jump = random.standard_exponential(copies) / leaving[state]
        time = np.minimum(to_jump, np.minimum(to_clear, to_end))
        next_backlog = np.where(time == to_clear, 0.0, backlog + growth * time)
        next_tokens = np.where(time == to_end, end, tokens + saving * time)
        if event >= events // 5:
            high, swing = np.maximum(backlog, next_backlog), abs(next_backlog - backlog)
            above = np.clip((high - levels) / np.maximum(swing, 1e-300), 0.0, 1.0)
            full = (tokens == bucket) & (saving == 0)
            means = [(backlog + next_backlog) / 2, (tokens + next_tokens) / 2, full]
            totals += np.vstack([above, *means, np.ones(copies)]) * time
        backlog, tokens = next_backlog, next_tokens
        targets = (random.random(copies)[:, None] > jumps[state]).sum(axis=1)
        state = np.where(time == to_jump, targets, state)
    averages = totals[:-1].sum(axis=1) / totals[-1].sum()
    mean_error = np.linalg.norm(totals[-4] - averages[-3] * totals[-1]) / totals[-1].sum()
    return Averages(averages[:-3], *averages[-3:], mean_error)


def exact_tail(rate, on, off, token_rate, bucket, peak, level):
    """P(X > level) for one exponential on-off source.

    Backward in time, the inflow less the peak limit first adds up to `level` after some off-time
    d, whose density follows from the ballot theorem. That counts, on top of the leaky bucket's
    tail, if the queue at the token rate is then too short to have counted it already.
    """
    ending, starting, share_on = 1 / on, 1 / off, on / (on + off)
    decay = ending / (rate - token_rate) - starting / token_rate
    leaky = share_on * rate / token_rate * np.exp(-decay * (level + bucket))
    climb, ratio = level / (rate - peak), peak / (rate - peak)
    spare = bucket / (peak - token_rate) - climb
    if spare <= 0:
        return leaky

    def not_counted(off_time):
        return -np.expm1(-decay * (peak - token_rate) * (spare - (1 + ratio) * off_time))

    def density(off_time):
        on_time = climb + ratio * off_time
        z = 2 * np.sqrt(ending * starting * on_time * off_time)
        from_on = climb * ending * starting * 2 * ive(1, z) / z
        from_off = starting * (climb * ive(0, z) + ratio * off_time * 2 * ive(1, z) / z) / on_time
        weight = np.exp(z - ending * on_time - starting * off_time)
        return (share_on * from_on + (1 - share_on) * from_off) * weight * not_counted(off_time)

    longest = spare / (1 + ratio)
    breaks = longest * 2.0 ** -np.arange(1, 30)
    paused, _ = quad(
        density, 0, longest, points=breaks, epsabs=1e-12 * leaky, epsrel=1e-10, limit=500
    )
    return leaky + share_on * np.exp(-ending * climb) * not_counted(0.0) + paused
