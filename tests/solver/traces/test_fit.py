"""A fitted source loads a queue as its trace does, and says how nearly."""

from functools import cache

import numpy as np
import pytest
from scipy.linalg import null_space

from fluidq.solver import InvalidModelError
from fluidq.solver.systems import Multiplexer
from fluidq.solver.traces import Trace, fit, replay, replay_capacity
from tests.solver.traces.known_sources import BURSTY, SOURCES, capacity_for, noise, simulate

RANDOM = np.random.default_rng(7)


@cache
def bursty_fit(states):
    return fit(BURSTY, states)


def mean_rate(fitted):
    shares = null_space(fitted.generator.T / (abs(fitted.generator).max() or 1), 1e-14)[:, -1]
    return shares @ fitted.rates / shares.sum()


def codes(fitted):
    return [warning.code for warning in fitted.warnings]


@pytest.mark.parametrize("states", [1, 2, 8, 40])
def test_the_source_has_the_mean_rate_and_no_more_states_than_allowed(states):
    fitted = bursty_fit(states)
    assert len(fitted.rates) <= states
    assert mean_rate(fitted) == pytest.approx(BURSTY.mean_rate, rel=1e-9)
    assert 0 <= fitted.rates.min() <= fitted.rates.max() <= BURSTY.peak_rate * (1 + 1e-12)


@pytest.mark.parametrize("states", [8, 40])
def test_capacities_match_the_replay_between_the_points_that_were_fitted(states):
    fitted = bursty_fit(states)
    for samples, loss in [(0.4, 2e-2), (3, 5e-3), (23, 2e-3), (90, 6e-3)]:
        buffer = samples * BURSTY.mean_rate * BURSTY.interval
        needed = replay_capacity(BURSTY, loss, buffer=buffer)
        found = capacity_for(fitted.generator, fitted.rates, buffer, loss)
        assert found == pytest.approx(needed, rel=0.1)


def test_each_check_gives_the_capacities_that_meet_its_loss():
    fitted = bursty_fit(8)
    assert len(fitted.checks) >= 6
    for check in fitted.checks:
        replayed = replay(BURSTY, check.replay_capacity, check.buffer)
        solved = Multiplexer([fitted.source], check.model_capacity, check.buffer).solve()
        assert replayed.loss_ratio == pytest.approx(check.loss_ratio, rel=1e-6)
        assert solved.measures.loss_ratio == pytest.approx(check.loss_ratio, rel=1e-4)


@pytest.mark.parametrize("states", [1, 2, 8, 40])
def test_it_warns_just_when_a_check_is_off_by_a_tenth(states):
    fitted = bursty_fit(states)
    worst = max(abs(each.model_capacity / each.replay_capacity - 1) for each in fitted.checks)
    assert ("poor_fit" in codes(fitted)) == (worst > 0.1)
    assert worst > 0.1 or states > 1


def test_a_second_fit_is_the_same_and_reports_its_progress():
    shares = []
    again = fit(BURSTY, 2, progress=shares.append)
    assert np.array_equal(again.generator, bursty_fit(2).generator)
    assert np.array_equal(again.rates, bursty_fit(2).rates)
    assert shares == sorted(shares)
    assert len(shares) > 10
    assert 0 <= shares[0] < shares[-1] == 1


@pytest.mark.parametrize("name", ["rare bursts", "ten calls", "a cycle"])
def test_a_loss_too_rare_for_the_trace_is_that_of_the_source_behind_it(name):
    trace = simulate(*SOURCES[name], samples=200_000, seed=3)
    fitted = fit(trace)
    for buffer in trace.mean_rate * np.array([3, 100, 1000]):
        true = capacity_for(*SOURCES[name], buffer, 1e-6)
        found = capacity_for(fitted.generator, fitted.rates, buffer, 1e-6)
        assert found == pytest.approx(true, rel=0.1)


ODD = {
    "one sample": Trace([2], 1.0),
    "two samples": Trace([0, 1], 1.0),
    "constant": Trace(np.full(100, 3), 1.0),
    "nearly constant": Trace(1 + 1e-4 * RANDOM.random(300), 1.0),
    "zero but for one": Trace(np.eye(1, 1000, 500)[0], 1.0),
    "steady but for one": Trace(1 - np.eye(1, 1000, 30)[0], 1.0),
    "one spike of 1e12": Trace(1 + 1e12 * np.eye(1, 1000, 4)[0], 1.0),
    "no finite mean": Trace(RANDOM.pareto(0.7, 500), 1.0),
    "uneven samples": Trace(RANDOM.random(300), RANDOM.lognormal(0, 3, 300)),
    "terabits in nanoseconds": Trace(1e12 * RANDOM.random(200), 1e-9),
}


@pytest.mark.parametrize("name", ODD)
def test_an_odd_trace_gets_a_sound_fit(name):
    fitted = fit(ODD[name], 5)
    assert mean_rate(fitted) == pytest.approx(ODD[name].mean_rate, rel=1e-8)
    ratios = [check.model_capacity / check.replay_capacity for check in fitted.checks]
    # A handful of the uneven samples take up nearly all the time.
    assert 0.9 < min(ratios) <= max(ratios) < (1.35 if name == "uneven samples" else 1.1)


@pytest.mark.parametrize(
    ("trace", "states", "field"), [(Trace([0, 0], 1.0), None, "trace"), (BURSTY, 0, "states")]
)
def test_a_refusal_names_the_field(trace, states, field):
    with pytest.raises(InvalidModelError) as caught:
        fit(trace, states)
    assert caught.value.path == (field,)


HOURS = np.arange(24 * 21)
STEADY = 10 + noise(len(HOURS), 2, 4)
DAILY = 3 * np.sin(2 * np.pi * HOURS / 24)


@pytest.mark.parametrize(
    ("rates", "day", "expected"),
    [
        (STEADY, 24, set()),
        (STEADY + DAILY, 24, {"daily_cycle"}),
        (STEADY + DAILY, None, set()),
        (STEADY + 3 * np.sin(2 * np.pi * HOURS / 17), 24, set()),
        (STEADY + HOURS / 100, 24, {"drift"}),
        (STEADY - HOURS / 100, None, {"drift"}),
        (STEADY + DAILY + HOURS / 100, 24, {"daily_cycle", "drift"}),
    ],
)
def test_it_warns_of_a_trend_and_of_a_daily_cycle(rates, day, expected):
    assert set(codes(fit(Trace(rates, 1.0), 1, day=day))) - {"poor_fit"} == expected


def test_uneven_samples_count_by_their_time():
    """A log of changes: four short rows of a burst, and one long row of rest."""
    rng = np.random.default_rng(0)
    lengths = np.tile([3000.0, 20, 20, 20, 20], 100) * rng.uniform(0.3, 1.7, 500)
    rates = np.where(np.arange(500) % 5, rng.uniform(900, 2200, 500), 60)
    fitted = fit(trace := Trace(rates, lengths), 12)
    assert mean_rate(fitted) == pytest.approx(rates @ lengths / lengths.sum())
    for buffer in (2000, 20_000):
        needed = replay_capacity(trace, 1e-2, buffer=buffer)
        assert capacity_for(fitted.generator, fitted.rates, buffer, 1e-2) == pytest.approx(
            needed, rel=0.2
        )
