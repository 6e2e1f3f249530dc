"""Sources with a known answer, and traces made from them."""

from bisect import bisect

import numpy as np
from scipy.optimize import brentq
from scipy.signal import lfilter

from fluidq.solver.systems import MarkovSource, Multiplexer
from fluidq.solver.traces import Trace


def noise(samples, memory, seed):
    """Gaussian with variance 1, correlated over `memory` samples."""
    keep = np.exp(-1 / memory)
    shocks = np.random.default_rng(seed).normal(size=samples)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], shocks)


BURSTY = Trace(3e6 * np.exp(0.6 * noise(4000, 2, 1) + 0.5 * noise(4000, 40, 2)), 0.01)


def shifted_sum(trace, copies, samples, seed=0):
    """Independent copies of an evenly sampled trace: the sum of random turns of it, many times."""
    random, size = np.random.default_rng(seed), trace.samples
    shifts = random.multinomial(copies, np.full(size, 1 / size), size=-(-samples // size))
    sums = np.fft.irfft(np.fft.rfft(trace.rates) * np.fft.rfft(shifts), size)
    return Trace(np.maximum(sums, 0).ravel(), trace.durations)


def generator_of(jumps):
    jumps = np.array(jumps, float)
    return jumps - np.diag(jumps.sum(axis=1))


def on_off(mean_on, mean_off, peak=1.0):
    return generator_of([[0, 1 / mean_off], [1 / mean_on, 0]]), np.array([0, peak])


def calls(count, mean_on, mean_off):
    talking = np.arange(count + 1.0)
    jumps = np.diag((count - talking[:-1]) / mean_off, 1) + np.diag(talking[1:] / mean_on, -1)
    return generator_of(jumps), talking


def together(one, other):
    generator = np.kron(one[0], np.eye(len(other[1]))) + np.kron(np.eye(len(one[1])), other[0])
    return generator, np.add.outer(one[1], other[1]).ravel()


# Generators and rates. A sample lasts 1.
SOURCES = {
    "on-off": on_off(5, 15),
    "on-off, faster than a sample": on_off(0.5, 1),
    "rare bursts": on_off(10, 300),
    "ten calls": calls(10, 8, 12),
    "thirty calls": calls(30, 10, 30),
    "a cycle": (generator_of([[0, 0.1, 0], [0, 0, 0.2], [0.5, 0, 0]]), np.array([1.0, 4, 10])),
    "short and long bursts": (
        generator_of([[0, 0.09, 0.01], [0.5, 0, 0], [0.04, 0, 0]]),
        np.array([0.0, 1, 1]),
    ),
    "two time scales": together(on_off(2, 6, 3.0), on_off(60, 120, 2.0)),
}


def simulate(generator, rates, samples, seed):
    """What a monitor sees: the mean rate in each unit of time."""
    random = np.random.default_rng(seed)
    paces = -np.diag(generator)
    choices = np.cumsum((generator + np.diag(paces)) / paces[:, None], axis=1)[:, :-1].tolist()
    states, stays = [0], []
    while sum(map(np.sum, stays)) < samples:
        for chance in random.random(10_000).tolist():
            states.append(bisect(choices[states[-1]], chance))
        stays.append(random.exponential(1 / paces[states[-10_001:-1]]))
    lengths, sent = np.concatenate(([0], *stays)), np.append(0, rates[states[:-1]])
    totals = np.interp(np.arange(samples + 1), np.cumsum(lengths), np.cumsum(lengths * sent))
    return Trace(np.clip(np.diff(totals), rates.min(), rates.max()).round(8), 1.0)


def capacity_for(generator, rates, buffer, loss_ratio, count=1):
    """By the exact solver, to four digits."""
    source = MarkovSource(generator, rates, count=count)

    def excess(capacity):
        loss = Multiplexer([source], capacity, buffer).solve().measures.loss_ratio
        return np.log(max(loss, 1e-3 * loss_ratio) / loss_ratio)

    return brentq(excess, 1e-6 * max(rates), count * max(rates), rtol=1e-4)
