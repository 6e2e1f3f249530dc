"""The large route against the dense one, and against closed forms where that cannot follow."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from fluidq.solver import (
    NoUniqueSolutionError,
    NumericalFailureError,
    TooLargeError,
    UnstableModelError,
    UnsupportedError,
)
from fluidq.solver.systems import (
    BirthDeath,
    Constant,
    Erlang,
    Lomax,
    MarkovSource,
    Multiplexer,
    OnOff,
    Shaper,
)
from tests.reference.random_multiplexers import compare, random_system
from tests.solver.large.closed_forms import far_tail


def calls(count):
    return OnOff(0.064, 0.352, 0.65, count=count)


def videos(count):
    return OnOff(4, 2, 3, count=count)


UNIT = OnOff(1, 1, 3, count=40)
CASES = {
    "zero drifts": Multiplexer([UNIT, OnOff(2, 3, 5, count=3)], 16, 4),
    "load 1": Multiplexer([UNIT], 10, 30),
    "load 1, not reversible": Multiplexer([OnOff(1, Erlang(1, 2), 3, count=10)], 2.5, 3),
    "overload": Multiplexer([UNIT], 6.5, 20),
    "no buffer": Multiplexer([UNIT, videos(2)], 17.5, 0),
    "no buffer, overload": Multiplexer([UNIT], 7.5, 0),
    "never busy": Multiplexer([UNIT], 40),
    "always full": Multiplexer([UNIT, Constant(3)], 2, 5),
    "constant sources": Multiplexer([Constant(3), OnOff(1, 1, 0, count=2)], 4, 5),
    "alike and absent": Multiplexer([calls(9), videos(0), calls(8), Constant(1)], 1.6, 0.1),
    "every drop waits": Multiplexer([OnOff(10, 1, 400, count=20)], 3),
    "a tiny loss": Multiplexer([calls(100)], 3.5, 3),
    "a transient state": Multiplexer(
        [MarkovSource([[-1, 1, 0], [0, -1, 1], [0, 2, -2]], [9, 0, 1], count=8)], 4.5
    ),
    "a loss that underflows": Multiplexer([OnOff(1, Erlang(1, 2), 3, count=12)], 6.5, 298),
    "spacer": Shaper([UNIT], 12.5),
    "leaky bucket": Shaper([UNIT], 12.5, 3, peak_limit=40),
    "a bucket that is seldom empty": Shaper(
        [BirthDeath([0.8, 0.13], [0.26, 0.02], [0.15, 0.13, 0.1]), OnOff(0.65, 7, 155, count=103)],
        10.2,
        5.6,
    ),
    "peak limit": Shaper([UNIT], 20, 3, peak_limit=12.5),
    "mostly at rest": Multiplexer([BirthDeath([20, 1], [1, 20], [0, 2, 3]), OnOff(1, 1, 90)], 2, 1),
    "a slow class that hides a fast one": Multiplexer(
        [
            BirthDeath([0.05, 0.015, 0.1, 0.3], [0.015, 0.2, 0.9, 0.6], [4, 4, 1, 1, 8]),
            OnOff(4, 0.06, 0.7, count=27),
        ],
        35,
    ),
    **{f"random {seed}": random_system(seed, 120) for seed in range(16)},
}


@pytest.mark.parametrize("name", CASES)
def test_every_figure_is_within_its_estimate_of_the_dense_one(name):
    for figure, error, estimate in compare(CASES[name]):
        assert error <= max(estimate, 1e-11), figure
        assert estimate < 1e-6, figure


@pytest.mark.parametrize("name", list(CASES)[:18])
def test_lists_by_state_are_in_the_order_of_the_matrix_form(name):
    dense, large = CASES[name].solve(), CASES[name].large(by_state=True).solve()
    shares = large.measures.state_probabilities
    assert shares == pytest.approx(dense.measures.state_probabilities, rel=1e-11, abs=0)
    for found, truth in zip(large.masses, dense.masses, strict=True):
        assert found.level == truth.level
        assert found.per_state == pytest.approx(truth.per_state, rel=0, abs=1e-8 * truth.total)


@pytest.mark.parametrize(("count", "capacity"), [(5000, 118.01), (1_000_000, 22_570.01)])
def test_the_far_tail_is_that_of_the_closed_form(count, capacity):
    answer = Multiplexer([calls(count)], capacity).large().solve()
    level = 400 / answer.measures.decay_rate
    truth = far_tail(calls(count), capacity, level)
    assert 0 < truth < 1e-170
    assert answer.curves([level]).ccdf[0] == pytest.approx(truth, rel=1e-7, abs=0)


@pytest.mark.parametrize("capacity", [4550, 4650])
def test_without_a_buffer_the_loss_is_the_binomial_excess(capacity):
    on = np.arange(200_001)
    excess = np.maximum(0.064 * on - capacity, 0) @ binom.pmf(on, 200_000, 0.352 / 1.002)
    answer = Multiplexer([calls(200_000)], capacity, 0).large().solve()
    assert answer.measures.loss_rate == pytest.approx(excess, rel=1e-9, abs=0)
    assert answer.warnings == ()


def test_a_long_birth_death_chain_is_its_on_off_class():
    on = np.arange(10_001)
    chain = BirthDeath((10_000 - on[:-1]) / 0.65, on[1:] / 0.352, 0.064 * on)
    one, other = (Multiplexer([s], 236.01, 2).large().solve() for s in (chain, calls(10_000)))
    assert one.measures.loss_ratio == pytest.approx(other.measures.loss_ratio, rel=1e-8, abs=0)


def test_buffers_share_a_basis_and_keep_their_answers():
    link, buffers = Multiplexer([calls(30), videos(4)], 9.5, 1), [0, 1e-3, 5, 300, math.inf]
    for buffer, answer in zip(buffers, link.large().solve_buffers(buffers), strict=True):
        truth = replace(link, buffer=buffer).solve().measures
        assert answer.measures.mean == pytest.approx(truth.mean, rel=1e-8)
        loss = answer.measures.loss_rate or 0.0
        assert loss == pytest.approx(truth.loss_rate or 0.0, rel=1e-8, abs=0)


def test_progress_rises_while_the_basis_grows():
    shares = []
    Multiplexer([calls(3000)], 72, 1).large(progress=shares.append).solve()
    assert len(shares) > 2
    assert shares == sorted(shares)
    assert 0 < shares[0] < shares[-1] < 1


@pytest.mark.parametrize(
    ("system", "error"),
    [
        (Multiplexer([calls(10**6)], 22_000), UnstableModelError),
        (Multiplexer([Constant(1, count=10**6)], 10**6, 1), NoUniqueSolutionError),
        (Multiplexer([OnOff(k, 1, 2, count=1000) for k in (1, 2, 3, 4)], 4000), TooLargeError),
        (Multiplexer([calls(10**30)], 1e29), TooLargeError),
        (Multiplexer([OnOff(1, Erlang(1, 10**9), 1)], 0.9), TooLargeError),
        (Multiplexer([OnOff(1, Erlang(1, 8), 1, count=500)], 280), TooLargeError),
        (Multiplexer([OnOff(1e100, 1e-300, 2)], 1, 2), NumericalFailureError),
        (Multiplexer([calls(10)], 1, variance=1), UnsupportedError),
        (Multiplexer([calls(10)], videos(2)), UnsupportedError),
        (Multiplexer([OnOff(2, Lomax(1, 1.5), 3)], 1), UnsupportedError),
        (Shaper([UNIT], 12, 3, peak_limit=20), UnsupportedError),
    ],
)
def test_what_has_no_answer_is_refused(system, error):
    with pytest.raises(error):
        system.large().solve()
