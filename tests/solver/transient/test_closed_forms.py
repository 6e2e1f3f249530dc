"""Transients that are known exactly, and the honesty of the errors that come with them."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.linalg import expm

from fluidq.solver import FluidModel, Threshold, solve
from fluidq.solver.transient import transient
from tests.reference.random_models import build, random_fields
from tests.solver.passage.models import FOUR, codes, on_off, three_regimes
from tests.solver.transient.uniformisation import exact_tails


def tails(answer):
    return np.array([(point.ccdf, point.ccdf_error) for point in answer.points]).swapaxes(0, 1)


def assert_covered(answer, expected, rtol):
    """Each error estimate covers its error, and is itself within `rtol` of the value."""
    found, errors = tails(answer)
    assert (abs(found - expected) <= errors + 1e-12 * np.array(expected)).all()
    assert (errors <= rtol * np.array(expected) + 1e-290).all()


def brownian_tail(start, drift, level, time):
    """Reflected at 0, with a variance of 1."""
    free = stats.norm(start + drift * time, np.sqrt(time))
    return free.sf(level) + np.exp(2 * drift * level) * free.cdf(-level)


@pytest.mark.parametrize(
    ("start", "drift", "times", "levels"),
    [(0, -1, [1, 4], [0.5, 12]), (2, 1, [0.2, 9], [1, 7]), (40, -1, [30, 110], [25, 38])],
    ids=["from empty", "overload", "faded"],
)
def test_reflected_brownian_motion_far_into_its_tail(start, drift, times, levels):
    answer = transient(FluidModel([[0]], drift, variances=1), times, levels, start_level=start)
    expected = brownian_tail(start, drift, np.array(levels), np.array(times)[:, None])
    assert expected.min() < 1e-20
    assert_covered(answer, expected, rtol=1e-6)


def test_a_brownian_mean_and_the_loss_at_a_far_ceiling():
    (free,) = transient(FluidModel([[0]], 0, variances=1), [2]).points
    assert free.mean == pytest.approx(2 / math.sqrt(math.pi), rel=1e-9)
    # From a ceiling, the loss is the running maximum of the free motion.
    (full,) = transient(FluidModel([[0]], 0, variances=1, buffer=50), [2], start_level=50).points
    assert (full.lost, 50 - full.mean) == pytest.approx((free.mean, free.mean), rel=1e-8)


def test_a_first_order_tail_keeps_its_digits():
    model, times, levels = on_off(1, 2), [61.0], [15, 25, 45]
    expected = exact_tails(model.regimes[0].generator, [-1, 1], np.array([1, 0]), times, levels)
    assert expected.min() < 1e-25
    assert_covered(transient(model, times, levels, start_state=0), expected, rtol=1e-7)


def test_the_tail_of_a_draining_backlog_keeps_its_digits():
    """So far from 0 the level is free. At rate 4, a state is drawn that rises with chance 1/4."""
    times, levels, expected = [70, 150, 260], np.array([90, 104]), []
    for time in times:
        draws, rising = np.ogrid[3 * time - 100 : 5 * time + 50, 1 : 2 * time + 150]
        chances = stats.poisson.pmf(draws, 4 * time) * stats.binom.pmf(rising, draws, 0.25)
        shares = (1 + (levels - 100) / time) / 2
        expected.append([(chances * stats.binom.cdf(rising - 1, draws, x)).sum() for x in shares])
    assert np.min(expected) < 1e-30
    answer = transient(on_off(1, 3), times, levels, start_level=100, start_state=0)
    assert_covered(answer, expected, rtol=1e-6)


def test_the_error_is_covered_on_and_beside_every_kink():
    rates, law = [-1.5, 0, 0.5, 2], np.array([0.1, 0.2, 0.3, 0.4])
    offsets = np.outer([-1, 1], np.logspace(-6, -1, 6)).ravel()
    levels = np.outer([0.5, 2], 1 + np.append(offsets, 0)).ravel()
    answer = transient(FluidModel(FOUR, rates), [1], levels, start_state=law)
    found, errors = tails(answer)
    assert (abs(found - exact_tails(FOUR, rates, law, [1], levels)) <= errors + 1e-14).all()
    assert 1e-6 < errors.max() == answer.points[0].error < 1e-3
    assert codes(answer) == ["approximate_transient"]


def test_a_model_too_large_for_many_terms_has_honest_errors():
    rng, size = np.random.default_rng(5), 80
    model = FluidModel(
        rng.random((size, size)) * (1 - np.eye(size)) / size, rng.choice([-2, -1, 0.6, 1.7], size)
    )
    (regime,), law, levels = model.regimes, np.full(size, 1 / size), np.linspace(0, 9, 30)
    found, errors = tails(transient(model, [3, 6], levels, start_state=law))
    expected = exact_tails(regime.generator, regime.rates, law, [3, 6], levels)
    assert (abs(found - expected) <= errors + 1e-14).all()
    assert np.median(errors) < 1e-5


def test_an_atom_crosses_a_threshold_and_fills_the_buffer():
    """It rises at 1 and then at 2, until an exponential time; then it rests for good."""
    model = FluidModel([[0, 1], [0, 0]], [1, 0], buffer=3, thresholds=[Threshold(1, rates=[2, 0])])
    answer = transient(model, [0.5, 1.5, 2, 4], [0.25, 0.5, 2.5], start_state=0)
    ever = np.exp([-0.25, -0.5, -1.75])
    assert_covered(answer, ever * [[1, 0, 0], [1, 1, 0], [1, 1, 1], [1, 1, 1]], rtol=1e-8)
    full = [point.prob_full for point in answer.points]
    assert full == pytest.approx([0, 0, math.exp(-2), math.exp(-2)], rel=1e-9)
    assert answer.points[-1].lost == pytest.approx(2 * (math.exp(-2) - math.exp(-4)), rel=1e-9)


def test_a_level_that_bounces_keeps_its_rhythm_for_fifty_cycles():
    """It crosses a buffer of 1 at speed 1, and waits at each end for a time of mean 1/20."""
    turns = {"generator_at_full": [[0, 20], [0, 0]], "generator_at_empty": [[0, 0], [20, 0]]}
    model, time = FluidModel(np.zeros((2, 2)), [1, -1], buffer=1, **turns), 100.3
    cycles = np.arange(1, 50)
    starts, ends = (stats.gamma(2 * cycles + extra, scale=1 / 20) for extra in (0, 1))
    expected = (starts.cdf(time - 2 * cycles - 0.2) - ends.cdf(time - 2 * cycles - 1.8)).sum()
    expected += stats.gamma(100, scale=1 / 20).cdf(time - 100.2)
    assert abs(expected - solve(model).curves([0.2]).ccdf[0]) > 0.02
    assert_covered(transient(model, [time], [0.2], start_state=0), [[expected]], rtol=1e-6)


def test_a_regular_source_keeps_its_rhythm():
    """The state goes round a ring. The buffer fills and empties at once, so it shows the state."""
    size, time = 48, 18.2
    ring, filling = np.roll(np.eye(size), 1, axis=1) * size, np.arange(size) < size / 2
    model = FluidModel(ring, np.where(filling, 1, -1), buffer=1e-12)
    jumps = np.arange(3000)
    expected = stats.poisson(size * time).pmf(jumps) @ filling[jumps % size]
    assert abs(expected - 0.5) > 1e-4
    (point,) = transient(model, [time], start_state=0).points
    assert abs(point.prob_full - expected) <= point.error < 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_the_error_covers_a_rhythm_at_any_spread_of_times(seed):
    """Uneven rings, at times so far apart that some series rely on a search for waves long ago."""
    random = np.random.default_rng(seed)
    size = int(random.integers(12, 40))
    ring = np.roll(np.diag(size * np.exp(0.2 * random.normal(size=size))), 1, axis=1)
    filling, times = np.arange(size) < size / 2, np.sort(10 ** random.uniform(-0.3, 1.8, 4))
    model = FluidModel(ring, np.where(filling, 1, -1), buffer=1e-14)
    for point in transient(model, times, start_state=0).points:
        expected = expm((ring - np.diag(ring.sum(axis=1))) * point.time)[0] @ filling
        assert abs(point.prob_full - expected) <= point.error + 1e-12
    assert point.prob_full == pytest.approx(expected, abs=1e-6)


def ring_of(size):
    """It goes round once in a unit of time."""
    return size * (np.roll(np.eye(size), 1, axis=1) - np.eye(size))


@pytest.mark.parametrize("climb", [23, 64, 700])
def test_a_rhythm_that_begins_after_a_long_climb_is_found(climb):
    """The state all but stands still until the level, at speed 1, gets to the threshold."""
    ring, ages = ring_of(28), np.array([1.4, 9.0])
    model = FluidModel(1e-15 * ring, np.ones(28), thresholds=[Threshold(climb, generator=ring)])
    points = transient(model, climb + ages, start_state=0).points
    for point, age in zip(points, ages, strict=True):
        miss = abs(point.state_probabilities - expm(ring * age)[0]).max()
        assert miss <= point.error
    assert climb > 100 or miss < 1e-4


@pytest.mark.parametrize(
    ("size", "climb", "time", "swing"), [(48, 17, 19.3, 1e-4), (61, 45, 47.78, 5e-8)]
)
def test_a_rhythm_that_no_figure_showed_during_the_climb_is_found(size, climb, time, swing):
    """Only a sliver at the top tells the states apart. A faint swing counts as an error."""
    ring, filling = ring_of(size), np.arange(size) < size / 2
    sliver = Threshold(climb, rates=np.where(filling, 1, -1))
    model = FluidModel(ring, np.ones(size), buffer=climb + 1e-12, thresholds=[sliver])
    (point,) = transient(model, [time], start_state=0).points
    expected = expm(ring * time)[0] @ filling
    assert abs(expected - filling.mean()) > swing
    assert abs(point.prob_full - expected) <= point.error


def test_a_hysteresis_far_above_the_start_swings_as_if_it_had_begun_there():
    pairs, climb, age = np.kron(np.eye(2), [[0, 1.3], [1.3, 0]]), 72.8, 18.0
    band = Threshold(climb, generator=pairs, on_fall={2: 0, 3: 1})
    model = FluidModel(
        1e-13 * pairs, [1, 1.3, -1, -0.8], buffer=climb + 1, thresholds=[band], on_full={0: 2, 1: 3}
    )
    _, late = transient(model, [climb + 3, climb + age], [climb + 0.3], start_state=0).points
    (early,) = transient(model, [age], [climb + 0.3], start_level=climb, start_state=0).points
    assert abs(early.ccdf - 0.7) > 0.1
    assert abs(late.ccdf - early.ccdf) <= late.ccdf_error + early.ccdf_error < 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_it_begins_at_the_start_and_ends_at_the_stationary_answer(seed):
    model = build(random_fields(seed, "plain"))
    steady = solve(model)
    levels = steady.quantiles([0.5, 1 - 1e-9]) * 0.99
    first, last = transient(model, [0, 1e7], levels, start_level=levels[1], start_state=1).points
    assert (first.mean, first.state_probabilities[1], first.error) == (levels[1], 1, 0)
    assert first.ccdf.tolist() == (levels < levels[1]).tolist()
    assert_allclose(last.ccdf, steady.curves(levels).ccdf, rtol=1e-7)
    for name in ("mean", "prob_empty", "state_probabilities"):
        assert_allclose(getattr(last, name), getattr(steady.measures, name), rtol=1e-7)


def test_the_loss_grows_at_the_stationary_rate():
    early, late = transient(three_regimes(), [200, 300]).points
    assert (late.lost - early.lost) / 100 == pytest.approx(
        solve(three_regimes()).measures.loss_rate, rel=1e-7
    )


def test_a_buffer_of_zero_loses_the_excess():
    (point,) = transient(on_off(1, 3, buffer=0), [2], [-1, 0], start_state=0).points
    rising = integrate.quad(lambda t: -math.expm1(-4 * t) / 4, 0, 2)[0]
    assert (point.lost, point.state_probabilities[1]) == pytest.approx(
        (rising, -math.expm1(-8) / 4), rel=1e-12
    )
    assert (point.mean, point.prob_empty, point.prob_full, *point.ccdf) == (0, 1, 1, 1, 0)
