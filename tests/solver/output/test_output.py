"""What leaves: closed forms, seeded sample paths, and the conservation of fluid."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fluidq.solver import FluidModel, Threshold, solve
from fluidq.solver.output import output
from fluidq.solver.systems import OnOff, Shaper
from tests.solver.passage.models import codes, standard_errors
from tests.solver.passage.simulation import Paths
from tests.solver.transient.simulation import random_flows

TIMES = np.array([0.1, 0.45, 1.7])


def leaving(model, level, state, regime, speed):
    """The rate that leaves each path. A level that is held shares its time between both sides."""
    flows = np.array([(each.inflow, each.outflow, each.rates) for each in model.regimes])
    _, outflow, above = flows[regime, :, state].T
    _, outflow_below, below = flows[np.maximum(regime - 1, 0), :, state].T
    held = (speed == 0) & np.isin(level, [each.lower for each in model.regimes[1:]]) & (above != 0)
    share = np.divide(above, above - below, out=np.zeros(len(level)), where=held & (above != below))
    rate = outflow + share * (outflow_below - outflow)
    return np.where((level == 0) & (speed == 0), flows[0, 0, state], rate)


def histories(model, count, events):
    """By path and event: its duration, the rate that left, the level before, and the state."""
    paths, steps = Paths(model, 0.0, 0, count, seed=1), []
    for _ in range(events):
        level, state = paths.level, paths.state
        duration, regime, speed = paths.advance(stops=[3.0])
        rate = leaving(model, level, state, regime, speed)
        steps.append((duration, rate, level + speed * duration / 2, state))
    return np.transpose(steps[events // 10 :], (1, 2, 0))


def assert_agrees(answer, durations, rates, busy):
    """Paths are pooled in twenty groups, so that a ratio of sums has no bias to speak of."""

    def pooled(parts, wholes):
        parts, wholes = (
            np.reshape(each, (20, -1, *np.shape(each)[1:])) for each in (parts, wholes)
        )
        return parts.sum(axis=1) / wholes.sum(axis=1)

    total = durations.sum(axis=1)
    for each in answer.rates:
        share = pooled((durations * np.isclose(rates, each.rate)).sum(axis=1), total)
        assert each.probability < 1e-4 or standard_errors(share, each.probability) < 4.5
    for period, kind in ((answer.busy_period, True), (answer.idle_period, False)):
        sums = []
        for duration, flags in zip(durations, busy, strict=True):
            firsts = np.flatnonzero(np.diff(flags)) + 1
            # Only those that begin early, for a long one is the likeliest to be cut short.
            early = (flags[firsts] == kind) & (firsts < 0.7 * len(flags))
            lengths = np.add.reduceat(duration, firsts)[early]
            sums.append([len(lengths), lengths.sum(), *(lengths[:, None] <= TIMES).sum(axis=0)])
        sums = np.array(sums)
        assert standard_errors(pooled(sums[:, 1:], sums[:, :1]), [period.mean, *period.cdf]) < 4.5


@pytest.mark.parametrize("seed", [0, 1, 3, 5, 6, 7])
def test_rates_and_periods_agree_with_sample_paths(seed):
    model = random_flows(seed, finite=True)
    answer, measures = output(model, TIMES), solve(model).measures
    assert answer.mean_rate == pytest.approx(measures.offered_rate - measures.loss_rate, rel=1e-12)
    assert sum(each.probability for each in answer.rates) == pytest.approx(1, rel=1e-13)
    durations, rates, levels, _ = histories(model, count=100, events=1500)
    assert_agrees(answer, durations, rates, levels > 0)


def test_a_leaky_bucket_lets_a_burst_through_while_it_has_tokens():
    shaper = Shaper([OnOff(4, on=1, off=4)], token_rate=2, bucket_size=3)
    answer = shaper.output(TIMES)
    assert ([each.rate for each in answer.rates], answer.mean_rate) == (
        [0, 2, 4],
        pytest.approx(0.8),
    )
    durations, _, levels, states = histories(shaper.matrix_form(), count=100, events=3000)
    assert_agrees(answer, durations, np.where(levels > 3, 2, 4 * states), levels > 3)


def test_a_rare_busy_period_keeps_its_digits():
    """A burst of mean 1 rises at 1 and drains at 1, so with no second burst it is busy for 2."""
    answer = output(FluidModel([[0, 1e-30], [1, 0]], inflow=[0, 2], outflow=1), [1, 3])
    assert (answer.busy_period.mean, answer.idle_period.mean) == pytest.approx((2, 1e30), rel=1e-12)
    assert answer.rates[1].probability == pytest.approx(2e-30, rel=1e-12, abs=0)
    assert_allclose(answer.idle_period.cdf, [1e-30, 3e-30], rtol=1e-12)
    assert_allclose(answer.busy_period.cdf, -np.expm1([-0.5, -1.5]), rtol=1e-9)


def test_a_level_that_never_comes_back_has_no_periods():
    throttle = Threshold(1, outflow=4)
    answer = output(FluidModel([[0]], inflow=3, outflow=1, thresholds=[throttle]), [1])
    assert [(each.rate, each.probability) for each in answer.rates] == [(pytest.approx(3), 1)]
    assert (answer.busy_period.mean, answer.idle_period.cdf) == (None, None)
    assert "no_periods" in codes(answer)


def test_an_idle_period_runs_through_every_state_that_does_not_fill():
    """The buffer empties in state 0, and state 1 passes its inflow straight through."""
    ring = [[0, 1, 0], [0, 0, 1], [1, 0, 0]]
    model = FluidModel(ring, inflow=[0, 1, 2], outflow=1, buffer=2)
    idle = output(model, [-1, 2]).idle_period
    assert (idle.mean, *idle.cdf) == pytest.approx((2, 0, 1 - 3 * math.exp(-2)), rel=1e-12)
