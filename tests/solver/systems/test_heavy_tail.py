import math

import mpmath
import numpy as np
import pytest
from flint import acb, ctx

from fluidq.solver.systems import Lomax, Multiplexer, OnOff, Shaper

PEAK, CAPACITY, MEAN_ON = 7.0, 2.0, 0.3
BURST = (PEAK - CAPACITY) * MEAN_ON


def source(shape, load):
    """`load` is that of the M/G/1 queue: what a burst adds over what a silence can drain."""
    return OnOff(PEAK, Lomax(MEAN_ON, shape), BURST / CAPACITY / load)


def solved(shape, load):
    return Multiplexer([source(shape, load)], CAPACITY).solve()


def busy(load):
    return PEAK / CAPACITY * MEAN_ON / (MEAN_ON + BURST / CAPACITY / load)


def inverted(shape, load, level, power=0):
    """The tail from Pollaczek and Khinchine's transform, integrated `power` times from 0."""

    def transform(point, bits=640):
        with ctx.workprec(bits):
            s, index = acb(point.real, point.imag), acb(shape) - 1
            z = s * BURST * index
            residual = index * z.exp() * z.expint(shape)
            tail = (1 - residual) / (1 - load * residual) / s ** (1 + power)
            if tail.rel_accuracy_bits() < 400:
                return transform(point, 2 * bits)
            return mpmath.mpc(tail.real.mid(), tail.imag.mid())

    with mpmath.workdps(40):
        return busy(load) * float(mpmath.invertlaplace(transform, level, degree=120))


def takacs_moments(shape, load, count):
    residual = [1.0]
    for order in range(1, count + 1):
        residual.append(residual[-1] * order * BURST * (shape - 1) / (shape - 1 - order))
    wait = [1.0]
    for order in range(1, count + 1):
        parts = (math.comb(order, k) * residual[k] * wait[order - k] for k in range(1, order + 1))
        wait.append(load / (1 - load) * sum(parts))
    return np.array(wait[1:]) * busy(load) / load


@pytest.mark.parametrize(
    ("shape", "load"),
    [(1.001, 0.5), (1.3, 0.01), (1.999999, 0.6), (2, 0.9), (2.5, 0.9999), (3, 0.3), (6.5, 0.95)],
)
def test_the_tail_is_that_of_the_inverted_transform(shape, load):
    levels = [1e-6, 2, 500, 1e5]
    curves = solved(shape, load).curves(levels)
    known = np.array([inverted(shape, load, level) for level in levels])
    np.testing.assert_allclose([curves.ccdf, curves.cdf], [known, 1 - known], rtol=1e-9)
    assert curves.pdf[1] == pytest.approx(-inverted(shape, load, 2, power=-1), rel=1e-9)


@pytest.mark.parametrize(
    ("shape", "level"), [(1.5, 1e30), (1.5, 1e300), (2, 1e100), (3, 1e15), (12, 1e20)]
)
def test_far_out_one_long_burst_decides(shape, level):
    found = solved(shape, 0.6)
    tail = busy(0.6) / 0.4 * (level / BURST / (shape - 1)) ** (1 - shape)
    assert found.curves([level]).ccdf[0] == pytest.approx(tail, rel=1e-9, abs=0)
    assert (found.measures.tail_index, found.measures.decay_rate) == (shape - 1, None)


@pytest.mark.parametrize("load", [0.2, 0.999])
@pytest.mark.parametrize("shape", [1.5, 2, 2 + 1e-9, 3, 3.0001, 4.5, 21.01, 1e6])
def test_moments_follow_takacs_as_far_as_they_are_finite(shape, load):
    found, finite = solved(shape, load), min(math.ceil(shape - 2), 20)
    known = [*takacs_moments(shape, load, finite), *[math.inf] * (20 - finite)]
    np.testing.assert_allclose(found.moments(20), known, rtol=1e-9)
    assert found.measures.mean == (pytest.approx(known[0]) if finite else None)
    variance = pytest.approx(known[1] - known[0] ** 2) if finite > 1 else None
    assert found.measures.variance == variance
    assert (found.measures.mean_delay is None) == (not finite)
    assert [notice.code for notice in found.warnings] == ["infinite_moment"] * (finite < 20)


def test_a_vast_shape_is_an_exponential():
    light = Multiplexer([OnOff(PEAK, MEAN_ON, BURST / CAPACITY / 0.7)], CAPACITY).solve()
    found, known = (item.curves([-1, 0, 3, 200], True) for item in (solved(1e30, 0.7), light))
    for name in ("pdf", "cdf", "ccdf"):
        expected = getattr(known.per_state, name)
        np.testing.assert_allclose(getattr(found.per_state, name), expected, rtol=1e-10)


@pytest.mark.parametrize(("shape", "load"), [(1.2, 0.5), (2.5, 0.99), (40, 0.5)])
def test_quantiles_invert_the_curves(shape, load):
    found, tails = solved(shape, load), np.array([busy(load) - 1e-6, 0.3, 2**-10, 2**-30])
    assert found.curves(found.quantiles(1 - tails)).ccdf == pytest.approx(tails, rel=1e-9, abs=0)
    assert found.quantiles([0, (1 - busy(load)) / 2, 1]).tolist() == [0, 0, math.inf]


def test_a_quantile_beyond_floating_point_is_infinite_with_a_warning():
    found = solved(1.001, 0.5)
    assert found.quantiles([0.99]).tolist() == [math.inf]
    assert "quantile_out_of_range" in [notice.code for notice in found.warnings]


def test_a_leaky_bucket_takes_its_size_off_the_queue():
    found = Shaper([source(2.2, 0.6)], CAPACITY, bucket_size=5).solve()
    assert found.curves([0, 45]).ccdf == pytest.approx([inverted(2.2, 0.6, x) for x in (5, 50)])
    spent = inverted(2.2, 0.6, 5, power=1)
    assert found.measures.mean == pytest.approx(takacs_moments(2.2, 0.6, 1)[0] - spent, rel=1e-9)
    assert found.measures.mean_tokens == pytest.approx(5 - spent, rel=1e-9)
    assert found.measures.prob_bucket_full == pytest.approx(1 - busy(0.6))


def test_bursts_that_the_link_can_carry_never_queue():
    found = Multiplexer([source(1.5, 0.5)], PEAK).solve()
    assert (found.measures.prob_empty, found.measures.mean, found.warnings) == (1, 0, ())
