import math

import numpy as np
import pytest

from fluidq.solver.sources.periods import MeanAndCv


@pytest.mark.parametrize("cv", [0.1, 0.3, 0.5, 1 / math.sqrt(3), 0.9, 1, 1.01, 4, 300])
def test_a_period_has_its_mean_and_cv_with_the_fewest_phases(cv):
    initial, moves, exits = MeanAndCv(2.5, cv).phases()
    sojourns = np.linalg.inv(np.diag(moves.sum(axis=1) + exits) - moves)
    first, second = (initial @ sojourns).sum(), 2 * (initial @ sojourns @ sojourns).sum()
    assert (first, math.sqrt(second / first**2 - 1)) == pytest.approx((2.5, cv), rel=1e-9)
    # No law of n phases has a squared cv below 1/n (Aldous and Shepp, 1987).
    assert len(initial) == (2 if cv > 1 else math.ceil(round(1 / cv**2, 9)))
