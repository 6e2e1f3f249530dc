import numpy as np
import pytest

from fluidq.solver import FluidModel, solve
from fluidq.solver.systems import Tcp


@pytest.mark.parametrize("capacity", [2.5, 3, 4.2])
def test_five_windows_are_resings_matrices(capacity):
    growing = [
        [-1, 1, 0, 0, 0],
        [0, -1, 1, 0, 0],
        [0, 0, -1, 1, 0],
        [0, 0, 0, -1, 1],
        [0, 0, 0, 0, 0],
    ]
    halving = [
        [0, 0, 0, 0, 0],
        [0, 0, 0, 0, 0],
        [2, 0, -2, 0, 0],
        [0, 2, 0, -2, 0],
        [0, 2, 0, 0, -2],
    ]
    rates = np.arange(1, 6) - capacity
    known = solve(FluidModel(growing, rates, buffer=1, generator_at_full=halving))
    found = Tcp(5, 1, capacity, increase_rate=1, decrease_rate=2, buffer=1).solve()
    curves = [item.curves([0, 0.5, 1], per_state=True).per_state.cdf for item in (found, known)]
    np.testing.assert_allclose(*curves, rtol=1e-12)
    served = capacity + known.masses[0].per_state @ rates
    assert found.measures.throughput == pytest.approx(served)
    assert found.measures.utilisation == pytest.approx(served / capacity)


def test_a_tiny_buffer_leaves_the_sawtooth_of_the_window():
    # Window 1 lasts 1/3 and is served in full; window 2 lasts 1/2 and loses 0.5 of its 2.
    found = Tcp(2, 1, 1.5, increase_rate=3, decrease_rate=2, buffer=1e-10).solve().measures
    assert found.state_probabilities == pytest.approx([0.4, 0.6])
    assert (found.throughput, found.loss_ratio) == pytest.approx((1.3, 0.3 / 1.6))


@pytest.mark.parametrize(
    ("capacity", "window", "level", "utilisation"), [(0.5, 0, 3, 1), (1, 0, 3, 1), (8, 3, 0, 0.5)]
)
def test_a_window_that_cannot_adapt_settles_at_one_end(capacity, window, level, utilisation):
    found = Tcp(4, 1, capacity, 1, 1, buffer=3).solve().measures
    assert (found.state_probabilities[window], found.mean) == pytest.approx((1, level))
    assert found.utilisation == pytest.approx(utilisation)


def test_a_window_that_fills_the_link_as_a_decimal_has_no_drift():
    assert Tcp(5, 0.1, 0.3, 1, 1, buffer=1).matrix_form().regimes[0].rates[2] == 0
