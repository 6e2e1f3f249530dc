"""Weighted sharing, against a simulation, strict priority and the exact whole."""

import numpy as np
import pytest

from fluidq.solver import TooLargeError, UnsupportedError
from fluidq.solver.networks import StrictPriority, TrafficClass, WeightedClass, WeightedSharing
from fluidq.solver.replay import Replayed
from fluidq.solver.sources.measured import Measured
from fluidq.solver.sources.traffic import combine
from fluidq.solver.systems import Constant, Erlang, Multiplexer, OnOff
from tests.solver.networks.simulation import simulate
from tests.solver.replay.test_replays import CHAINS, PATHS

VOICE, VIDEO = OnOff(1.1, on=1, off=1.5, count=3), OnOff(2.3, on=1, off=2, count=2)


def shared(sources, weights, capacity):
    pairs = zip(sources, weights, strict=True)
    return WeightedSharing([WeightedClass(sources=[s], weight=w) for s, w in pairs], capacity)


def random_link(seed):
    """Each class's peak is above its share. At an odd seed one has Erlang periods."""
    dice = np.random.default_rng(seed)
    ons, peaks = dice.uniform(0.5, 2, 2), dice.uniform(1, 2, 2)
    periods = [Erlang(stages=2, mean=ons[0]) if seed % 2 else ons[0], ons[1]]
    sources = [
        OnOff(p, on, 2 * mean, count=2) for p, on, mean in zip(peaks, periods, ons, strict=True)
    ]
    return sources, peaks * dice.uniform(0.6, 1.5, 2), peaks.sum() * 2 / 3 / dice.uniform(0.6, 0.75)


def simulated_levels(sources, weights, capacity, seed):
    """By class, path and sample. It knows only the rule by which the link is shared."""
    one, two = (source.traffic() for source in sources)
    moves = combine(one, two).moves
    rates = np.array([np.repeat(one.rates, len(two.rates)), np.tile(two.rates, len(one.rates))])
    shares = capacity * np.array(weights)[:, None] / sum(weights)

    def flows(states, backlogs):
        inflow = rates[:, states]
        wanted = np.where(backlogs > 0, np.inf, inflow)
        return inflow, np.minimum(wanted, np.maximum(shares, capacity - wanted[::-1]))

    return simulate(moves - np.diag(moves.sum(axis=1)), flows, 2, seed)[0]


def is_covered(samples, value, error):
    by_path = samples.mean(axis=1)
    return abs(by_path.mean() - value) <= error + 4 * by_path.std(ddof=1) / np.sqrt(len(by_path))


@pytest.mark.parametrize("seed", range(2))
def test_the_errors_cover_a_simulation_and_the_means_add_up(seed):
    sources, _, capacity = link = random_link(seed)
    backlogs = shared(*link).solve().backlogs
    whole = Multiplexer(sources, capacity).solve().measures.mean
    assert sum(backlog.mean for backlog in backlogs) == pytest.approx(whole, rel=1e-12)
    for backlog, levels in zip(backlogs, simulated_levels(*link, seed), strict=True):
        assert 0 < backlog.mean_error < 0.01 * backlog.mean
        assert is_covered(levels, backlog.mean, backlog.mean_error)
        assert is_covered(levels < 1e-12, backlog.prob_empty, backlog.prob_empty_error)
        tail = backlog.ccdf(points := backlog.mean * np.array([0.2, 1, 4]))
        for point, value, error in zip(points, tail.values, tail.errors, strict=True):
            assert is_covered(levels > point, value, error)


@pytest.mark.parametrize("first", [0, 1])
def test_a_weight_near_one_gives_strict_priority_within_the_errors(first):
    sources, capacity = [OnOff(2.1, on=1, off=1.5, count=2), OnOff(4.3, on=1, off=2)], 3.9
    ranked = [TrafficClass(sources=[sources[k]]) for k in (first, 1 - first)]
    exact = StrictPriority(ranked, capacity).solve().backlogs
    backlogs = shared(sources, np.roll([1, 1e-9], first), capacity).solve().backlogs
    for backlog, known in zip(np.roll(backlogs, -first), exact, strict=True):
        assert abs(backlog.mean - known.mean) <= backlog.mean_error <= 0.01 * known.mean
        assert abs(backlog.prob_empty - known.prob_empty) <= backlog.prob_empty_error + 1e-8
        levels = known.quantiles(shares := [0.99, 0.9999])
        assert all(
            abs(backlog.quantiles(shares) - levels) <= backlog.quantile_errors(shares) + 1e-6
        )
        tail, true = (each.ccdf(levels[-1] * np.linspace(0, 4, 41)) for each in (backlog, known))
        assert all(abs(tail.values - true.values) <= tail.errors + 1e-6 * true.values)
        assert all(tail.errors[:11] <= 0.02 * tail.values[:11])


def test_a_far_tail_is_an_upper_bound_and_says_so():
    backlog = shared(
        [burst := OnOff(3.3, on=1, off=1.5), OnOff(4.6, on=1, off=2)], [4, 6], 4
    ).backlog(0)
    backlog.ccdf([0.5, 2])
    assert [notice.code for notice in backlog.warnings] == ["approximate"]
    tail = backlog.ccdf(levels := np.linspace(0, 300, 101))
    assert [notice.code for notice in backlog.warnings] == ["approximate", "unresolved_tail"]
    at_its_share = Multiplexer([burst], 1.6).solve().curves(levels).ccdf
    assert all(np.diff(tail.values) <= 0)
    assert all(tail.values > 0)
    assert all(tail.values <= at_its_share * (1 + 1e-9))
    assert tail.errors[-1] == pytest.approx(tail.values[-1])


def test_a_class_within_its_share_never_waits_and_the_other_is_exact():
    steady, rest = shared([Constant(1.5), VIDEO], [1, 1], 4).solve().backlogs
    assert (steady.mean, steady.prob_empty, steady.offered_rate) == (0, 1, pytest.approx(1.5))
    assert rest.mean == pytest.approx(Multiplexer([VIDEO], 2.5).solve().measures.mean, rel=1e-12)
    assert not rest.warnings


def test_a_class_that_never_sends_below_its_share_takes_what_the_other_leaves():
    """The bursts always get exactly their share, since the steady class waits whenever they do."""
    bursts, steady = shared([VIDEO, Constant(2)], [3, 1], 4).solve().backlogs
    alone, whole = (Multiplexer([VIDEO], speed).solve().measures.mean for speed in (3, 2))
    assert abs(bursts.mean - alone) <= bursts.mean_error
    assert abs(steady.mean - (whole - alone)) <= steady.mean_error


def test_a_slow_class_beside_one_that_is_ten_thousand_times_faster():
    """So short a burst sees the slow class as steady: waiting, or on or off with no backlog."""
    fast, slow = OnOff(3, on=1e-3, off=2e-3), OnOff(2, on=10, off=20)
    bursts, rest = shared([fast, slow], [1, 1], 2.6).solve().backlogs
    whole = Multiplexer([fast, slow], 2.6).solve().measures.mean
    at_share, alone = (Multiplexer([fast], speed).solve().measures.mean for speed in (1.3, 2.6))
    expected = (1 - rest.prob_empty) * at_share + rest.prob_empty * alone
    assert bursts.mean == pytest.approx(expected, rel=0.01)
    assert rest.mean_error < 1e-3 * whole


def test_units_change_nothing_else():
    def scaled(source):
        return OnOff(
            source.peak_rate * 1e9, source.on * 1e-3, source.off * 1e-3, count=source.count
        )

    plain = shared([VOICE, VIDEO], [4, 6], 4).backlog(1)
    other = shared([scaled(VOICE), scaled(VIDEO)], [40, 60], 4e9).backlog(1)
    assert other.mean == pytest.approx(1e6 * plain.mean, rel=1e-8)


def test_three_classes_and_large_chains_are_refused_before_any_solve():
    with pytest.raises(UnsupportedError, match="replay"):
        shared([VOICE, VIDEO, VIDEO], [1, 1, 1], 8).solve()
    with pytest.raises(TooLargeError, match="limit is 50"):
        shared([OnOff(1, on=1, off=3, count=900), VIDEO], [1, 1], 300).solve()


def test_a_replay_of_long_simulated_paths_agrees():
    exact = shared(CHAINS, [3, 2], 3)
    replays = [
        Replayed(shared(map(Measured, rates), [3, 2], 3), lengths) for lengths, rates in PATHS
    ]
    for index in range(2):
        for name in ("mean", "prob_empty"):
            figures = np.array([[getattr(each.backlog(index), name)] for each in replays])
            assert is_covered(figures, getattr(exact.backlog(index), name), 0)
