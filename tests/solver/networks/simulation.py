"""An event simulation of each buffer by itself: it knows nothing of sums of backlogs."""

import numpy as np

from fluidq.solver.linalg.stationary_vector import stationary_vectors

PATHS, EVENTS, SAMPLES = 120, 2500, 1500


def priority_flows(rates, capacity):
    """By class: inflow and outflow, given each path's state and backlogs."""

    def flows(states, backlogs):
        inflow, outflow, left = rates[:, states], np.zeros_like(backlogs), capacity[states]
        for k in range(len(rates)):
            outflow[k] = np.where(backlogs[k] > 0, left, np.minimum(inflow[k], left))
            left = left - outflow[k]
        return inflow, outflow

    return flows


def tandem_flows(rates, capacities):
    def flows(states, backlogs):
        passing = [rates[states]]
        for backlog, capacity in zip(backlogs, capacities, strict=True):
            passing.append(np.where(backlog > 0, capacity, np.minimum(passing[-1], capacity)))
        return np.array(passing[:-1]), np.array(passing[1:])

    return flows


def simulate(generator, flows, parts, seed):
    """By part, path and sample: backlogs at even times, and the delays of evenly spaced drops."""
    dice, leaving = np.random.default_rng(seed), -generator.diagonal()
    targets = (generator.clip(min=0) / leaving[:, None]).cumsum(axis=1)
    states = dice.choice(len(generator), PATHS, p=stationary_vectors(generator)[0])
    times = np.zeros((EVENTS, PATHS))
    held, arrived, departed = np.zeros((3, EVENTS, parts, PATHS))
    for event in range(1, EVENTS):
        inflow, outflow = flows(states, backlogs := held[event - 1])
        falling = (outflow > inflow) & (backlogs > 0)
        emptying = np.where(falling, backlogs, np.inf) / np.where(falling, outflow - inflow, 1)
        jump = dice.exponential(size=PATHS) / leaving[states]
        step = np.minimum(jump, emptying.min(axis=0))
        held[event] = np.where(emptying <= step, 0.0, backlogs + step * (inflow - outflow))
        times[event] = times[event - 1] + step
        arrived[event] = arrived[event - 1] + step * inflow
        departed[event] = departed[event - 1] + step * outflow
        following = (dice.random(PATHS)[:, None] > targets[states, :-1]).sum(axis=1)
        states = np.where(jump == step, following, states)
    shares = np.linspace(0.15, 0.95, SAMPLES)
    levels, delays = np.zeros((2, parts, PATHS, SAMPLES))
    for part, path in np.ndindex(parts, PATHS):
        clock, came, went = times[:, path], arrived[:, part, path], departed[:, part, path]
        levels[part, path] = np.interp(shares * times[-1].min(), clock, held[:, part, path])
        drops = shares * departed[-1, part].min()
        delays[part, path] = np.interp(drops, went, clock) - np.interp(drops, came, clock)
    return levels, delays


def agrees(samples, expected):
    """Within 4.5 standard errors of the mean over the paths, or a few samples."""
    by_path = samples.mean(axis=1)
    allowed = 4.5 * by_path.std(ddof=1) / np.sqrt(len(by_path)) + 20 / samples.size
    return abs(by_path.mean() - expected) <= allowed
