"""The grid of a solve's curves, and the scale of its Psi."""

import numpy as np
import pytest

from tests.support.operations import ON_OFF, ask


@pytest.mark.parametrize("buffer", [None, 1000])
def test_the_default_grid_passes_through_every_threshold(buffer):
    levels = [0.3337, 0.3338, 1.7, 900]
    model = ON_OFF | {"buffer": buffer, "thresholds": [{"level": level} for level in levels]}
    grid = ask("solve", {"model": model})["curves"]["levels"]
    assert (len(grid), grid[0], grid) == (200, 0, sorted(set(grid)))
    assert set(levels) <= set(grid)
    chosen = ask("solve", {"model": model, "curves": {"max_level": 199}})
    assert chosen["curves"]["levels"] == [*range(200)]


def test_the_psi_of_a_solve_is_that_of_a_first_return_scaled_by_the_rates():
    rates = np.array([-3, -0.5, 2, 0.7])
    model = {"generator": (1 - np.eye(4)).tolist(), "rates": rates.tolist()}
    scaled = ask("solve", {"model": model})["regimes"][0]["forward"]["Psi"]
    returns = np.array(ask("first-return", {"model": model})["Psi"])
    assert returns.sum(axis=1) == pytest.approx(1)
    assert np.array(scaled) == pytest.approx(returns * rates[2:, None] / -rates[:2], rel=1e-10)
