"""Larger models share their first doublings between abscissas, and must lose no digits by it."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import gammaln

from fluidq.solver import FluidModel
from fluidq.solver.linalg.line_interpolation import Segment
from fluidq.solver.passage.absorbing_chain import AbsorbingChain
from fluidq.solver.passage.domain import UPPER, passage_domain
from fluidq.solver.passage.hitting_transform import HittingTransform
from fluidq.solver.regime.doubling import finite_doubling
from fluidq.solver.regime.killed_slab import KilledSlab, thin_part
from fluidq.solver.regime.restriction import RestrictedRegime
from fluidq.solver.regime.shared_doublings import SharedDoublings
from fluidq.solver.transient import transient
from tests.solver.passage.backward import backward
from tests.solver.passage.models import FOUR

RATES = [-2, 1, 0.5, -0.7]


def with_a_bystander(variances, count, **fields):
    """The level is the same if each state is paired with those of an independent ring."""
    ring = np.roll(np.eye(count), 1, axis=1)
    ring += ring.T - 2 * np.eye(count)
    generator = np.kron(FOUR, np.eye(count)) + np.kron(np.eye(4), ring)
    rates, variances = np.repeat([RATES, variances], count, axis=1)
    return FluidModel(generator, rates, variances=variances, **fields)


def test_a_segment_gives_a_slow_function_to_rounding_and_tells_a_fast_one():
    segment = Segment(0.5, 4.0, 12)
    s = np.append(0.5 + 1j * np.linspace(0, 4, 9), segment.nodes[3])
    slow, fast = np.exp(-np.outer([0.5, 4], segment.nodes))[..., None]
    assert_allclose(segment.interpolate(slow, s)[:, 0], np.exp(-s / 2), rtol=1e-14)
    assert segment.roughness(slow)[1] < 1e-14
    assert segment.roughness(fast)[1] > 1e-4


@np.errstate(all="ignore")
@pytest.mark.parametrize("variances", [[0, 0, 0, 0], [0, 0, 0.3, 1], [0.2, 1, 0.3, 1]])
def test_a_tiny_transform_keeps_its_digits_along_a_line(variances):
    journey = AbsorbingChain(passage_domain(with_a_bystander(variances, 12), 0, 0, None, 40))
    s = 0.3 + 0.05j * np.arange(32)
    found = HittingTransform(journey, UPPER, [np.ones(48)])(s)
    small = FluidModel(FOUR, RATES, variances=variances)
    expected = [backward(small, 0, 0, None, 40, each)[1] for each in s[::15]]
    assert_allclose(found[::15], expected, rtol=2e-12)


@np.errstate(all="ignore")
@pytest.mark.parametrize("pauses", [False, True])
@pytest.mark.parametrize("top", [0.5, 30, 200])
def test_a_long_chain_of_stages_keeps_the_digits_of_its_rarest_paths(top, pauses):
    """The level only rises, so the state in which it leaves follows a Poisson count of jumps."""
    stages, rates = 120, np.ones(120)
    rates[1::2] -= pauses
    generator = 3 * np.roll(np.eye(stages), 1, axis=1)
    regime = RestrictedRegime.of(0, FluidModel(generator, rates, buffer=top).regimes[0], rates >= 0)
    wider = partial(KilledSlab.up_to, width=top)
    shared = SharedDoublings(regime.discounted, partial(thin_part, width=top), wider, 1)
    shared.expect(s := (0.3 + 0.06j * np.arange(80)) / (1 + top / 10))
    found = shared.start(s[::13]).widened(top).up[:, 0]
    # From one rising state to the next, a pause multiplies the transform by 3/(3 + s).
    size, onward = found.shape[1], 3 * top * (3 / (3 + s[::13, None])) ** pauses
    jumps = np.arange(20 * size)
    terms = np.exp(jumps * np.log(onward) - gammaln(jumps + 1) - (3 + s[::13, None]) * top)
    expected = terms.reshape(len(terms), -1, size).sum(axis=1)
    assert (abs(found - expected) <= 1e-11 * abs(expected[0])).all()


@np.errstate(all="ignore")
@pytest.mark.parametrize("top", [0.02, 0.5, 8, 40])
def test_sharing_keeps_the_digits_of_paths_that_turn_at_every_stage(top):
    generator, rates = 3 * np.roll(np.eye(90), 1, axis=1), np.tile([1, -0.8], 45)
    regime = RestrictedRegime.of(0, FluidModel(generator, rates, buffer=top).regimes[0], rates != 0)
    wider = partial(KilledSlab.up_to, width=top)
    shared = SharedDoublings(regime.discounted, partial(thin_part, width=top), wider, 1)
    shared.expect(s := (1 + 0.2j * np.arange(80)) / top)
    found = shared.start(s[::13]).widened(top).up
    expected = finite_doubling(regime.discounted(s[::13]), np.full(7, top)).slab.up
    assert (abs(found - expected) <= 1e-11 * abs(expected[0]) + 1e-280).all()


@pytest.mark.parametrize("buffer", [6, np.inf])
def test_a_bystander_does_not_change_a_transient(buffer):
    variances, question = [0.2, 1, 0.3, 1], ([2, 5], [0.01, 1, 5.5])
    known = transient(
        FluidModel(FOUR, RATES, variances=variances, buffer=buffer), *question, start_state=0
    )
    found = transient(with_a_bystander(variances, 6, buffer=buffer), *question, start_state=0)
    for ours, theirs in zip(found.points, known.points, strict=True):
        assert_allclose([ours.mean, *ours.ccdf], [theirs.mean, *theirs.ccdf], rtol=1e-8)
        assert (abs(ours.ccdf - theirs.ccdf) <= ours.ccdf_error + theirs.ccdf_error).all()
