"""Backlogs and delays against an event simulation, on random models with zero rates and ties."""

import numpy as np
import pytest

from fluidq.solver.networks import StrictPriority, TrafficClass
from fluidq.solver.systems import MarkovSource, OnOff
from tests.solver.networks.models import random_priority, random_tandem
from tests.solver.networks.simulation import agrees, priority_flows, simulate, tandem_flows


def check(network, generator, flows, seed):
    simulated = simulate(np.asarray(generator), flows, len(network.names), seed)
    for index, (levels, delays) in enumerate(zip(*simulated, strict=True)):
        backlog = network.backlog(index)
        assert agrees(levels, backlog.mean)
        assert agrees(levels == 0, backlog.prob_empty)
        points = np.array([0, 0.3, 1, 3]) * backlog.mean
        for level, tail in zip(points, backlog.ccdf(points).values, strict=True):
            assert agrees(levels > level, tail)
        if backlog.offered_rate:
            delay = network.delay(index)
            assert agrees(delays, delay.mean)
            times = np.array([0, 0.3, 1, 3]) * delay.mean
            for time, cdf, ccdf in zip(times, *delay.tails(times), strict=True):
                assert agrees(delays > time + 1e-9, ccdf)
                assert cdf + ccdf == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_priorities(seed):
    link = random_priority(seed, most_load=0.8)
    rates = np.array([each.rates for each in link.classes])
    flows = priority_flows(rates, np.full(rates.shape[1], link.capacity))
    check(link, link.generator, flows, seed)


@pytest.mark.parametrize("seed", range(4))
def test_links_in_series(seed):
    path = random_tandem(seed, most_load=0.8)
    (source,) = path.sources
    check(path, source.generator, tandem_flows(source.rates, path.capacities), seed)


def test_sources_beside_a_common_chain_on_a_link_that_fails():
    common, own, server = (np.array([[-a, a], [b, -b]]) for a, b in ((1, 2), (0.5, 1), (3, 0.5)))
    classes = [
        TrafficClass(rates=[0, 1]),
        TrafficClass(sources=[OnOff(peak_rate=2, on=1, off=2)]),
        TrafficClass(rates=[1, 0.5]),
    ]
    link = StrictPriority(classes, MarkovSource(server, [0, 3]), common)
    joint = np.kron(common, np.eye(4)) + np.kron(np.eye(4), server)
    joint += np.kron(np.eye(2), np.kron(own, np.eye(2)))
    first, second, third = np.indices((2, 2, 2)).reshape(3, -1).astype(float)
    flows = priority_flows(np.array([first, 2 * second, 1 - first / 2]), 3 * third)
    check(link, joint, flows, seed=0)
