"""Seeded sample paths against the solver, within four standard errors."""

import numpy as np
import pytest

from fluidq.solver import FluidModel, Threshold
from fluidq.solver.delay import delay
from fluidq.solver.passage import passage
from tests.solver.passage import simulation
from tests.solver.passage.models import FOUR, OTHER_FOUR, standard_errors, three_regimes

UNBOUNDED = FluidModel(FOUR, [-2, 0, -0.5, 2], generator_at_empty=OTHER_FOUR)
MODULATED = FluidModel(
    FOUR, inflow=[1, 3, 0, 2], outflow=[4, 0, 2, 2], generator_at_empty=OTHER_FOUR
)


def assert_agrees(model, level, state, lower, upper, spent, at_upper):
    durations = spent.sum(axis=1)
    times = durations.mean() * np.array([0.4, 0.7, 1, 1.5, 3])
    answer = passage(model, level, state, lower=lower, upper=upper, times=times)
    assert standard_errors(at_upper, answer.prob_upper or 0) < 4
    assert standard_errors(durations, answer.mean_time) < 4
    assert standard_errors(spent, answer.mean_time_by_state) < 4
    assert standard_errors(durations[:, None] <= times, answer.cdf) < 4
    for atom in answer.atoms:
        assert standard_errors(abs(durations - atom.time) < 1e-9, atom.probability) < 4


@pytest.mark.parametrize(
    "question",
    [
        (UNBOUNDED, 0, 3, 0, None),
        (UNBOUNDED, 1.5, 2, 0.5, None),
        (three_regimes(), 0, 0, None, 3),
        (three_regimes(), 3, 3, 0, None),
        (three_regimes(), 1, 2, 0.3, 2.6),
        (three_regimes(), 0.5, 3, 0, 2),
        (three_regimes(), 2, 0, None, 2),
    ],
    ids=["busy", "drain", "fill", "empty", "from a threshold", "to a threshold", "return"],
)
def test_first_order_passages(question):
    assert_agrees(*question, *simulation.first_order_passages(*question, count=50_000))


def test_brownian_passages_across_a_threshold():
    above = Threshold(1, rates=[-1.5, 0.5, -0.5, 1], variances=[1.5, 0.5, 0.5, 1])
    model = FluidModel(
        FOUR, [-1, 1, 0, 2], variances=[1, 0.5, 0, 1], thresholds=[above], variance_jump="ito"
    )
    question = (model, 0.8, 1, 0, 2)
    assert_agrees(*question, *simulation.brownian_passages(*question, count=8000, step=2e-3))


@pytest.mark.parametrize("model", [three_regimes(), MODULATED], ids=["thresholds", "modulated"])
def test_delays(model):
    delays = simulation.delays(model, count=200, events=5000, drops=4000)
    answer, times = delay(model), np.array([0, 0.2, 0.49, 0.5, 0.9, 1, 1.4])
    assert standard_errors(delays.mean(axis=1), answer.mean) < 4
    assert standard_errors((delays[..., None] <= times + 1e-9).mean(axis=1), answer.cdf(times)) < 4
