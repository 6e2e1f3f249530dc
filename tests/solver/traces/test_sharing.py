"""Copies of a source that was fitted for them load a link as copies of the trace do."""

import numpy as np
import pytest

from fluidq.solver import InvalidModelError
from fluidq.solver.traces import Sharing, Trace, fit, replay_capacity
from tests.solver.traces.known_sources import (
    BURSTY,
    SOURCES,
    capacity_for,
    shifted_sum,
    simulate,
)

SAMPLE = BURSTY.mean_rate * BURSTY.interval


def margin_ratio(fitted, copies, buffer, needed, loss=1e-4):
    mean = copies * BURSTY.mean_rate
    found = capacity_for(fitted.generator, fitted.rates, buffer, loss, copies)
    return (found - mean) / (needed - mean)


# Three copies of so short a trace show nothing rarer than 1e-3.
@pytest.mark.parametrize(
    ("copies", "states", "samples", "loss"), [(3, 5, 8, 1e-3), (60, 2, 2, 1e-4), (60, 2, 100, 1e-4)]
)
def test_the_margin_is_that_of_a_sum_of_shifted_traces(copies, states, samples, loss):
    buffer = samples * SAMPLE
    needed = replay_capacity(shifted_sum(BURSTY, copies, 300_000), loss, buffer=buffer)
    fitted = fit(BURSTY, states, sharing=Sharing((copies,), buffer))
    assert 0.9 < margin_ratio(fitted, copies, buffer, needed, loss) < 1.2


def test_the_link_may_be_told_in_other_ways():
    buffer = 100 * SAMPLE
    needed = replay_capacity(shifted_sum(BURSTY, 40, 300_000), 1e-4, buffer=buffer)
    for sharing in (
        Sharing((40,), drain_time=buffer / needed),
        Sharing((40,), capacity=needed, loss_ratio=1e-4),
        Sharing((1000,), buffer, capacity=needed, fills=True),
    ):
        assert 0.9 < margin_ratio(fit(BURSTY, 2, sharing=sharing), 40, buffer, needed) < 1.3


def test_an_on_off_source_is_found_again():
    trace = simulate(*SOURCES["on-off"], samples=50_000, seed=1)
    fitted = fit(trace, 2, sharing=Sharing((50,)))
    for buffer in (1, 30):
        true = capacity_for(*SOURCES["on-off"], buffer, 1e-9, 50)
        found = capacity_for(fitted.generator, fitted.rates, buffer, 1e-9, 50)
        assert found == pytest.approx(true, rel=0.03)
    assert not fitted.warnings


def test_two_states_for_every_buffer_warn_of_the_copies():
    warnings = fit(BURSTY, 2, sharing=Sharing((20,))).warnings
    assert any(each.code == "poor_fit" and "20 copies" in each.detail for each in warnings)


@pytest.mark.parametrize("rates", [[3, 3], [0, 1], np.eye(1, 500, 9)[0], 1 - np.eye(1, 500, 9)[0]])
@pytest.mark.parametrize("sharing", [Sharing((2,), 0), Sharing((1, 10**30), capacity=1e-9)])
def test_odd_traces_and_links_keep_the_mean_rate(rates, sharing):
    traffic = fit(Trace(rates, 1.0), 2, sharing=sharing)
    stays = np.flip(-traffic.generator.diagonal()) if len(traffic.rates) == 2 else [1]
    assert np.average(traffic.rates, weights=stays) == pytest.approx(np.mean(rates), rel=1e-9)


@pytest.mark.parametrize("fields", [{"counts": ()}, {"counts": (0, 2)}, {"buffer": np.inf}])
def test_a_link_that_cannot_be_is_refused(fields):
    with pytest.raises(InvalidModelError) as caught:
        Sharing(**{"counts": (2,)} | fields)
    assert caught.value.path == tuple(fields)
