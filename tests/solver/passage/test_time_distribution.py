"""The distribution of a passage time, and the honesty of its error estimate."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from fluidq.solver import FluidModel, Threshold
from fluidq.solver.passage import passage
from fluidq.solver.passage.absorbing_chain import AbsorbingChain
from fluidq.solver.passage.domain import LOWER, UPPER, passage_domain
from fluidq.solver.passage.hitting_transform import HittingTransform
from tests.solver.passage.backward import backward
from tests.solver.passage.models import FOUR, codes, on_off


def assert_right(answer, expected, rtol=1e-9):
    assert_allclose(answer.cdf, expected, rtol=rtol)
    assert (abs(answer.cdf - expected) <= answer.cdf_error + 1e-13 * np.array(expected)).all()
    assert "approximate_cdf" not in codes(answer)


def integral(density, start, end):
    return integrate.quad(density, start, end, epsabs=0, epsrel=1e-13, limit=200)[0]


@pytest.mark.parametrize(("up", "down"), [(1, 3), (2, 2), (3, 1)])
def test_a_busy_period_has_a_bessel_density(up, down):
    mean = math.sqrt(up * down)

    def density(t):
        return down / mean / t * special.ive(1, mean * t) * math.exp((mean - (up + down) / 2) * t)

    times = [1e-12, 0.01, 0.7, 1, 2, 40]
    answer = passage(on_off(up, down), 0, 1, lower=0, times=times)
    assert_right(answer, [integral(density, 0, time) for time in times])


def test_a_draining_time_is_right_on_both_sides_of_its_atom():
    level, up, down = 2.0, 1.0, 3.0

    def density(t):
        rising, falling = (t - level) / 2, (t + level) / 2
        z = 2 * math.sqrt(up * down * rising * falling)
        return up * down * level / z * special.iv(1, z) * math.exp(-up * falling - down * rising)

    atom, later = math.exp(-up * level), [2 + 1e-9, 2.001, 2.5, 9]
    answer = passage(on_off(up, down), level, 0, lower=0, times=[0, 2 - 1e-9, 2, *later])
    assert_right(answer, [0, 0, atom, *(atom + integral(density, level, t) for t in later)])
    assert [(each.time, each.probability) for each in answer.atoms] == [pytest.approx((2, atom))]


def test_an_atom_is_not_missed_by_rounding():
    model = FluidModel([[0]], -0.3, thresholds=[Threshold(0.1), Threshold(0.7)])
    answer = passage(model, 0.9, 0, lower=0, times=[2.999999, 3, 4])
    assert_right(answer, [0, 1, 1])


@pytest.mark.parametrize(("level", "times"), [(3, [0.02, 0.1, 1.5, 9]), (900, [400, 450, 470])])
def test_a_brownian_passage_is_inverse_gaussian_far_into_its_left_tail(level, times):
    answer = passage(FluidModel([[0]], -2, variances=1), level, 0, lower=0, times=times)
    assert_right(answer, stats.invgauss(1 / (2 * level), scale=level**2).cdf(times), rtol=1e-8)


def test_the_time_to_a_rare_overflow_is_exponential():
    mean = math.expm1(42) - 42
    times = mean * np.array([1e-3, 1, 5])
    answer = passage(FluidModel([[0]], -1, variances=2), 0, 0, upper=42, times=times)
    assert_right(answer, -np.expm1(-times / mean))


def test_a_tiny_chance_of_an_early_arrival_keeps_its_digits():
    """Twenty stages at rest, then a climb that takes 1."""
    model = FluidModel(np.eye(21, k=1), np.eye(21)[-1])
    times = np.array([1.125, 2, 21])
    assert_right(passage(model, 0, 0, upper=1, times=times), stats.gamma(20).cdf(times - 1))


@np.errstate(all="ignore")
@pytest.mark.parametrize("level", [0.1, 3, 40])
def test_the_transform_keeps_the_digits_of_a_long_chain_of_jumps(level):
    """It climbs at speed 1, and gets past `level` only if 100 stages are over by then."""
    stages, turn = np.eye(101, k=1), np.where(np.arange(101) < 100, -1, 1)
    held = Threshold(level, rates=turn, generator_at=np.zeros((101, 101)))
    domain = passage_domain(FluidModel(stages, 1, thresholds=[held]), 0, 0, None, level + 1)
    transform = HittingTransform(AbsorbingChain(domain), UPPER, [np.ones(101), np.ones(1)])
    found = transform(np.array([0.1j]))
    assert_allclose(found, stats.gamma(100).cdf(level) * np.exp(-0.1j * (level + 1)), rtol=1e-11)


def test_a_way_out_that_opens_once_a_cycle_gives_a_staircase():
    """The level bounces, and waits at each end for a time of mean 1/20. One wait in 100 ends it."""
    full, empty = [[0, 20, 0], [0] * 3, [0] * 3], [[0] * 3, [19.8, 0, 0.2], [0] * 3]
    model = FluidModel(
        np.zeros((3, 3)),
        [1, -1, 1],
        thresholds=[Threshold(1, rates=[-1, -1, 1], generator_at=full)],
        generator_at_empty=empty,
    )
    cycles, time = np.arange(1, 60), 90.0
    waits = stats.gamma(2 * cycles, scale=1 / 20).cdf(time - 2 * cycles - 2)
    expected = stats.geom(0.01).pmf(cycles) @ waits
    assert_right(passage(model, 0, 0, upper=2, times=[time]), [expected], rtol=1e-8)


def speeding_up(times):
    """From level 2 at speed 1 until an exponential time, then at speed 2: a kink and an atom."""
    answer = passage(FluidModel([[-1, 1], [0, 0]], [-1, -2]), 2, 0, lower=0, times=times)
    return answer, np.where(times < 2, -np.expm1(-2 * np.maximum(times - 1, 0)), 1)


def test_a_later_atom_and_the_kink_beneath_it():
    answer, expected = speeding_up(np.array([0.5, 1, 1.2, 1.95, 2.05, 5]))
    assert_right(answer, expected)
    on_kink, expected = speeding_up(np.array([2.0]))
    assert_allclose(on_kink.cdf, expected, rtol=1e-8)


def test_beside_a_kink_the_error_is_reported():
    answer, expected = speeding_up(2 + np.outer([-1, 1], np.logspace(-7, -1, 40)).ravel())
    assert (abs(answer.cdf - expected) <= answer.cdf_error).all()
    assert 1e-6 < answer.cdf_error.max() == answer.diagnostics.error_estimate < 1e-3
    assert codes(answer) == ["approximate_cdf"]


def test_a_rise_too_steep_to_resolve_is_reported():
    times = 1 + 1e-5 * np.arange(-2, 3)
    answer = passage(FluidModel([[0]], -1, variances=1e-10), 1, 0, lower=0, times=times)
    assert (abs(answer.cdf - stats.norm(1, 1e-5).cdf(times)) <= answer.cdf_error).all()
    assert codes(answer) == ["approximate_cdf"]


def test_states_that_part_at_a_threshold_give_an_atom_each():
    model = FluidModel([[-1, 1], [1, -1]], 1, thresholds=[Threshold(1, rates=[1, 2])])
    same = (1 + math.exp(-2)) / 2
    expected = [(1.5, (1 - same) * math.exp(-0.5)), (2, same * math.exp(-1))]
    atoms = passage(model, 0, 0, upper=2).atoms
    assert_allclose([(atom.time, atom.probability) for atom in atoms], expected, rtol=1e-13)


@np.errstate(all="ignore")
def test_the_transform_keeps_a_drift_across_a_billion_thin_slabs():
    model = FluidModel(FOUR, [-1, 1e-9, 0.5, 0.2], variances=[1, 0, 0, 2])
    journey, s = AbsorbingChain(passage_domain(model, 5, 0, 0, 12)), 0.1 + 0.3j
    found = HittingTransform(journey, LOWER, [np.ones(4)] * 2)(np.array([s]))
    assert_allclose(found, backward(model, 5, 0, 0, 12, s)[0], rtol=1e-12)
