"""Models whose answer is known on paper."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fluidq.solver import solve, solve_buffers
from fluidq.solver.model import FluidModel, Threshold

ON_OFF = [[-1, 1], [2, -2]]


def same(found, expected):
    assert_allclose(found, expected, rtol=1e-10, atol=0)


def test_on_off_source_has_an_exponential_tail():
    """P(X > x) = ⅔·exp(−x)."""
    solution = solve(FluidModel(ON_OFF, [-1, 1]))
    levels = np.array([0, 1e-9, 1, 50, 600])
    curves = solution.curves(levels, per_state=True)
    same(curves.ccdf, 2 / 3 * np.exp(-levels))
    same(curves.cdf, 1 - 2 / 3 * np.exp(-levels))
    same(curves.per_state.pdf, np.outer(np.exp(-levels), [1 / 3, 1 / 3]))
    same(solution.masses[0].per_state, [1 / 3, 0])
    same(solution.moments(20), [2 / 3 * math.factorial(k) for k in range(1, 21)])
    same(solution.quantiles([0.2, 0.5, 1 - 2**-40]), [0, math.log(4 / 3), math.log(2**41 / 3)])
    same([solution.measures.variance, solution.measures.decay_rate], [8 / 9, 1])


def test_on_off_source_has_one_term():
    (regime,) = solve(FluidModel(ON_OFF, [-1, 1])).regimes
    term = regime.forward
    assert (list(term.states), list(term.other_states), regime.backward) == ([1], [0], None)
    same([term.pi.item(), term.K.item(), term.Psi.item()], [1 / 3, -1, 1])
    same(regime.mean_drift, -1 / 3)


def on_off_loss(buffer):
    return 1 / (6 * math.exp(buffer) - 3)


@pytest.mark.parametrize("buffer", [1e-7, 3, 40, 600])
def test_on_off_loss_is_right_to_its_own_size(buffer):
    measures = solve(FluidModel(ON_OFF, inflow=[0, 2], outflow=1, buffer=buffer)).measures
    loss = on_off_loss(buffer)
    same([measures.loss_rate, measures.prob_full], loss)
    same([measures.offered_rate, measures.throughput], [2 / 3, 2 / 3 - loss])
    same([measures.loss_ratio, measures.prob_empty], [1.5 * loss, 1 / 3 + loss])
    same(measures.mean_delay, measures.mean / (2 / 3 - loss))


def test_a_sweep_of_buffers_keeps_their_order():
    buffers = [40, 1e-7, 600, 3, 3]
    swept = solve_buffers(FluidModel(ON_OFF, [-1, 1], buffer=1), buffers)
    same([measures.loss_rate for measures in swept], list(map(on_off_loss, buffers)))


@pytest.mark.parametrize("buffer", [1e-7, 2, 1e9])
def test_zero_mean_drift_spreads_evenly(buffer):
    solution = solve(FluidModel([[-1, 1], [1, -1]], [-1, 1], buffer=buffer))
    same([mass.total for mass in solution.masses], 1 / (2 + 2 * buffer))
    same(solution.curves(np.linspace(0, buffer, 5)).pdf, 1 / (1 + buffer))
    same(solution.measures.mean, buffer / 2)


@pytest.mark.parametrize(("rate", "variance"), [(-1, 2), (-3e10, 2e16), (-1e-17, 2e-27)])
def test_reflected_brownian_motion_is_exponential(rate, variance):
    solution, mean = solve(FluidModel([[0]], [rate], variances=variance)), variance / (-2 * rate)
    multiples = np.array([1e-12, 1, 300])
    curves = solution.curves(mean * multiples)
    same(curves.cdf, -np.expm1(-multiples))
    same(curves.ccdf, np.exp(-multiples))
    same([solution.measures.mean, solution.measures.variance], [mean, mean**2])
    same(solution.quantiles([1e-30]), 1e-30 * mean)


@pytest.mark.parametrize("rate", [-100, -1e-9, 1e-9, 1, 100])
def test_brownian_motion_between_two_walls(rate):
    solution = solve(FluidModel([[0]], [rate], variances=2, buffer=2))
    levels = np.array([0, 0.7, 2])
    density = rate * np.exp(rate * levels) / math.expm1(2 * rate)
    same(solution.curves(levels).pdf, density)
    same(solution.measures.loss_rate, density[-1])


def test_the_variance_survives_a_huge_mean():
    """The level stays within a few units of a buffer of 1e9."""
    same(solve(FluidModel(ON_OFF, [1, -1], buffer=1e9)).measures.variance, 8 / 9)


@pytest.mark.parametrize(("jump", "ratio"), [("stratonovich", 3), ("ito", 9)])
def test_a_variance_jump_steps_the_density(jump, ratio):
    thresholds = [Threshold(1, variances=9)]
    model = FluidModel([[0]], 0, variances=1, buffer=2, thresholds=thresholds, variance_jump=jump)
    same(solve(model).curves([0.5, 1]).pdf, np.array([ratio, 1]) / (ratio + 1))


def test_opposed_drifts_hold_the_level_on_their_threshold():
    solution = solve(FluidModel(ON_OFF, [1, 2], thresholds=[Threshold(2, rates=[-1, -3])]))
    same([mass.per_state for mass in solution.masses], [[0, 0], [2 / 3, 1 / 3]])
    same(solution.quantiles([1e-9, 0.999]), 2)
    same(solution.curves([1.9, 2]).cdf, [0, 1])


@pytest.mark.parametrize("width", [10, 1e3, 1e6])
def test_mirrored_wells_share_the_probability_equally(width):
    barrier = [Threshold(width, rates=[2, -1])]
    model = FluidModel([[-1, 1], [1, -1]], [-2, 1], buffer=2 * width, thresholds=barrier)
    measures = solve(model).measures
    assert_allclose([measures.mean, measures.prob_empty], [width, measures.prob_full], rtol=1e-8)


def test_levels_outside_the_buffer():
    curves = solve(FluidModel(ON_OFF, [-1, 1], buffer=3)).curves([7, -1])
    same([curves.pdf, curves.cdf, curves.ccdf], [[0, 0], [1, 0], [0, 1]])


@pytest.mark.parametrize(("sources", "capacity"), [(10, 3.5), (60, 20.5), (200, 70.5)])
def test_the_decay_rate_of_anick_mitra_and_sondhi(sources, capacity):
    """η = (1 + λ − Nλ/c)/(1 − c/N), for sources that turn on at rate λ and off at rate 1."""
    active = np.arange(sources + 1.0)
    generator = np.diag(0.4 * active[:0:-1], 1) + np.diag(active[1:], -1)
    measures = solve(FluidModel(generator, active - capacity)).measures
    same(measures.decay_rate, (1.4 - 0.4 * sources / capacity) / (1 - capacity / sources))
    binomial = [math.comb(sources, k) * 0.4**k / 1.4**sources for k in range(sources + 1)]
    assert_allclose(measures.state_probabilities, binomial, rtol=1e-8)
