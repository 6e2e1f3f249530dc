"""The short way to double a small slab gives what the general join of two slabs gives."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fluidq.solver.regime.censoring import censor
from fluidq.solver.regime.slab import first_slab, join
from fluidq.solver.regime.small_doubling import is_small
from fluidq.solver.regime.thin_slab import thin_slab

RISING, BROWNIAN, FALLING = (1.0, 0.0), (-0.4, 0.7), (-1.3, 0.0)
KINDS = [
    *(
        kinds
        for size in (1, 2, 3)
        for kinds in combinations_with_replacement((RISING, BROWNIAN, FALLING), size)
    ),
    (BROWNIAN,) * 7,
]


@pytest.mark.parametrize("kinds", KINDS)
def test_every_mix_of_states_doubles_as_two_slabs_join(kinds):
    generator = np.random.default_rng(0).uniform(0.1, 1, (2, len(kinds), len(kinds)))
    censored = censor(generator, *np.array([kinds, kinds]).transpose(2, 0, 1))
    assert is_small(censored)
    slab = first_slab(thin_slab(censored, np.array([0.01, 0.05])))
    for _ in range(8):
        (slab, middle), (expected, expected_middle) = join(slab, slab), join(slab, replace(slab))
        assert_allclose(slab.table, expected.table, rtol=1e-14)
        assert_allclose(middle, expected_middle, rtol=1e-14)
        assert_allclose(slab.width, expected.width, rtol=0)
