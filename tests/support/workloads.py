"""Requests for tests of the service. Each call gives one that no cache has seen."""

import itertools
import math

import numpy as np

_serial = itertools.count(1)


def small_solve():
    """An on-off source whose mean level `exact_mean` knows."""
    speed = 1 + next(_serial) / 1024
    return {"model": {"generator": [[-1, 1], [3, -3]], "rates": [-speed, speed]}}


def exact_mean(request):
    """P(X > x) = exp(−2x/speed)/2, so the mean is speed/4."""
    return request["model"]["rates"][1] / 4


def is_right(request, answer):
    return math.isclose(answer["measures"]["mean"], exact_mean(request), rel_tol=1e-10)


def lumpable_solve(states):
    """The source of `small_solve` with each state split into many: dense, with the same mean."""
    half = states // 2
    rates = np.random.default_rng(states).uniform(0.5, 1.5, (2, half, 2, half))
    for source, target, total in ((0, 1, 1), (1, 0, 3)):
        block = rates[source, :, target]
        block *= total / block.sum(axis=1, keepdims=True)
    # Interleaved, so that state 1 is an on-state here too.
    generator = rates.transpose(1, 0, 3, 2).reshape(2 * half, 2 * half).copy()
    np.fill_diagonal(generator, 0)
    drifts = small_solve()["model"]["rates"] * half
    return {"model": {"generator": generator.tolist(), "rates": drifts}}


def slow_sweep(points=1000, states=200):
    """A short body and a long task with progress. By default it outlasts any test."""
    steps = [
        {"from": state, "to": (state + jump) % states, "rate": 1}
        for state in range(states)
        for jump in (1, 7)
    ]
    model = {"transitions": steps, "rates": -1 - next(_serial) / 1024, "variances": 1}
    values = [1 + point / points for point in range(points)]
    return {"model": model, "vary": "/variances", "values": values}


def is_right_sweep(request, answer):
    """All states move alike, so the level is a reflected Brownian motion with mean σ²/(2|r|)."""
    exact = [variance / (-2 * request["model"]["rates"]) for variance in request["values"]]
    means = [point["measures"]["mean"] for point in answer["points"]]
    return len(means) == len(exact) and np.allclose(means, exact, rtol=1e-9, atol=0)
