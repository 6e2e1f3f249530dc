"""The replay against hand-worked paths, and against a loop in exact fractions."""

import math
from fractions import Fraction

import numpy as np
import pytest

from fluidq.solver.errors import InvalidModelError
from fluidq.solver.traces import Trace, rarest_loss, replay, replay_buffer, replay_capacity
from fluidq.solver.traces.reflection import rises


def exact(trace, capacity, buffer):
    level = lost = area = empty = top = Fraction(0)
    for rate, length in zip(map(Fraction, trace.rates), map(Fraction, trace.lengths), strict=True):
        drift = rate - Fraction(capacity)
        free = level + drift * length
        end = max(free, 0) if math.isinf(buffer) else min(max(free, 0), Fraction(buffer))
        moving = (end - level) / drift if drift else 0
        lost += max(free - end, 0)
        area += (level + end) / 2 * moving + end * (length - moving)
        empty += (length - moving) * (end == 0)
        level, top = end, max(top, end)
    time = trace.duration
    return [float(lost) / trace.amount, float(area) / time, float(top), float(empty) / time]


def random_trace(seed):
    random = np.random.default_rng(seed)
    size = random.integers(1, 300)
    rates = random.integers(0, 5, size) if seed % 2 else random.lognormal(0, 1, size)
    return Trace(np.append(rates, 3), random.uniform(0.1, 2, size + 1) if seed % 3 else 0.5)


def test_a_path_worked_by_hand():
    # Up to 1 in half a second, full for another half, down in one, then empty for two.
    run = replay(Trace([3, 0, 1, 0], 1), 1, 1)
    assert (run.loss_ratio, run.max_level, run.prob_empty) == (0.25, 1, 0.5)
    assert (run.mean, run.mean_delay) == pytest.approx((1.25 / 4, 1.25 / 3))
    assert run.ccdf([-1, 0, 0.5, 1, np.inf]) == pytest.approx([1, 0.5, 1.25 / 4, 0, 0])
    assert run.quantiles([0, 0.5, 2.75 / 4, 0.9, 1]) == pytest.approx([0, 0, 0.5, 1, 1])


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("buffer", [0, 0.7, 6, math.inf])
def test_measures_match_exact_arithmetic(seed, buffer):
    trace = random_trace(seed)
    run = replay(trace, 2, buffer)
    found = [run.loss_ratio, run.mean, run.max_level, run.prob_empty]
    assert found == pytest.approx(exact(trace, 2, buffer), rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", range(6))
def test_the_distribution_has_the_mean_and_inverts_to_the_quantiles(seed):
    run = replay(random_trace(seed), 2, 4)
    assert 4 * run.ccdf((np.arange(2000) + 0.5) / 500).mean() == pytest.approx(run.mean, rel=2e-3)
    shares = np.linspace(0.01, 0.99, 15)
    found = run.quantiles(shares)
    assert (run.ccdf(found + 1e-9) <= 1 - shares).all()
    assert (run.ccdf(found - 1e-9) >= 1 - shares).all()


def test_a_buffer_that_is_just_reached_loses_nothing():
    for trace in map(random_trace, range(40)):
        assert replay(trace, 1.7, replay(trace, 1.7).max_level).loss_ratio == 0


def test_a_tiny_loss_after_a_long_trace_keeps_its_digits():
    rates = np.append(np.random.default_rng(0).uniform(0, 1, 100_000), 3 + 2.0**-40)
    trace = Trace(rates, 1)
    assert replay(trace, 1, 2).loss_ratio * trace.amount == pytest.approx(2.0**-40, 1e-12, 0)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("loss", [0, 1e-9, 1e-3, 0.1])
def test_sizes_meet_the_loss_and_nothing_smaller_does(seed, loss):
    trace, less = random_trace(seed), 1 - 1e-9
    capacity = replay_capacity(trace, loss, buffer=1.5)
    assert replay(trace, capacity, 1.5).loss_ratio <= loss < exact(trace, capacity * less, 1.5)[0]
    capacity = replay_capacity(trace, loss, buffer_time=2)
    assert replay(trace, capacity, 2 * capacity).loss_ratio <= loss
    assert exact(trace, capacity * less, 2 * capacity * less)[0] > loss
    buffer = replay_buffer(trace, loss, 1.2)
    assert replay(trace, 1.2, buffer).loss_ratio <= loss < exact(trace, 1.2, buffer * less)[0]


def test_sizes_are_zero_where_none_is_needed():
    trace = Trace([1, 3], 1)
    assert replay_capacity(trace, 0.1, buffer=4) == replay_buffer(trace, 0.3, 2) == 0
    assert replay_capacity(Trace([0, 0], 1), 0.1, buffer=0) == replay_buffer(trace, 0, 3) == 0
    assert replay_capacity(trace, 0, buffer=0) == 3
    assert rarest_loss(trace) == 0.5


@pytest.mark.parametrize("swing", [np.ones(400), np.arange(400.0), np.arange(400.0, 0, -1)])
def test_rises_give_the_loss_of_even_growing_and_dying_swings(swing):
    trace = Trace(400 + swing * (-1) ** np.arange(400), 1)
    for buffer in (0, 0.5, 150):
        lost = np.maximum(rises(trace.net_input(400)) - buffer, 0).sum()
        assert lost == pytest.approx(exact(trace, 400, buffer)[0] * trace.amount)


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda: Trace([], 1), "rates"),
        (lambda: Trace([1, -1], 1), "rates"),
        (lambda: Trace([1, np.nan], 1), "rates"),
        (lambda: Trace([1e308, 1e308], 9), "rates"),
        (lambda: Trace([1, 2], [1]), "durations"),
        (lambda: Trace([1, 2], 0), "durations"),
        (lambda: replay(Trace([1], 1), math.inf), "capacity"),
        (lambda: replay(Trace([1], 1), 1, -1), "buffer"),
        (lambda: replay_capacity(Trace([1], 1), 0.1), "buffer"),
        (lambda: replay_buffer(Trace([1], 1), 2, 1), "loss_ratio"),
    ],
)
def test_bad_input_names_its_field(call, field):
    with pytest.raises(InvalidModelError) as caught:
        call()
    assert caught.value.path[0] == field
