"""A buffer of 0, and states or levels that are left for good."""

import numpy as np
import pytest

from fluidq.solver import FluidModel, InvalidModelError, Threshold, solve

ON_OFF = [[-1, 1], [2, -2]]


def left_for_good(model):
    return [each.detail for each in solve(model).warnings if each.code == "transient_states"]


def test_without_a_buffer_all_excess_is_lost():
    measures = solve(FluidModel(ON_OFF, inflow=[0.5, 3], outflow=1, buffer=0)).measures
    assert (measures.mean, measures.prob_empty, measures.mean_delay) == (0, 1, 0)
    assert (measures.loss_rate, measures.loss_ratio) == pytest.approx((2 / 3, 1 / 2))


@pytest.mark.parametrize("seed", range(5))
def test_a_buffer_of_zero_is_the_limit_of_small_ones(seed):
    rng = np.random.default_rng(seed)
    rates = rng.random((2, 4, 4)) * (1 - np.eye(4))
    inner, full = rates - rates.sum(axis=2)[..., None] * np.eye(4)
    fields = {"inflow": [0, 0.4, 2, 3], "outflow": 1, "generator_at_full": full}
    none, tiny = (solve(FluidModel(inner, buffer=size, **fields)).measures for size in (0, 1e-10))
    assert none.loss_ratio == pytest.approx(tiny.loss_ratio, rel=1e-8)
    assert none.state_probabilities == pytest.approx(tiny.state_probabilities, rel=1e-8)


def test_a_brownian_level_needs_room():
    with pytest.raises(InvalidModelError, match="buffer"):
        FluidModel(ON_OFF, [-1, 1], variances=[1, 1], buffer=0)


def test_a_rate_rounded_to_zero_is_warned_of():
    [detail] = left_for_good(FluidModel([[0, 0], [2, -2]], [-1, 1], states=["idle", "burst"]))
    assert "burst" in detail


def test_a_buffer_that_stays_full_is_warned_of():
    stuck = {"generator_at_full": [[-1, 1], [0, 0]], "buffer": 500}
    [detail] = left_for_good(FluidModel(ON_OFF, [-1, 1], **stuck))
    assert "levels below the buffer" in detail


def test_levels_below_a_floor_are_warned_of():
    model = FluidModel(ON_OFF, [1, 2], thresholds=[Threshold(3, rates=[-1, 1])])
    [detail] = left_for_good(model)
    assert "levels below 3" in detail


@pytest.mark.parametrize(
    "model",
    [
        FluidModel(ON_OFF, [-1, -0.5]),
        FluidModel(ON_OFF, [-1, 1], buffer=5000),
        FluidModel(ON_OFF, [-0.1, 1], buffer=5000),
    ],
    ids=["always empty", "a top that underflows", "a bottom that underflows"],
)
def test_an_ordinary_model_is_not(model):
    assert left_for_good(model) == []
