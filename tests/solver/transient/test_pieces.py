"""A wide regime of many states is left in pieces, and must give what its few true states give."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fluidq.solver import Threshold
from fluidq.solver.passage.domain import cut
from fluidq.solver.transient import piece_iteration, transforms
from tests.solver.passage.test_many_states import with_a_bystander

LEVELS, COUNT = np.array([1e-6, 3, 11.3, 20, 39.99]), 24
S = 1.5 + 0.7j * np.arange(4)


def figures(count, variances, start, switched):
    """By abscissa: the four measures, the tails, and the chance of each of the four true states."""

    def switch(old, new):
        return {old * count + k: new * count + k for k in range(count)}

    marks = [Threshold(20, on_rise=switch(1, 2), on_fall=switch(3, 0))] if switched else []
    model = with_a_bystander(variances, count, buffer=40, thresholds=marks)
    domain = cut(model, 0.0, start, 40.0, np.eye(4 * count)[count], 0.0)
    with np.errstate(all="ignore"):
        found = transforms.Transforms(domain, LEVELS, 0.0)(S, np.arange(9 + 4 * count))
    return np.hstack((found[:, :9], found[:, 9:].reshape(len(S), 4, count).sum(axis=-1)))


@pytest.fixture
def outcomes(monkeypatch):
    """Whether each series over pieces settled."""
    settled = []

    def watched(*arguments):
        found = piece_iteration.iterate(*arguments)
        settled.append(found is not None)
        return found

    monkeypatch.setattr(transforms, "iterate", watched)
    return settled


@pytest.mark.parametrize(
    "case",
    [
        ([0.2, 1, 0.3, 1], 0.0, False),
        ([0, 0, 0.3, 1], 0.01, False),
        ([0, 0, 0, 0], 25.0, False),
        ([0, 0, 0, 0], 0.0, True),
        ([0, 0, 0, 0], 40.0, True),
    ],
)
def test_pieces_keep_the_digits_of_tiny_figures(case, outcomes):
    expected = figures(1, *case)
    assert not outcomes
    assert_allclose(figures(COUNT, *case), expected, rtol=2e-12)
    assert set(outcomes) == {True}
    assert abs(expected).min() < 1e-12


def test_a_series_that_does_not_settle_gives_way_to_doubling(outcomes, monkeypatch):
    """With no part of an entry counted as small, it cannot settle."""
    monkeypatch.setattr(piece_iteration, "NEGLIGIBLE", -np.inf)
    case = [0.2, 1, 0.3, 1], 0.0, False
    assert_allclose(figures(COUNT, *case), figures(1, *case), rtol=2e-12)
    assert set(outcomes) == {False}
