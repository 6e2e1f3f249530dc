"""Tiny tails against closed forms and a spectral solution, and the laws that every answer obeys."""

from dataclasses import replace

import mpmath as mp
import numpy as np
import pytest
from scipy.integrate import quad

from fluidq.solver import TooLargeError
from fluidq.solver.networks import StrictPriority, Tandem, TrafficClass
from fluidq.solver.systems import Constant, Erlang, Multiplexer, OnOff
from tests.solver.networks.models import random_priority, random_tandem
from tests.solver.networks.spectral import backlog_ccdf


def second_link_ccdf(peak, on, off, first, second, level):
    """One source. The second link is an M/G/1 queue whose jobs are the first's busy periods."""
    with mp.workdps(65):
        peak, on, off, first, second = map(mp.mpf, (peak, on, off, first, second))
        rise, gap = peak - first, first - second
        up, down, pace = 1 / (on * rise), 1 / (off * first), gap * (1 / rise + 1 / first)
        job = gap * peak * on / (first - rise * on / off)
        arrivals, busy = 1 / (off * second), peak * on / (on + off) / first

        def transform(s):
            total, edge = up + down + s * pace, 2 * mp.sqrt(up * down)
            served = (total - mp.sqrt(total - edge) * mp.sqrt(total + edge)) / (2 * down)
            idle = (1 - arrivals * job) * s / (s - arrivals * (1 - served))
            return (1 - idle * (1 - busy + busy * (1 - served) / (s * job))) / s

        return float(mp.invertlaplace(transform, level, method="talbot"))


def assert_covered(found, known, digits):
    assert (abs(found.values - known) <= found.errors).all()
    assert (found.errors <= 10.0**-digits * np.array(known)).all()


@pytest.mark.parametrize(
    ("second", "levels"),
    [(1.2, [1e-6, 3, 120, 400]), (1.9, [0.01, 1, 30, 70]), (0.8008, [1, 1e3, 1.5e5])],
    ids=["pole", "branch point", "heavy load"],
)
def test_one_source_on_two_links(second, levels):
    source, known = OnOff(4, on=1, off=4), [second_link_ccdf(4, 1, 4, 2, second, x) for x in levels]
    assert known[-1] < 1e-20
    path = Tandem([source], [2, second])
    assert_covered(path.backlog(1).ccdf(levels), known, digits=7)
    # A steady low class takes up what the second link lacks, and each drop waits its level out.
    steady = TrafficClass(sources=[Constant(gap := 2 - second)])
    link = StrictPriority([TrafficClass(sources=[source]), steady], 2)
    assert link.delay(1).ccdf(np.divide(levels, gap)) == pytest.approx(known, rel=1e-7, abs=0)


@pytest.mark.parametrize(("seed", "spread"), [(1, 1), (9, 6)])
def test_random_classes_against_the_spectral_solution(seed, spread):
    link = random_priority(seed, spread, most_load=0.99)
    link = replace(link, capacity=link.capacity + 0.25)
    high, own, _ = (each.rates for each in link.classes)
    levels = link.backlog(1).quantiles([1 - 1e-13]) * [0.05, 8]
    shift = link.backlog(1)._sojourn.damping
    known = [backlog_ccdf(link.generator, high - link.capacity, own, x, shift) for x in levels]
    assert 0 < known[1] < 1e-40
    assert_covered(link.backlog(1).ccdf(levels), known, digits=9)


def test_a_tail_that_loses_its_digits_says_so_and_errs_upward():
    """Once in 1e15 of the time a long burst comes, and its tail hides far below the usual one."""
    path = Tandem([OnOff(1, 1, 2), OnOff(1, 1e3, 1e18)], [0.9, 0.6])
    answer, queue = path.solve(), path.matrix_form().regimes[0]
    known = backlog_ccdf(queue.generator, queue.inflow - 0.9, [0.9 - 0.6] * 4, 100, 0, digits=30)
    found = answer.backlogs[1].ccdf([100])
    assert found.values - found.errors <= known <= found.values <= answer.curves([100]).ccdf
    assert [notice.code for notice in answer.warnings] == ["approximate_tail"]
    assert answer.diagnostics.error_estimate > 0.1


@pytest.mark.parametrize("seed", range(20, 24))
@pytest.mark.parametrize("make", [random_priority, random_tandem])
def test_fluid_is_conserved(make, seed):
    network = make(seed, spread=3, most_load=0.98)
    answer = network.solve()
    assert sum(each.mean for each in answer.backlogs) == pytest.approx(answer.measures.mean)
    levels = np.linspace(0, 3 * answer.plot_range(), 50)
    whole = answer.curves(levels).ccdf
    for backlog in answer.backlogs:
        tail = backlog.ccdf(levels).values
        assert (np.diff(tail) <= 0).all() and (tail <= whole * (1 + 1e-9)).all()
        assert tail[0] + backlog.prob_empty == pytest.approx(1, abs=1e-12)
    if make is random_priority:
        offered = sum(each.offered_rate for each in answer.backlogs)
        assert offered == pytest.approx(answer.measures.throughput, rel=1e-12)
    else:
        delays = sum(each.mean_delay for each in answer.backlogs)
        assert delays == pytest.approx(network.delay().mean, rel=1e-12)
    assert (answer.diagnostics.error_estimate or 0) < 1e-8


def test_tails_add_up_to_their_means_where_periods_are_nearly_fixed():
    regular = OnOff(1, Erlang(1, 8), Erlang(2, 8))
    link = StrictPriority([TrafficClass(sources=[s]) for s in (regular, OnOff(0.5, 1, 1))], 0.7)
    means = [
        Multiplexer([regular, *more], 0.7).solve().measures.mean
        for more in ([], [OnOff(0.5, 1, 1)])
    ]
    backlog, delay = link.backlog(1), link.delay(1)
    held = quad(lambda x: backlog.ccdf(x).values[0], 0, np.inf, epsabs=0, epsrel=1e-10)[0]
    waited = quad(lambda t: delay.ccdf(t)[0], 0, np.inf, epsabs=0, epsrel=1e-10)[0]
    assert [held, waited * 0.25] == pytest.approx([means[1] - means[0]] * 2, rel=1e-9)


def test_a_tiny_share_of_the_backlog_keeps_its_digits():
    """One source has the mean backlog 0.8·(4 − c)/(c − 0.8)·0.8, and this is its difference."""
    first, second = 2.0, 2.0 - 1e-11
    known = 0.64 * 3.2 * (first - second) / ((first - 0.8) * (second - 0.8))
    found = Tandem([OnOff(4, 1, 4)], [first, second]).backlog(1).mean
    assert found == pytest.approx(known, rel=1e-12, abs=0)


def test_a_rare_backlog_has_the_tail_of_a_common_one():
    """Bursts that come 1e30 times more rarely leave, each by itself, the same backlog."""
    tails = [
        Tandem([OnOff(4, 1, off)], [2, 1.2]).backlog(1).ccdf([0, 1, 50]) for off in (1e14, 1e44)
    ]
    assert tails[1].values * 1e30 == pytest.approx(tails[0].values, rel=1e-9, abs=0)


def test_links_that_are_no_slower_stay_empty_and_change_nothing():
    sources = [OnOff(1, 1, 2, count=4)]
    long, short = Tandem(sources, [5, 1.1 * 3, 4, 3.3, 2.2, 2.2]), Tandem(sources, [3.3, 2.2])
    assert [long.backlog(k).prob_empty == 1 for k in range(6)] == [1, 0, 1, 1, 0, 1]
    assert long.delay(5).quantiles([0.5, 1]).tolist() == [0, 0]
    tails = [path.backlog(k).ccdf([0, 2, 40]).values for path, k in ((long, 4), (short, 1))]
    assert tails[0] == pytest.approx(tails[1], rel=1e-10, abs=0)


def test_quantiles_invert_the_tail():
    backlog = Tandem([OnOff(1, 1, 2, count=5)], [3.3, 2.2]).backlog(1)
    empty, *levels, top = backlog.quantiles([backlog.prob_empty / 2, 0.9, 1 - 2.0**-40, 1])
    assert (empty, top) == (0, np.inf)
    assert backlog.ccdf(levels).values == pytest.approx([0.1, 2.0**-40], rel=1e-10, abs=0)
    assert backlog.ccdf([-1, 1e308, np.inf]).values.tolist() == [1, 0, 0]


def test_beyond_the_limit_the_means_are_still_given(monkeypatch):
    monkeypatch.setattr("fluidq.solver.networks.inverted_tail.INVERTED_TAIL_STATES", 1)
    backlog = Tandem([OnOff(4, 1, 4)], [2, 1.2]).backlog(1)
    assert backlog.mean == pytest.approx(0.64 * (2.8 / 0.4 - 2 / 1.2))
    with pytest.raises(TooLargeError, match="The means"):
        backlog.ccdf([1])
