"""A capture's bursts over a coarse trace, and the sizing of many stretches at once."""

import numpy as np
import pytest

from fluidq.solver.traces import Trace, bursts, replay
from fluidq.solver.traces.bursts import TabulatedLoad, with_bursts
from fluidq.solver.traces.needs import Goal, ReplayedLoad
from fluidq.solver.traces.stretches import stretch_capacities

RNG = np.random.default_rng(8)
COARSE = Trace(RNG.gamma(3, 2, 300), 10.0)
CAPTURE = Trace(RNG.gamma(0.7, 8, 150).repeat(4), 0.01)


def test_each_coarse_sample_keeps_its_amount():
    load = with_bursts(COARSE, CAPTURE)
    assert load.lost(0.0, 0.0) == pytest.approx(COARSE.rates * 10)
    assert load.peak_rate > 2 * COARSE.peak_rate


def test_a_capture_laid_over_its_own_means_is_itself():
    fine = RNG.gamma(2, 1, (30, 20))
    fine /= fine.mean(axis=1, keepdims=True)
    load = with_bursts(Trace(np.ones(30), 20.0), Trace(fine.ravel(), 1.0))
    assert load.trace.rates[:600] == pytest.approx(fine.ravel())


@pytest.mark.parametrize("goal", [Goal(1e-2, buffer=900), Goal(1e-2, capacity=6)], ids=repr)
def test_a_steady_capture_adds_nothing(goal):
    steady = with_bursts(COARSE, Trace(np.ones(50), 0.5))
    assert steady.need(goal) == pytest.approx(ReplayedLoad(COARSE).need(goal))


@pytest.mark.parametrize(
    "goal",
    [Goal(1e-2), Goal(1e-4, drain_time=0.05), Goal(1e-3, buffer=40), Goal(1e-3, capacity=12)],
    ids=repr,
)
def test_the_tabulated_overlay_is_within_its_estimate_of_the_built_one(goal, monkeypatch):
    monkeypatch.setattr(bursts, "_MOST_TURNS", 1)
    exact = with_bursts(COARSE, CAPTURE).need(goal)
    monkeypatch.setattr(bursts, "BUILT_SAMPLES", 0)
    table = with_bursts(COARSE, CAPTURE)
    assert isinstance(table, TabulatedLoad)
    need = table.need(goal)
    assert abs(need / exact - 1) <= table.error(goal, need) < 0.02


@pytest.mark.parametrize("loss", [0.2, 1e-2, 1e-5])
def test_each_stretch_just_meets_the_loss(loss):
    trace = Trace(RNG.gamma(0.5, 2, 900), RNG.uniform(0.1, 2, 900))
    stretches, sizes, times = [(0, 900), (10, 400), (300, 700), (5, 50)], [0, 3, 0, 1], [0, 0, 2, 1]
    found = stretch_capacities(trace, stretches, loss, sizes, times)
    for (a, b), size, time, capacity in zip(stretches, sizes, times, found, strict=True):
        part = Trace(trace.rates[a:b], trace.lengths[a:b])
        assert replay(part, capacity, size + time * capacity).loss_ratio == pytest.approx(loss)
