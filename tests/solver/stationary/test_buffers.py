"""Sizes that share their slabs, as a larger model's do."""

import math
from dataclasses import replace

import numpy as np
import pytest

from fluidq.solver import FluidModel, solve
from fluidq.solver.stationary import buffers
from fluidq.solver.stationary.buffers import by_shared_slabs
from tests.reference.random_models import build, random_fields
from tests.reference.verdicts import MEASURES, relative_error
from tests.support.models import ON_OFF, on_off_loss


@pytest.fixture
def alone(monkeypatch):
    """The sizes that were left to a solve of their own."""
    sizes = []
    monkeypatch.setattr(buffers, "solve", lambda model: sizes.append(model.buffer) or solve(model))
    return sizes


@pytest.mark.parametrize(
    "sizes",
    [
        [*np.geomspace(0.7, 500, 40), 1, 2, 64, 64],
        np.linspace(0.7, 500, 40),
        3.3 * np.arange(1, 40),
    ],
    ids=["uneven", "even", "multiples"],
)
def test_a_tiny_loss_keeps_its_digits(sizes, alone):
    sizes = np.random.default_rng(0).permutation(sizes)
    losses = [each.loss_ratio for each in by_shared_slabs(FluidModel(**ON_OFF), sizes)]
    assert losses == pytest.approx(list(map(on_off_loss, sizes)), rel=1e-11, abs=0)
    assert not alone


def test_a_brownian_motion_with_no_drift_is_uniform_in_every_buffer(alone):
    sizes = [7.3, 20, 55.5, 400]
    model = FluidModel([[0]], rates=[0], variances=[2], buffer=1)
    means = [each.mean for each in by_shared_slabs(model, sizes)]
    assert means == pytest.approx([size / 2 for size in sizes], rel=1e-12)
    assert not alone


def test_sizes_beyond_the_range_of_floats_are_solved_alone(alone):
    sizes = [1e-9, 5, 700, 1e4, 1e30, math.inf]
    found = list(by_shared_slabs(FluidModel(**ON_OFF), sizes))
    assert found[2].loss_ratio == pytest.approx(on_off_loss(700), rel=1e-10, abs=0)
    assert [each.mean for each in found[2:]] == pytest.approx([2 / 3] * 4, rel=1e-12)
    assert 5 not in alone


def test_every_kind_of_state_and_border_agrees_with_single_solves(alone):
    compared = 0
    for seed in range(24):
        model = build(random_fields(seed, "plain"))
        sizes = model.regimes[-1].lower + np.geomspace(0.9, 11, 5)
        for size, swept in zip(sizes, by_shared_slabs(model, sizes), strict=True):
            if not isinstance(swept, Exception):
                own, compared = solve(replace(model, buffer=size)).measures, compared + 1
                pairs = ((getattr(swept, name), getattr(own, name)) for name in MEASURES)
                assert max(relative_error(*pair) for pair in pairs) < 1e-10
    # A model whose last regime is never reached, or never left, shares nothing.
    assert compared > 100 > 2 * len(alone)
