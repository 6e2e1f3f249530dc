"""Seeded multiplexers and shapers that both routes can solve, and the figures to compare."""

import math
from dataclasses import replace

import numpy as np

from fluidq.schemas.measures import MEASURES
from fluidq.solver.large.load import Load
from fluidq.solver.systems import (
    BirthDeath,
    Constant,
    Erlang,
    Hyperexponential,
    MarkovSource,
    Multiplexer,
    OnOff,
    Shaper,
)

FLOOR = 1e-280
_KINDS = [0.55, 0.1, 0.08, 0.09, 0.09, 0.09]
SHARES = [0.01, 0.5, 0.9, 0.999, 1 - 1e-9]
UPPER_BOUNDS, LOWER_BOUNDS = (
    [name for name, row in MEASURES.items() if row.bounded == side] for side in ("above", "below")
)
_SIDES = dict.fromkeys([*UPPER_BOUNDS, "ccdf", "moments", "quantiles", "delay ccdf"], 1)
_SIDES |= dict.fromkeys([*LOWER_BOUNDS, "cdf", "delay cdf"], -1)


def random_system(seed, most_states=400):
    """One to four classes. A quarter have whole rates and capacities, and so zero drifts."""
    rng = np.random.default_rng([seed, 12])
    whole, classes = rng.random() < 0.25, rng.choice([1, 1, 2, 2, 3, 4])
    sizes = (most_states * rng.uniform(0.2, 1)) ** rng.dirichlet(np.full(classes, 3.0))
    sources = [_source(rng, size, whole) for size in sizes]
    if rng.random() < 0.15:
        sources += [Constant(3.0), replace(sources[0], count=0)]
    load = Load.of(sources, 1.0)
    kind = rng.choice(["infinite", "finite", "heavy", "bucket"], p=[0.25, 0.4, 0.25, 0.1])
    margin = rng.uniform(0.05, 7.5) if rng.random() < 0.8 else 10 ** rng.uniform(-5, -1)
    if kind == "heavy":
        margin = rng.choice([0.0, -margin / 2, -margin, 10 ** rng.uniform(-12, -3)])
    highest, lowest = load.peak_drift + 1 - load.mean_rate, load.steady_rate - load.mean_rate
    capacity = load.mean_rate + np.clip(margin * load.deviation, 0.9 * lowest, 0.95 * highest)
    if whole and margin:
        capacity = float(max(math.floor(capacity) + (margin > 0), 1))
    burst = load.deviation / load.slowest_rate
    if kind == "bucket":
        return Shaper(sources, float(capacity), burst * 10 ** rng.uniform(-3, 0.5))
    buffer = math.inf if kind == "infinite" else burst * 10 ** rng.uniform(-3, 1.3)
    return Multiplexer(sources, float(capacity), buffer)


def _source(rng, size, whole):
    def rates(count):
        return (
            rng.integers(0, 5, count) + np.eye(count)[-1] * 5 if whole else rng.random(count) * peak
        )

    def count(states):
        return max(n for n in range(1, 2000) if n == 1 or math.comb(n + states - 1, n) <= size)

    peak = float(rng.integers(1, 6)) if whole else 10 ** rng.uniform(-1, 1)
    on = 10 ** rng.uniform(-2, 2)
    off = on * 10 ** rng.uniform(-0.7, 1.7)
    kind = rng.choice(["on-off", "birth-death", "long", "hyper", "erlang", "markov"], p=_KINDS)
    if kind == "on-off":
        return OnOff(peak, on, off, count=count(2))
    if kind == "hyper":
        return OnOff(peak, Hyperexponential([0.9, 0.1], [on / 3, 7 * on]), off, count=count(3))
    if kind == "erlang":
        stages = int(rng.integers(2, 5))
        return OnOff(peak, Erlang(on, stages), off, count=count(stages + 1))
    if kind == "long":
        calls = np.arange(max(int(size), 3))
        births = np.full(len(calls) - 1, len(calls) * rng.uniform(0.1, 0.6) / on)
        return BirthDeath(births, calls[1:] / on, calls * peak)
    states = int(rng.integers(3, 6))
    if kind == "birth-death":
        births, deaths = 10 ** rng.uniform(-1, 1, (2, states - 1)) / on
        return BirthDeath(births, deaths, rates(states), count=count(states))
    moves = 10 ** rng.uniform(-1, 1, (states, states)) * (rng.random((states, states)) < 0.5)
    moves = (moves * (1 - np.eye(states)) + np.roll(np.eye(states), 1, axis=1)) / on
    return MarkovSource(moves - np.diag(moves.sum(axis=1)), rates(states), count=count(states))


def levels_for(system, answer):
    """From 0 to the buffer, or far into the tail."""
    buffer = getattr(system, "buffer", math.inf)
    top = buffer if buffer < math.inf else 30 / (answer.measures.decay_rate or 1.0)
    return top * np.array([0, 1e-4, 1e-2, 0.1, 0.4, 0.8, 0.999, 1])


def figures(system, answer, levels):
    """Name and value of every figure, in turn: an error estimate covers those before it."""
    for name, value in vars(answer.measures).items():
        if name != "state_probabilities":
            yield name, value
    curves = answer.curves(levels)
    yield from ((name, getattr(curves, name)) for name in ("pdf", "cdf", "ccdf"))
    yield "moments", answer.moments(4)
    yield "quantiles", answer.quantiles(SHARES)
    speed = (system if hasattr(system, "link") else system.large()).link.capacity
    cdf, ccdf = system.delay().tails(levels[:-1] / speed)
    yield from (("delay cdf", cdf), ("delay ccdf", ccdf))


def relative_error(value, truth):
    if value is None or truth is None:
        return 0.0 if value is truth else math.inf
    value, truth = np.atleast_1d(value, truth)
    return float((abs(value - truth) / np.maximum(np.maximum(value, truth), FLOOR)).max())


def compare(system, large=None):
    """For each figure of the large route: its name, its error by the dense one, and the estimate.

    Both errors are relative. The dense route's own estimate is added to that of the large one.
    """
    dense, large = system.solve(), large or system.large()
    levels, answer = levels_for(system, dense), large.solve()
    pairs = zip(figures(large, answer, levels), figures(system, dense, levels), strict=True)
    for (name, value), (_, truth) in pairs:
        estimate = answer.diagnostics.error_estimate + dense.diagnostics.error_estimate
        yield name, relative_error(value, truth), estimate


def unsafe_bounds(system):
    """The figures whose bound is missing, or on the wrong side of the dense one."""
    bounded, dense = system.large(bound=True), system.solve()
    levels, slack = levels_for(system, dense), max(dense.diagnostics.error_estimate, 1e-12)
    pairs = zip(
        figures(bounded, bounded.solve(), levels), figures(system, dense, levels), strict=True
    )
    return [
        name
        for (name, bound), (_, truth) in pairs
        if name in _SIDES
        and truth is not None
        and (bound is None or not np.all(_SIDES[name] * (bound - truth) >= -slack * abs(truth)))
    ]
