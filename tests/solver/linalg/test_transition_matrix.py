"""exp(Qt) and its integral, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from fluidq.solver.linalg.transition_matrix import transition_matrix, transitions_and_rewards


@pytest.mark.parametrize("time", [0.01, 3, 80])
def test_a_poisson_count_is_right_in_every_entry(time):
    found = transition_matrix(np.eye(41, k=1), time)[0]
    assert_allclose(found[:-1], stats.poisson(time).pmf(range(40)), rtol=1e-11)


@pytest.mark.parametrize("time", [0, 0.5, 1e15])
def test_rewards_add_up_over_any_time(time):
    moves, earned = transitions_and_rewards(np.array([[0, 1.0], [3, 0]]), np.array([0, 8.0]), time)
    settled = -np.expm1(-4 * time)
    assert_allclose([moves[0, 1], earned[0]], [settled / 4, 2 * time - settled / 2], rtol=1e-13)
