"""The age process against the phase-type delay, which shares no step with it after the solve."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fluidq.solver import FluidModel, solve
from fluidq.solver.delay.age_process import age_tails
from fluidq.solver.delay.modulated_server import modulated_tails
from fluidq.solver.systems import Multiplexer, OnOff
from tests.solver.passage.models import FOUR


def random_side(rng):
    size = rng.integers(2, 5)
    jumps = rng.random((size, size)) * 10 ** rng.uniform(-2, 2, (size, 1)) * (1 - np.eye(size))
    # Whole rates, so that some are zero and some tie with the other side's.
    return jumps, np.append(rng.integers(0, 4, size - 1), rng.integers(1, 6))


def random_link(seed):
    rng = np.random.default_rng(seed)
    while True:
        (sources, inflow), (server, outflow) = random_side(rng), random_side(rng)
        generator = np.kron(sources, np.eye(len(server))) + np.kron(np.eye(len(sources)), server)
        flows = {"inflow": inflow.repeat(len(server)), "outflow": np.tile(outflow, len(sources))}
        model = FluidModel(generator, buffer=1, **flows)
        drift = solve(model).measures.state_probabilities @ model.regimes[0].rates
        if drift < -0.01 and inflow.max() > outflow.min():
            return FluidModel(generator, **flows)


def both_routes(model):
    solution, regime = solve(model), model.regimes[0]
    arrivals = regime.inflow / solution.measures.throughput
    no_wait = solution.masses[0].per_state @ arrivals
    by_phases = modulated_tails(solution, arrivals, regime.outflow, no_wait)
    return age_tails(solution, arrivals, no_wait), by_phases, solution


@pytest.mark.parametrize("seed", range(40))
def test_both_tails_agree_to_their_own_size(seed):
    by_age, by_phases, solution = both_routes(random_link(seed))
    typical = solution.measures.mean_delay / by_phases(np.zeros(1))[1]
    times = typical * np.array([0, 1e-6, 0.1, 1, 10, 100])
    assert_allclose(by_age(times), by_phases(times), rtol=1e-9, atol=1e-250)


def test_rates_that_balance_as_decimals_do_not_hide_the_independence():
    link = Multiplexer([OnOff(0.1, 1, 2.5, count=8)], capacity=OnOff(0.3, 4, 1, count=3))
    by_age, by_phases, _ = both_routes(link.matrix_form())
    times = np.array([0.1, 1, 30])
    assert_allclose(by_age(times), by_phases(times), rtol=1e-9)


def test_a_server_that_moves_with_the_sources_is_left_to_the_other_route():
    model = FluidModel(FOUR, inflow=[0, 2.5, 1, 5], outflow=[3, 4, 2, 3.5])
    assert both_routes(model)[0] is None
