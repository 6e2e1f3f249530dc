"""Sample paths that are read at given times, and seeded first-order models to run them on."""

import numpy as np

from fluidq.solver import FluidModel, Threshold
from tests.solver.passage.simulation import Paths


def random_flows(seed, *, finite=None):
    """Up to three regimes, with zero rates, shared speeds and feedback at the borders."""
    rng = np.random.default_rng(seed)
    size = rng.integers(3, 6)

    def generator():
        ring = np.roll(np.eye(size), 1, axis=1)
        rates = rng.uniform(0.3, 2, (size, size)) * (ring + (rng.random((size, size)) < 0.4))
        return rates * (1 - np.eye(size))

    def sometimes(name):
        return {name: generator()} if rng.random() < 0.4 else {}

    def flows():
        inflow, outflow = rng.choice([0, 0.7, 2, 2, 3.1, 4], size), rng.choice([2, 2, 2.6], size)
        inflow[:2] = 0, 4
        return {"inflow": inflow, "outflow": outflow}

    levels = rng.uniform(0.4, 1.2, rng.integers(1, 4)).cumsum()
    thresholds = [
        Threshold(
            level,
            direction_at=rng.choice(["stay", "up", "down"], size).tolist(),
            **flows() | sometimes("generator") | sometimes("generator_at"),
        )
        for level in levels[:-1]
    ]
    bounded = rng.random() < 0.6 if finite is None else finite
    top = {"buffer": levels[-1], **sometimes("generator_at_full")} if bounded else {}
    fields = flows() | top | sometimes("generator_at_empty")
    return FluidModel(generator(), thresholds=thresholds, **fields)


def snapshots(model, level, law, times, count, seed=1):
    """By time and path: the level, the state, and the amount lost so far."""
    states = np.random.default_rng(seed + 1).choice(model.size, count, p=law)
    paths, running = Paths(model, level, states, count, seed), np.arange(count)
    found, clock, lost = np.zeros((3, len(times), count)), np.zeros(count), np.zeros(count)
    while running.size:
        level, state = paths.level, paths.state
        duration, _, speed = paths.advance()
        spilling = (level == model.buffer) * np.maximum(model.regimes[-1].rates[state], 0)
        for row, time in enumerate(times):
            now, since = (clock <= time) & (time < clock + duration), time - clock
            seen = np.array([level + speed * since, state, lost + spilling * since])
            found[:, row, running[now]] = seen[:, now]
        clock, lost = clock + duration, lost + spilling * duration
        going = clock <= max(times)
        paths.keep(going)
        running, clock, lost = running[going], clock[going], lost[going]
    return found
