"""The quick models that steer a fit agree with exact ones, and their gradients with differences."""

import numpy as np
import pytest
from scipy.linalg import expm

from fluidq.solver.systems import MarkovSource, Multiplexer
from fluidq.solver.traces import Sharing, Trace
from fluidq.solver.traces.chain import Chain
from fluidq.solver.traces.cumulants import Scales
from fluidq.solver.traces.loss_gradient import LossesByBuffer
from fluidq.solver.traces.model_needs import ModelNeeds
from fluidq.solver.traces.shared_needs import SharedNeeds
from fluidq.solver.traces.shared_targets import SharedTargets
from fluidq.solver.traces.targets import Targets
from tests.solver.traces.known_sources import BURSTY

TRACE = Trace(BURSTY.rates / BURSTY.mean_rate, 1.0)
CHAIN = Chain.counted(TRACE, np.digitize(TRACE.rates, [0.5, 1, 2, 4, 7]))


def test_a_counted_chain_keeps_the_mean_rate_when_split_into_stages():
    staged = CHAIN.in_stages(np.array([1, 3, 1, 2, 1, 4]))
    assert staged.shares @ staged.rates == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("capacity", [1.2, 3])
@pytest.mark.parametrize("stages", [1, 6], ids=["double precision", "single precision"])
def test_the_quick_losses_are_near_the_exact_ones(capacity, stages):
    chain = CHAIN.in_stages(np.full(6, stages))
    buffers, source = (
        np.append(0, np.outer(2.0 ** np.arange(9), [0.5, 0.75]).ravel()[:-1]),
        MarkovSource(chain.generator, chain.rates),
    )
    exact = [Multiplexer([source], capacity, size).solve().measures.loss_ratio for size in buffers]
    assert LossesByBuffer(chain, capacity, buffers).rates == pytest.approx(exact, rel=0.01)


def test_a_chain_has_the_cumulants_of_its_matrix_exponential():
    scales = Scales.of(TRACE, 100)
    found = scales.of_chain(CHAIN)
    for when, which in [(0, 30), (9, 20), (14, 10)]:
        tilted = CHAIN.generator + scales.tilts[which] * np.diag(CHAIN.rates - 1)
        expected = np.log(np.sum(CHAIN.shares @ expm(scales.times[when] * tilted)))
        assert found[when, which] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "make",
    [
        lambda: ModelNeeds(CHAIN, Targets.of(TRACE)),
        lambda: SharedNeeds(CHAIN, SharedTargets.of(TRACE, Sharing((30,), 20.0))),
    ],
)
def test_a_jacobian_foretells_a_small_change(make):
    needs, random = make(), np.random.default_rng(0)
    by_jumps, by_rates = needs.jacobian()
    logs, rates = (1e-6 * random.normal(size=each.shape[1]) for each in (by_jumps, by_rates))
    jumps = CHAIN.jumps.copy()
    jumps[CHAIN.edges] *= np.exp(logs)
    change = needs.of(Chain(jumps, CHAIN.rates + rates)).errors - needs.errors
    foretold = by_jumps @ logs + by_rates @ rates
    misses = abs(change - foretold) / np.median(abs(change))
    # Every other buffer of one copy borrows its neighbours' gradients.
    assert np.quantile(misses, 0.45) < 1e-3
    assert np.quantile(misses, 0.9) < 0.1
