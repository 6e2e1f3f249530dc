"""Passages, transients and output with switches and drop, against closed forms and simulation."""

from dataclasses import replace

import numpy as np
import pytest

from fluidq.solver import FluidModel, Threshold, solve
from fluidq.solver.output import output
from fluidq.solver.passage import passage
from fluidq.solver.transient import transient
from tests.solver.control.models import SAWTOOTH, SOURCE, hysteresis, random_switches
from tests.solver.passage.simulation import first_order_passages
from tests.solver.transient.simulation import snapshots

PATHS = 20_000


def assert_near(exact, samples):
    """Within five standard errors, or what a few paths could change."""
    slack = 5 * samples.std(axis=-1) / np.sqrt(PATHS) + 5 / PATHS
    assert (abs(exact - samples.mean(axis=-1)) <= slack).all()


def test_a_sawtooth_returns_after_one_period_exactly():
    found = passage(SAWTOOTH, 0, 0, lower=0, times=[8.9, 9, 20])
    assert [(atom.time, atom.probability) for atom in found.atoms] == [(9, 1)]
    assert found.mean_time_by_state == pytest.approx([3, 6], rel=1e-13)
    assert found.cdf == pytest.approx([0, 1, 1], abs=1e-12)


def test_a_switch_by_chance_gives_a_geometric_number_of_rounds():
    """From the top, each round of 2 + 1 ends with an even chance of going on down."""
    mark = Threshold(4, on_fall=[[1, 0], [0.5, 0.5]])
    found = passage(replace(SAWTOOTH, thresholds=[mark]), 6, 1, lower=0, times=[6.5, 10, 13, 31])
    assert found.mean_time == pytest.approx(9, rel=1e-13)
    assert found.cdf == pytest.approx(1 - 0.5 ** np.array([1, 2, 3, 9]), rel=1e-10)


def test_a_sawtooth_keeps_its_shape_for_a_hundred_periods():
    times = np.array([1, 3, 4, 8.5, 9, 100, 904])
    levels = np.minimum(2 * (times % 9), 9 - times % 9)
    for point, level in zip(
        transient(SAWTOOTH, times, [1.5, 5.5], start_state=0).points, levels, strict=True
    ):
        assert point.mean == pytest.approx(level, abs=1e-7)
        assert point.ccdf == pytest.approx(1.0 * (level > np.array([1.5, 5.5])), abs=1e-8)
        assert point.state_probabilities[0] == pytest.approx(1.0 * (point.time % 9 < 3), abs=1e-8)
        assert point.prob_empty + point.prob_full < 1e-12


def test_a_sawtooth_that_is_too_long_to_follow_says_how_far_off_it_may_be():
    found = transient(SAWTOOTH, [9004], np.linspace(0, 6, 200), start_state=0)
    assert abs(found.points[0].mean - 5) <= found.points[0].mean_error
    assert [warning.code for warning in found.warnings] == ["approximate_transient"]


@pytest.mark.parametrize("seed", range(6))
def test_a_passage_agrees_with_a_simulation(seed):
    model = random_switches(seed, finite=True)
    start, lower, upper = (
        0.5 * model.buffer,
        *[(0, model.buffer), (None, 0.9 * model.buffer)][seed % 2],
    )
    found = passage(model, start, 1, lower=lower, upper=upper, times=[0.3, 1.1, 4])
    spent, at_upper = first_order_passages(model, start, 1, lower, upper, PATHS)
    assert_near(found.prob_upper, at_upper)
    assert_near(found.mean_time_by_state, spent.T)
    assert_near(found.cdf, spent.sum(axis=1) <= found.times[:, None])


@pytest.mark.parametrize("seed", range(6))
def test_a_transient_agrees_with_a_simulation(seed):
    model, times, heights = random_switches(seed), [0.4, 1.3, 5], np.array([0.1, 0.7])
    law = np.full(model.size, 1 / model.size)
    found = transient(model, times, heights, start_level=0.3, start_state=law)
    for point, *seen in zip(found.points, *snapshots(model, 0.3, law, times, PATHS), strict=True):
        level, state, lost = seen
        assert_near(point.mean, level)
        assert_near(point.prob_empty, level == 0)
        assert_near(point.prob_full or 0, level == model.buffer)
        assert_near(point.ccdf, level > heights[:, None])
        assert_near(point.state_probabilities, state == np.arange(model.size)[:, None])
        assert_near(point.lost or 0, lost)


def test_a_transient_from_empty_needs_no_start_state_and_settles():
    model = hysteresis(buffer=9)
    (point,), long_run = transient(model, [400], [6]).points, solve(model)
    assert point.ccdf == pytest.approx(long_run.curves([6]).ccdf, rel=1e-7)
    assert point.state_probabilities == pytest.approx(long_run.measures.state_probabilities, 1e-7)


def test_what_is_dropped_counts_as_lost_over_time():
    """A steady inflow of 3 fills to the mark by time 2, and from then on its excess is dropped."""
    model = FluidModel([[0]], inflow=3, outflow=1, drop=1 / 6, thresholds=[Threshold(3, drop=0.9)])
    lost = [point.lost for point in transient(model, [1, 5]).points]
    assert lost == pytest.approx([0.5, 1 + 2 * 3], rel=1e-7)


def test_a_server_that_stops_when_empty_is_never_idle_for_any_time():
    model = FluidModel(
        np.kron(np.eye(2), SOURCE),
        inflow=[0.2, 5, 0.2, 5],
        outflow=[0, 0, 2.6, 2.6],
        on_empty={2: 0},
        thresholds=[Threshold(3, on_rise={0: 2, 1: 3})],
    )
    found = output(model, [0, 5])
    assert [(each.rate, each.probability) for each in found.rates] == [
        (0, pytest.approx(1 - 1.8 / 2.6)),
        (2.6, pytest.approx(1.8 / 2.6)),
    ]
    assert (found.idle_period.mean, *found.idle_period.cdf) == (0, 1, 1)
    lengths = first_order_passages(model, 0, 0, 0, None, PATHS)[0].sum(axis=1)
    assert_near(found.busy_period.mean, lengths)
    assert_near(found.busy_period.cdf[1], lengths <= 5)
