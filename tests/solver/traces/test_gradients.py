"""The quick models that steer a fit agree with exact ones, and their gradients with differences."""

import numpy as np
import pytest
from scipy.linalg import expm

from fluidq.solver.systems import MarkovSource, Multiplexer
from fluidq.solver.traces import Sharing, Trace
from fluidq.solver.traces.chain import Chain
from fluidq.solver.traces.cumulants import Scales
from fluidq.solver.traces.loss_gradient import LossGrid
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


BUFFERS = np.append(0, np.outer(2.0 ** np.arange(9), [0.5, 0.75]).ravel()[:-1])
# Most states rise at the first, and most fall at the last.
CAPACITIES = np.array([0.7, 1.2, 3])
SIZES = pytest.mark.parametrize(
    "stages", [1, 6, 25], ids=["double precision", "single precision", "a stack for each capacity"]
)


def exact_losses(chain, buffers):
    source = MarkovSource(chain.generator, chain.rates)
    links = [[Multiplexer([source], each, size) for size in buffers] for each in CAPACITIES]
    return np.array([[link.solve().measures.loss_rate for link in row] for row in links])


@SIZES
def test_the_quick_losses_are_near_the_exact_ones(stages):
    chain = CHAIN.in_stages(np.full(6, stages))
    found = LossGrid(chain, CAPACITIES, BUFFERS, 0.0).rates
    some = slice(None, None, 1 + stages // 6)
    assert found[:, some] == pytest.approx(exact_losses(chain, BUFFERS[some]), rel=0.01)


@SIZES
def test_the_quick_gradient_is_near_that_of_the_exact_losses(stages):
    chain, random = CHAIN.in_stages(np.full(6, stages)), np.random.default_rng(1)
    gradients = LossGrid(chain, CAPACITIES, BUFFERS, 0.0).gradients()
    change, edges = 1e-5 * random.normal(size=gradients.shape[-1]), len(chain.edges[0])
    jumps = chain.jumps.copy()
    jumps[chain.edges] *= np.exp(change[:edges])
    columns, moved = [0, 1, 7, 13], Chain(jumps, chain.rates + change[edges:])
    exact = np.log(exact_losses(moved, BUFFERS[columns]) / exact_losses(chain, BUFFERS[columns]))
    usual = 1e-5 * np.linalg.norm(gradients[:, columns], axis=-1)
    assert (abs(gradients[:, columns] @ change - exact) < 0.05 * usual).all()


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
