"""A drift that is negligible on the model's own scale counts as none, in every operation."""

import numpy as np
import pytest

from fluidq.solver import FluidModel, NumericalFailureError, solve
from fluidq.solver.passage import passage
from fluidq.solver.transient import transient

CHAIN = np.array([[-1, 0.5, 0.5], [2, -3, 1], [1, 1, -2]])


def figures(model):
    journey = passage(model, 1, 0, lower=0, times=[1, 2])
    (point,) = transient(model, [2], start_level=1, start_state=0).points
    measures = solve(model).measures
    return [*journey.cdf, point.mean, point.prob_empty, measures.mean, measures.prob_empty]


@pytest.mark.parametrize("variance", [0, 1])
@pytest.mark.parametrize("drift", [1e-40, -1e-200, 1e-305])
def test_it_gives_the_answers_of_zero_drift(drift, variance):
    tiny, none = (FluidModel(CHAIN, [r, -1.5, 1], variances=[0, variance, 0]) for r in (drift, 0))
    assert figures(tiny) == figures(none)


def test_a_small_unit_is_not_taken_for_a_negligible_drift():
    small = solve(FluidModel([[-1, 1], [3, -3]], [-1e-100, 1e-100]))
    assert small.measures.mean == pytest.approx(0.25e-100, rel=1e-12, abs=0)


def test_a_slow_drift_that_lasts_as_long_is_kept():
    """A rise of mean 1 at a crawl, and then a fall of mean 3, as in an M/M/1 queue's workload."""
    crawl = solve(FluidModel([[-1e-40, 1e-40], [1, -1]], [1e-40, -3]))
    assert crawl.measures.decay_rate == pytest.approx(1 - 1 / 3, rel=1e-12)


def test_a_state_that_is_left_at_once_gives_the_passage_without_it():
    chain = np.array([[0, 1e200, 0], [2, 0, 1], [1, 1, 0]])
    fleeting, absent = FluidModel(chain, [1, -1.5, 1]), FluidModel([[0, 1], [2, 0]], [-1.5, 1])
    found, known = (passage(model, 1, 0, lower=0, times=[1, 2]).cdf for model in (fleeting, absent))
    assert found == pytest.approx(known, rel=1e-8)
    with pytest.raises(NumericalFailureError, match="floating point"):
        passage(FluidModel(chain, [1, -1.5, 1], variances=[0, 1, 0]), 1, 0, lower=0, times=[1])
