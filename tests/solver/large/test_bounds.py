"""Bounds are never on the wrong side of the exact figures, and not far on the right side."""

import numpy as np
import pytest

from fluidq.solver.systems import Multiplexer, OnOff
from tests.reference.random_multiplexers import random_system, unsafe_bounds
from tests.solver.large.test_route import CASES, calls

SYSTEMS = {name: CASES[name] for name in CASES if "random" not in name} | {
    f"random {seed}": random_system(seed, 60) for seed in range(16, 40)
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_bound_is_on_the_safe_side_of_the_dense_figure(name):
    assert unsafe_bounds(SYSTEMS[name]) == []


@pytest.mark.parametrize("buffer", [0, 1, 10])
def test_a_bound_wastes_under_half_of_the_margin_over_the_mean(buffer):
    mean = 5000 * 0.064 * 0.352 / 1.002
    exact, bound = (
        Multiplexer([calls(5000)], mean + margin, buffer).large(bound=margin > 8).solve()
        for margin in (8, 12)
    )
    assert bound.measures.loss_ratio < exact.measures.loss_ratio


def test_eight_classes_of_thousands_have_a_bound_that_falls_with_the_buffer():
    sources = [OnOff(k, 1 / k, 2, count=1000 * k) for k in range(1, 9)]
    mean = sum(1000 * k * k / (1 + 2 * k) for k in range(1, 9))
    links = (Multiplexer(sources, 1.05 * mean, buffer) for buffer in (0, 1e3, 3e3))
    none, small, large = (link.large(bound=True).solve().measures.loss_ratio for link in links)
    assert 0 < large < small / 10 < none / 100 < 1e-6


@pytest.mark.parametrize(
    ("capacity", "code"),
    [(14.21, "ill_conditioned"), (16.41, "upper_bounds"), (20.01, "upper_bounds")],
)
def test_a_very_rare_queue_is_right_or_says_that_it_gives_bounds(capacity, code):
    link = Multiplexer([calls(400)], capacity, 1)
    answer, truth = link.large().solve(), link.solve()
    found, exact = (each.curves([0, 0.01, 0.9]).ccdf for each in (answer, truth))
    error = answer.diagnostics.error_estimate
    assert np.all(abs(found - exact) <= error * np.maximum(found, exact))
    assert np.all(found >= 0.9 * exact)
    assert [notice.code for notice in answer.warnings] == [code]
