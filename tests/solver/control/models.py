"""Models with switches that the tests share."""

from dataclasses import replace

import numpy as np

from fluidq.solver import FluidModel, Threshold
from tests.solver.transient.simulation import random_flows

SOURCE = np.array([[-1.0, 1.0], [2.0, -2.0]])

SAWTOOTH = FluidModel(np.zeros((2, 2)), [2, -1], buffer=6, on_full={0: 1}, on_empty={1: 0})
"""Up in 3 units of time and down in 6, for ever."""


def hysteresis(slow=1.2, fast=2.4, down=1.0, up=4.0, **fields):
    """An on-off source whose server is fast from the level `up` until the level `down`."""
    return FluidModel(
        np.kron(np.eye(2), SOURCE),
        inflow=[0.2, 5, 0.2, 5],
        outflow=[slow, slow, fast, fast],
        states=["off slow", "on slow", "off fast", "on fast"],
        thresholds=[
            Threshold(down, on_fall={"off fast": "off slow", "on fast": "on slow"}),
            Threshold(up, on_rise={"on slow": "on fast"}),
        ],
        **fields,
    )


def random_switches(seed, *, finite=None):
    """`random_flows` with a switch at most borders, half of them random ones."""
    model, rng = random_flows(seed, finite=finite), np.random.default_rng([seed, 1])

    def switch():
        rows = np.eye(model.size)[rng.integers(model.size, size=(2, model.size))]
        return rng.choice([rows[0], rows[0], rows.mean(axis=0), np.eye(model.size)])

    thresholds = [replace(each, on_rise=switch(), on_fall=switch()) for each in model.thresholds]
    on_full = switch() if np.isfinite(model.buffer) else None
    return replace(model, thresholds=thresholds, on_empty=switch(), on_full=on_full)
