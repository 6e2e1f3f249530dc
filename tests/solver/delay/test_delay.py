import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fluidq.solver import (
    FluidModel,
    InvalidModelError,
    Threshold,
    UnstableModelError,
    UnsupportedError,
    solve,
)
from fluidq.solver.delay import delay
from tests.solver.passage.models import FOUR, OTHER_FOUR, three_regimes

ON_OFF = [[-1, 1], [3, -3]]


def test_an_on_off_source_waits_an_exponential_time():
    """Every drop waits. The level's decay rate is 3/(6 − 2) − 1/2, and it is served at 2."""
    answer, times = delay(FluidModel(ON_OFF, inflow=[0, 6], outflow=2)), np.array([0, 1, 83, 900])
    assert answer.mean == pytest.approx(2, rel=1e-13)
    assert_allclose(answer.ccdf(times), np.exp(-times / 2), rtol=1e-11)
    assert_allclose(answer.cdf(times), -np.expm1(-times / 2), rtol=1e-11)
    shares = np.array([0, 1e-3, 0.5, 1 - 1e-15])
    assert_allclose(answer.quantiles(shares), -2 * np.log1p(-shares), rtol=1e-11)
    assert answer.quantiles(1) == math.inf
    assert (answer.cdf(-1), answer.ccdf(-1)) == (0, 1)


def test_the_atom_of_a_full_buffer_is_not_missed_by_rounding():
    answer = delay(FluidModel(ON_OFF, inflow=[0, 1.4], outflow=0.7, buffer=2.1))
    measures = answer.solution.measures
    atom = 0.7 * measures.prob_full / measures.throughput
    assert 0.7 * 3 < 2.1
    assert_allclose(answer.ccdf([3 - 1e-12, 3, 1e308]), [atom, 0, 0], rtol=1e-7)
    assert answer.quantiles([1 - atom / 2, 1]).tolist() == [2.1 / 0.7] * 2


@pytest.mark.parametrize(
    "model",
    [three_regimes(), FluidModel(FOUR, inflow=[1, 3, 0, 2], outflow=[4, 0, 2, 2])],
    ids=["thresholds", "modulated"],
)
def test_a_quantile_is_the_least_delay_that_reaches_its_probability(model):
    answer, shares = delay(model), np.linspace(0.005, 0.995, 100)
    times = answer.quantiles(shares)
    assert (answer.cdf(times) >= shares - 1e-12).all()
    assert (answer.cdf(times - 1e-8) < shares).all()
    assert_allclose(sum(answer.tails(times)), 1, rtol=1e-13)


def birth_death(size, up, down):
    return np.diag(np.full(size - 1, up), 1) + np.diag(np.full(size - 1, down), -1)


@pytest.mark.parametrize(
    ("generator", "outflow", "inflow", "e_folds"),
    [
        (FOUR, [0, 1, 3, 2.5], 1, 42),
        (FOUR, [0, 1 - 1e-9, 3, 2.5], 1, 42),
        ([[-1, 1], [1, -1]], [0, 2], 1 - 1e-6, 42),
        (1 - np.eye(60), np.arange(60.0), 24.5, 42),
    ],
    ids=["plain", "stiff", "heavy load", "many states"],
)
def test_with_a_constant_inflow_a_leaving_drop_is_as_old_as_the_level_tells(
    generator, outflow, inflow, e_folds
):
    model = FluidModel(generator, inflow=inflow, outflow=outflow)
    solution = solve(model)
    times = np.array([0, 1e-3, 1, e_folds]) / solution.measures.decay_rate / inflow
    by_state = solution.curves(inflow * times, per_state=True).per_state.ccdf
    assert_allclose(delay(model, solution).ccdf(times), by_state @ outflow / inflow, rtol=1e-8)


def test_an_outflow_that_barely_varies_gives_the_constant_one():
    fields = {"inflow": [0, 2.5, 1, 5], "generator_at_empty": OTHER_FOUR}
    constant = delay(FluidModel(FOUR, outflow=2, **fields))
    varying = delay(FluidModel(FOUR, outflow=2 + 1e-13 * np.arange(4), **fields))
    times = [0, 0.1, 2, 60]
    assert 0 < constant.ccdf(60) < 1e-18
    assert_allclose(varying.tails(times), constant.tails(times), rtol=1e-9)


def test_the_tail_of_sources_on_an_independent_server_integrates_to_the_mean():
    sources, server = birth_death(80, 1.0, 1.2), [[0, 1], [0.5, 0]]
    generator = np.kron(sources, np.eye(2)) + np.kron(np.eye(80), server)
    flows = {"inflow": np.repeat(np.arange(80.0), 2), "outflow": np.tile([0, 20.5], 80)}
    answer = delay(FluidModel(generator, **flows))
    times = np.exp(np.arange(-30, 12, 0.2))
    assert 0.2 * times @ answer.ccdf(times) == pytest.approx(answer.mean, rel=1e-10)


@pytest.mark.parametrize("outflow", [2, [2, 3]])
def test_a_queue_that_never_builds_has_no_delay(outflow):
    answer = delay(FluidModel(ON_OFF, inflow=[1, 2], outflow=outflow))
    assert (answer.mean, answer.ccdf(0), answer.cdf(0)) == (0, 0, pytest.approx(1))
    assert answer.quantiles([0.5, 1]).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"inflow": None, "outflow": None, "rates": [-1, 1]}, ("rates",)),
        ({"variances": 1}, ("variances",)),
        ({"thresholds": [Threshold(1, variances=1)]}, ("thresholds", 0, "variances")),
        ({"thresholds": [Threshold(1, outflow=1.5)]}, ("thresholds",)),
        ({"outflow": [1, 1.5], "buffer": 4}, ("buffer",)),
    ],
)
def test_other_models_are_refused_with_what_is_supported(fields, path):
    with pytest.raises(UnsupportedError, match="is available for") as caught:
        delay(FluidModel(ON_OFF, **{"inflow": [0, 2], "outflow": 1} | fields))
    assert caught.value.path == path


def test_a_queue_with_no_steady_stream_has_no_delay_to_give():
    with pytest.raises(UnstableModelError):
        delay(FluidModel(ON_OFF, inflow=[0, 9], outflow=1))
    with pytest.raises(InvalidModelError, match="No fluid"):
        delay(FluidModel(ON_OFF, inflow=0, outflow=1))
