"""Random models against seeded sample paths, and the conservation of fluid."""

import numpy as np
import pytest

from fluidq.solver import FluidModel
from fluidq.solver.transient import transient
from tests.solver.passage.models import FOUR, standard_errors
from tests.solver.transient.simulation import random_flows, snapshots

PATHS = 20_000


@pytest.mark.parametrize("seed", range(8))
def test_every_figure_agrees_with_sample_paths(seed):
    model, rng, times = random_flows(seed), np.random.default_rng(seed), [1.13, 3.7]
    borders, top = [border.level for border in model.borders], min(model.buffer, 3)
    start, law = rng.choice([*borders, rng.uniform(0, top)]), rng.dirichlet(np.ones(model.size))
    levels = np.append(borders, rng.uniform(0, top, 2))
    answer = transient(model, times, levels, start_level=start, start_state=law)
    paths = snapshots(model, start, law, times, PATHS)
    for point, level, state, lost in zip(answer.points, *paths, strict=True):
        events = [level[:, None] > levels, state[:, None] == range(model.size)]
        seen = np.column_stack([*events, level == 0, level == model.buffer]).mean(axis=0)
        chances = np.r_[
            point.ccdf, point.state_probabilities, point.prob_empty, point.prob_full or 0
        ]
        assert (
            abs(seen - chances) < 4 * np.sqrt(chances * (1 - chances) / PATHS) + 2 / PATHS
        ).all()
        assert standard_errors(level, point.mean) < 4
        assert not lost.any() or standard_errors(lost, point.lost) < 4


def test_fluid_is_conserved():
    """What is in the buffer is the start, plus the net drift, less the loss, plus the idle outflow.

    Only state 0 rests on the floor. The integral is split at the kinks.
    """
    rates, (nodes, weights) = np.array([-2, 0.25, 0.5, 1]), np.polynomial.legendre.leggauss(12)
    model, pieces = FluidModel(FOUR, rates, buffer=1), [(0, 1), (1, 1.5), (1.5, 2)]
    times = np.concatenate([low + (high - low) * (nodes + 1) / 2 for low, high in pieces])
    weights = np.concatenate([weights * (high - low) / 2 for low, high in pieces])
    *points, last = transient(model, [*times, 2], start_state=3).points
    growth = [point.state_probabilities @ rates + 2 * point.prob_empty for point in points]
    assert last.lost > 0.005
    assert last.mean + last.lost == pytest.approx(weights @ growth, rel=1e-7)
