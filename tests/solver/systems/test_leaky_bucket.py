import math

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.linalg import expm

from fluidq.solver import FluidModel, solve
from fluidq.solver.systems import Erlang, MarkovSource, OnOff, Shaper
from tests.solver.systems.shaper_references import simulate
from tests.solver.systems.written_out import on_count_chain

BURSTS = [OnOff(4, on=1, off=2.5)]
# Served at 1.5, this source's queue has the tail BUSY·exp(−DECAY·x).
BUSY, DECAY = 16 / 21, 2 / 15
LEVELS = np.array([0, 1, 4, 300])


@pytest.mark.parametrize("bucket", [0, 1e-9, 6, 3000])
def test_one_source_has_an_exponential_backlog(bucket):
    found = Shaper(BURSTS, 1.5, bucket).solve()
    busy = BUSY * math.exp(-DECAY * bucket)
    curves, tail = found.curves(LEVELS), busy * np.exp(-DECAY * LEVELS)
    np.testing.assert_allclose([curves.ccdf, curves.pdf / DECAY], [tail, tail], rtol=1e-10)
    np.testing.assert_allclose(curves.cdf, 1 - tail, rtol=1e-12)
    moments = [busy * math.factorial(order) / DECAY**order for order in range(1, 21)]
    np.testing.assert_allclose(found.moments(20), moments, rtol=1e-10)
    figures = [found.measures.variance, found.measures.mean_delay, found.masses[0].total]
    known = [moments[1] - moments[0] ** 2, moments[0] * 7 / 8, 1 - busy]
    np.testing.assert_allclose(figures, known, rtol=1e-10)
    quantile = max(math.log(busy / 0.01) / DECAY, 0)
    assert found.quantiles([0.1, 0.99, 1]) == pytest.approx([0, quantile, math.inf])


@pytest.mark.parametrize(("token_rate", "bucket"), [(1.5, 6), (1.5, 1e-12), (1.142858, 20)])
def test_the_tokens_of_one_source(token_rate, bucket):
    busy, decay = 8 / 7 / token_rate, 1 / (4 - token_rate) - 0.4 / token_rate
    found = Shaper(BURSTS, token_rate, bucket).solve().measures
    tokens = bucket + busy * math.expm1(-decay * bucket) / decay
    assert found.mean_tokens == pytest.approx(tokens, rel=1e-8, abs=0)
    assert found.prob_bucket_full == pytest.approx(1 - busy, rel=1e-8)


def test_many_sources_are_the_written_out_queue_beyond_the_bucket():
    found = Shaper([OnOff(1, 1, 2.5, count=60)], 24, 8).solve()
    queue = solve(FluidModel(on_count_chain(60, 1, 2.5), np.arange(61) - 24))
    known, curves = queue.curves(LEVELS[:3] + 8, True), found.curves(LEVELS[:3], True)
    np.testing.assert_allclose(curves.per_state.ccdf, known.per_state.ccdf, rtol=1e-10)
    np.testing.assert_allclose(found.masses[0].per_state, known.per_state.cdf[0], rtol=1e-10)
    term = found.regimes[0].forward
    rebuilt = term.pi @ expm(term.K) @ (1 + term.Psi.sum(axis=1))
    assert rebuilt == pytest.approx(known.pdf[1], rel=1e-9)
    orders = np.arange(1, 4)
    moments, _ = quad_vec(lambda x: x**orders * queue.curves([x + 8]).pdf, 0, 100, epsabs=0)
    np.testing.assert_allclose(found.moments(3), moments, rtol=1e-8)


def test_a_leaky_bucket_agrees_with_its_simulation():
    generator, rates = [[-3, 2, 1], [0, -1, 1], [4, 0, -4]], [0, 1, 6]
    known = simulate(generator, rates, 2.2, 1.5, math.inf, [0, 1], events=1000)
    found = Shaper([MarkovSource(generator, rates)], 2.2, 1.5).solve()
    assert found.curves([0, 1]).ccdf == pytest.approx(known.ccdf, rel=0.01)
    assert found.measures.mean_tokens == pytest.approx(known.mean_tokens, rel=0.01)
    assert found.measures.prob_bucket_full == pytest.approx(known.prob_bucket_full, rel=0.01)


def test_levels_below_zero_are_all_exceeded():
    curves = Shaper(BURSTS, 1.5, 6).solve().curves([-1], per_state=True)
    assert (curves.pdf[0], curves.cdf[0], curves.ccdf[0]) == pytest.approx((0, 0, 1))
    assert curves.per_state.ccdf[0] == pytest.approx([5 / 7, 2 / 7])


@pytest.mark.parametrize("limit", [0.3, 0.31, math.inf])
def test_a_peak_limit_that_is_never_exceeded_changes_nothing(limit):
    sources = [OnOff(0.1, Erlang(1, 2), 2.5, count=3)]
    found = Shaper(sources, 0.15, 0.2, limit).solve()
    assert found.measures.mean == Shaper(sources, 0.15, 0.2).solve().measures.mean
    assert len(found.regimes) == 1


@pytest.mark.parametrize("token_rate", [1.5, 3, 9])
def test_a_peak_limit_up_to_the_token_rate_makes_a_spacer(token_rate):
    found = Shaper(BURSTS, token_rate, 6, peak_limit=1.5).solve()
    np.testing.assert_allclose(found.curves(LEVELS).ccdf, BUSY * np.exp(-DECAY * LEVELS))
    assert (found.measures.mean_tokens, found.measures.prob_bucket_full) == (6, 1)


@pytest.mark.parametrize("limit", [5, math.inf])
@pytest.mark.parametrize("sources", [BURSTS, [MarkovSource([[0, 0], [1, -1]], [1, 9])]])
def test_sources_that_stay_within_the_token_rate_never_wait(sources, limit):
    found = Shaper(sources, 4, 6, limit).solve()
    assert (found.measures.mean, found.measures.prob_empty) == (0, 1)
    assert (found.measures.mean_tokens, found.measures.prob_bucket_full) == (6, 1)
    assert found.quantiles([0.5, 1]).tolist() == [0, 0]
