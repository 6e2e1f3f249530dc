"""The matrix kernels, against exact arithmetic and against each other."""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from numpy.testing import assert_allclose

from fluidq.solver.linalg.block_chain import BlockChain, Elimination
from fluidq.solver.linalg.extended_range import ExtendedArray
from fluidq.solver.linalg.mmatrix import Equations, inverse
from fluidq.solver.linalg.stationary_vector import stationary_vectors


def exact_inverse(rates, slack):
    size = len(slack)
    rows = [[-fmpq(*rate.as_integer_ratio()) for rate in row] for row in rates.tolist()]
    for i, row in enumerate(rows):
        row[i] = fmpq(*slack[i].as_integer_ratio()) - sum(row[:i] + row[i + 1 :], fmpq(0))
    entries = [float(Fraction(int(x.p), int(x.q))) for x in fmpq_mat(rows).inv().entries()]
    return np.reshape(entries, (size, size))


def stiff_rates(rng, *shape):
    return 10 ** rng.uniform(-8, 0, shape) * (rng.random(shape) < 0.5)


@pytest.mark.parametrize("size", [1, 2, 3, 7, 20])
@pytest.mark.parametrize("leak", [1.0, 1e-6, 1e-40])
def test_the_inverse_is_accurate_in_every_entry(size, leak):
    rng = np.random.default_rng(size)
    rates, slack = stiff_rates(rng, size, size), leak * rng.random(size)
    assert_allclose(inverse(rates, slack), exact_inverse(rates, slack), rtol=1e-12)


def test_each_matrix_of_a_stack_is_accurate_whatever_the_others_need():
    rng = np.random.default_rng(0)
    rates, slack = stiff_rates(rng, 4, 3, 3), rng.random((4, 3)) * [[1], [1e-40], [1], [1e-9]]
    assert_allclose(inverse(rates, slack), [*map(exact_inverse, rates, slack)], rtol=1e-12)


@pytest.mark.parametrize("size", [120, 150])
def test_the_inverse_of_a_long_queue_keeps_its_tiny_entries(size):
    rates = np.eye(size, k=1) + 50 * np.eye(size, k=-1)
    times = inverse(rates, np.eye(size)[0])
    assert_allclose(times[0], 50.0 ** -np.arange(size), rtol=1e-12)


def test_a_long_queue_keeps_its_tiny_entries_without_its_inverse():
    """From state 0 the time in state k is 50⁻ᵏ; the time in state 0 is 1 from anywhere."""
    size = 150
    equations = Equations(np.eye(size, k=1) + 50 * np.eye(size, k=-1), first := np.eye(size)[0])
    assert_allclose(equations.after(first), 50.0 ** -np.arange(size), rtol=1e-12)
    assert_allclose(equations.before(first), 1, rtol=1e-12)
    assert_allclose(equations.after(first[::-1]), equations.whole()[-1], rtol=1e-12)
    assert_allclose(equations.before(first[::-1]), equations.whole()[:, -1], rtol=1e-12)


@pytest.mark.parametrize("pivot", [0, 2, 3])
def test_block_elimination_equals_the_whole_inverse(pivot):
    rng, blocks, size = np.random.default_rng(pivot), 4, 3
    chain = BlockChain(*(stiff_rates(rng, count, size, size) for count in (4, 3, 3)))
    whole = np.zeros((blocks, size, blocks, size))
    k = np.arange(blocks)
    whole[k, :, k], whole[k[:-1], :, k[1:]] = chain.local, chain.up
    whole[k[1:], :, k[:-1]] = chain.down
    slack, rewards = 1e-20 * rng.random((blocks, size)), rng.random((blocks, size))
    times = exact_inverse(whole.reshape(12, 12), slack.ravel())
    equations = Elimination(chain, slack, pivot)
    from_pivot = rewards[0] @ times[pivot * size : (pivot + 1) * size]
    assert_allclose(equations.occupation(rewards[0]).ravel(), from_pivot, rtol=1e-12)
    assert_allclose(equations.earnings(rewards).ravel(), times @ rewards.ravel(), rtol=1e-12)


def test_a_stationary_vector_is_found_far_from_the_first_state():
    sources = 400
    active = np.arange(sources + 1)
    generator = np.diag(9.0 * active[:0:-1], 1) + np.diag(1.0 * active[1:], -1)
    binomial = [float(Fraction(math.comb(sources, k) * 9**k, 10**sources)) for k in range(401)]
    assert_allclose(stationary_vectors(generator), [binomial], rtol=1e-11, atol=1e-250)


def test_each_closed_class_has_a_stationary_vector():
    generator = np.array([[0, 1, 0, 0], [3, 0, 0, 0], [1, 0, 0, 1], [0, 0, 0, 0]], float)
    assert_allclose(stationary_vectors(generator), [[0.75, 0.25, 0, 0], [0, 0, 0, 1]])


def test_two_groups_of_states_are_weighed_across_a_way_that_underflows():
    outward, inward = [1e-200, 1e-200, 1, 1], [1, 1, 1e-200, 3e-200]
    generator = np.diag(outward, 1) + np.diag(inward, -1)
    assert_allclose(stationary_vectors(generator)[0, [0, 4]], [0.75, 0.25])


@pytest.mark.parametrize("gap", [3, 3000])
def test_wide_products_keep_entries_of_any_size(gap):
    exponents = np.array([[0, -gap], [-gap, -2 * gap]]) - 10**12
    matrix = ExtendedArray.of(np.array([[0.0, 3.0], [5.0, 7.0]]), exponents)
    square = (matrix @ matrix).over(np.array([[2, 3], [3, 2]]) * -gap - 2 * 10**12)
    assert_allclose(square, [[15, 21], [35, 15 + 49 * 4.0**-gap]], rtol=1e-15)
