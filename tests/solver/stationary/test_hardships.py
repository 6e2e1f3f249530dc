"""One closed form, or a second route, for each kind of model that needs special care."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fluidq.solver import FluidModel, NumericalFailureError, Threshold, solve, solve_buffers
from fluidq.solver.regime.censoring import censor
from fluidq.solver.regime.doubling import infinite_doubling
from fluidq.solver.regime.riccati_shortcut import riccati_doubling

ON_OFF = [[-1, 1], [2, -2]]
SYMMETRIC = [[-1, 1], [1, -1]]


@pytest.mark.parametrize("depth", [50, 1000, 1e6])
def test_wells_of_unequal_depth(depth):
    """The density is e⁻ˣ up to the barrier and rises as eˣ for one unit longer than it fell."""
    barrier = [Threshold(depth, rates=1)]
    model = FluidModel([[0]], -1, variances=2, thresholds=barrier, buffer=2 * depth + 1)
    assert solve(model).curves([depth]).ccdf[0] == pytest.approx(math.e / (1 + math.e), rel=1e-8)


def test_very_deep_wells_come_with_an_estimate_that_covers_their_error():
    barrier = [Threshold(1e8, rates=[-1, 2])]
    solution = solve(FluidModel(SYMMETRIC, [-2, 1], thresholds=barrier, buffer=2e8))
    assert [warning.code for warning in solution.warnings] == ["ill_conditioned"]
    assert solution.measures.mean == pytest.approx(1e8, rel=solution.diagnostics.error_estimate)


def test_equal_stages_have_one_value_on_the_diagonal_of_k():
    """Each Brownian stage falls until it is left, at the root of 0.35·k² + 0.3·k − 1.7 = 0."""
    inside, at_empty = 1.7 * np.eye(9, k=1), np.roll(np.eye(9), 1, axis=1)
    model = FluidModel(inside, -0.3, variances=[*[0.7] * 8, 0], generator_at_empty=at_empty)
    (value,) = set(solve(model).regimes[0].forward.K.diagonal())
    assert value == pytest.approx(min(np.roots([0.35, 0.3, -1.7])), rel=1e-12)


def test_wells_that_hang_on_the_last_digit_are_refused():
    barrier = [Threshold(1e13, rates=[-1, 2])]
    with pytest.raises(NumericalFailureError, match="several places"):
        solve(FluidModel(SYMMETRIC, [-2, 1], thresholds=barrier, buffer=2e13))


def test_a_faint_drift_survives_beside_a_stiff_state():
    """A state that is never entered sets the thin slab, 1e12 times thinner than the decay."""
    model = FluidModel([[0, 0], [1, -1]], [-1, 1], variances=[2, 1e-12])
    assert_allclose(solve(model).curves([1, 40]).ccdf, np.exp([-1, -40]), rtol=1e-11)


def test_a_nearly_critical_load_is_warned_of_and_then_refused():
    close = solve(FluidModel(SYMMETRIC, [-1, 1 - 2**-27]))
    assert [warning.code for warning in close.warnings] == ["ill_conditioned"]
    assert close.measures.decay_rate == pytest.approx(1 / (2**27 - 1), rel=1e-12, abs=0)
    with pytest.raises(NumericalFailureError, match="near zero"):
        solve(FluidModel(SYMMETRIC, [-1, 1 - 2**-43]))


@pytest.mark.parametrize("level", [1e-3, 0.02, 0.3, 3.0])
def test_a_far_stage_is_accurate_beside_the_border(level):
    """Stage k of a rise from 0 has a Poisson density."""
    stages = 50
    # The fall that follows goes on to level 0, where the first stage starts again.
    inside, at_empty = np.eye(stages + 1, k=1), np.roll(np.eye(stages + 1), 1, axis=1)
    model = FluidModel(inside, [*[1] * stages, -1], generator_at_empty=at_empty)
    density = solve(model).curves([0, level], per_state=True).per_state.pdf
    poisson = [math.exp(-level) * level**k / math.factorial(k) for k in range(stages)]
    assert_allclose(density[1, :stages], density[0, 0] * np.array(poisson), rtol=1e-9)


@pytest.mark.parametrize("unit", [1e-200, 1e-100, 1e100])
def test_the_mean_follows_extreme_units(unit):
    mean = solve(FluidModel(ON_OFF, [-unit, unit])).measures.mean
    assert mean == pytest.approx(2 / 3 * unit, rel=1e-12, abs=0)


def test_a_buffer_at_the_end_of_the_floats_is_never_full():
    measures = solve(FluidModel(ON_OFF, [-1, 1], buffer=1e300)).measures
    assert (measures.variance, measures.prob_full) == (pytest.approx(8 / 9), 0)


@pytest.mark.parametrize("buffer", [math.inf, 1e5])
def test_the_last_quantile_lies_beyond_what_underflows(buffer):
    model = FluidModel(ON_OFF, [-1, 1], thresholds=[Threshold(1e3), Threshold(1e4)], buffer=buffer)
    assert solve(model).quantiles([1]).tolist() == [buffer]


def test_the_last_quantile_stops_where_nothing_rises():
    model = FluidModel(ON_OFF, [-1, 1], thresholds=[Threshold(1e3), Threshold(1e4, rates=-1)])
    assert solve(model).quantiles([1]).tolist() == [1e4]


def large_model(kind):
    rng, size = np.random.default_rng(1), 80
    if kind == "dense":
        rates = rng.normal(-0.4, 1, size) * (rng.random(size) < 0.9)
        return FluidModel(rng.random((size, size)) * (1 - np.eye(size)), rates)
    active = np.arange(size)
    return FluidModel(np.diag(0.4 * active[:0:-1], 1) + np.diag(active[1:], -1), active - 30.0)


@pytest.mark.parametrize("kind", ["dense", "sparse"])
def test_the_riccati_shortcut_agrees_with_slabs(kind):
    model = large_model(kind)
    (regime,) = model.regimes
    censored = censor(regime.generator[None], regime.rates[None], regime.variances[None])
    with np.errstate(all="ignore"):
        quick, careful = riccati_doubling(censored), infinite_doubling(censored)
    assert_allclose(quick.slab.back_down, careful.slab.back_down, rtol=1e-10)

    # A buffer that is never reached takes the careful route to the same distribution.
    solution = solve(model)
    levels = np.array([0, 0.01, 1, 100]) / solution.measures.decay_rate
    bounded = solve(FluidModel(model.generator, model.rates, buffer=4 * levels[-1]))
    got, want = (each.curves(levels, per_state=True).per_state for each in (solution, bounded))
    assert_allclose([got.pdf, got.cdf, got.ccdf], [want.pdf, want.cdf, want.ccdf], rtol=1e-9)


def test_a_sweep_gives_an_error_for_a_bad_or_doubtful_size_only():
    sizes = [4, -1, 1e9, 1, 2.5, 3, math.nan]
    found = list(solve_buffers(FluidModel(SYMMETRIC, [-1, 1]), sizes))
    codes = [getattr(each, "code", None) for each in found]
    assert codes == [None, "invalid_model", "numerical_failure", None, None, None, "invalid_model"]
    for index in (0, 3, 4, 5):
        assert found[index].prob_full == pytest.approx(1 / (2 + 2 * sizes[index]), rel=1e-12)
