"""Sources of sessions, against the closed forms of the M/M/∞ queue and of Erlang's loss system."""

import numpy as np
import pytest

from fluidq.solver.networks import Tandem
from fluidq.solver.systems import BirthDeath, Constant, Multiplexer, OnOff, Sessions


def written_out(arrival_rate, duration, rate, most):
    numbers = np.arange(most + 1)
    return BirthDeath(np.full(most, arrival_rate), numbers[1:] / duration, numbers * rate)


@pytest.mark.parametrize(("load", "limit"), [(5, 0), (5, 9), (0.1, 60), (4000, 4100)])
def test_blocking_follows_erlangs_recursion(load, limit):
    blocking = 1.0
    for lines in range(1, limit + 1):
        blocking = load * blocking / (lines + load * blocking)
    assert Sessions(load / 2, 2, 1, limit).blocking == pytest.approx(blocking, rel=1e-9, abs=0)


@pytest.mark.parametrize(("load", "capacity"), [(0.01, 0.5), (5, 7.4), (5, 20), (5000, 5200)])
def test_the_decay_rate_is_that_of_infinitely_many(load, capacity):
    """The effective bandwidth at η is load/(1 − η·duration)."""
    link = Multiplexer([Sessions(load / 2, 2, 1), Constant(3)], capacity + 3)
    answer = (link.large() if load > 100 else link).solve()
    assert answer.measures.decay_rate == pytest.approx((1 - load / capacity) / 2, rel=1e-9)
    assert not answer.warnings


@pytest.mark.parametrize(("capacity", "buffer"), [(4, 3), (9, 0), (12, 400)])
def test_a_deeper_cut_changes_no_loss(capacity, buffer):
    other = OnOff(1.5, 1, 4)
    cut, deep = (
        Multiplexer([source, other], capacity, buffer)
        for source in (Sessions(2.5, 2, 1), written_out(2.5, 2, 1, 160))
    )
    assert cut.size < 0.6 * deep.size
    known = deep.solve().measures.loss_ratio
    assert cut.solve().measures.loss_ratio == pytest.approx(known, rel=1e-10, abs=0)


def test_streams_with_no_limit_add_up_to_one():
    three, one = (
        Multiplexer([s], 9).solve() for s in (Sessions(1, 2, 1, count=3), Sessions(3, 2, 1))
    )
    assert three.measures.mean == pytest.approx(one.measures.mean, rel=1e-12)


def test_links_in_series_share_one_cut():
    series, slowest = (Tandem([Sessions(1, 2, 1)], [6, 3]), Multiplexer([Sessions(1, 2, 1)], 3))
    assert series.solve().measures.mean == pytest.approx(slowest.solve().measures.mean, rel=1e-10)
