"""Probabilities and mean times."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fluidq.solver import FluidModel, InvalidModelError, NumericalFailureError, Threshold
from fluidq.solver.passage import passage
from tests.reference.random_models import build, random_fields
from tests.solver.passage.backward import backward, random_question
from tests.solver.passage.models import codes, on_off


def close(expected, rel=1e-12):
    return pytest.approx(expected, rel=rel, abs=0)


def brownian(drift, variance=2, **fields):
    return FluidModel([[0]], drift, variances=variance, **fields)


def test_a_busy_period_is_half_rising_and_half_falling():
    answer = passage(on_off(1, 4), 0, 1, lower=0)
    assert (answer.prob_lower, answer.prob_upper, answer.prob_never) == (1, None, 0)
    assert_allclose(answer.mean_time_by_state, [1 / 3, 1 / 3], rtol=1e-13)
    assert answer.mean_time == close(2 / 3)


@pytest.mark.parametrize("top", [2, 22, 300])
def test_a_rare_overflow_keeps_its_relative_accuracy(top):
    """e^(2x)·(1 if falling, 3 if rising) is a martingale."""
    answer = passage(on_off(1, 3), 1, 1, lower=0, upper=top)
    assert answer.prob_upper == close((3 * math.exp(2) - 1) / (3 * math.exp(2 * top) - 1), 1e-11)
    assert answer.prob_lower + answer.prob_upper == close(1)


@pytest.mark.parametrize("top", [1, 42, 600])
@pytest.mark.parametrize("has_buffer", [False, True])
def test_the_mean_time_to_a_rare_overflow(top, has_buffer):
    answer = passage(brownian(-1, buffer=top if has_buffer else math.inf), 0, 0, upper=top)
    assert answer.mean_time == close(math.expm1(top) - top, 1e-11)
    assert (answer.prob_upper, answer.warnings) == (1, ())


@pytest.mark.parametrize("top", [3, 1e9])
def test_zero_drift_between_two_targets(top):
    answer = passage(brownian(0), 1, 0, lower=0, upper=top)
    assert (answer.prob_upper, answer.mean_time) == close((1 / top, (top - 1) / 2))


@pytest.mark.parametrize(("rule", "upward"), [("ito", 1 / 2), ("stratonovich", 3 / 4)])
def test_a_start_where_the_variance_jumps(rule, upward):
    model = brownian(0, 1, thresholds=[Threshold(1, variances=9)], variance_jump=rule)
    assert passage(model, 1, 0, lower=0, upper=2).prob_upper == close(upward)


@pytest.mark.parametrize(("direction", "wait"), [("stay", 0.5), ("up", None)])
def test_a_start_on_a_threshold_obeys_its_direction(direction, wait):
    threshold = Threshold(1, rates=[1, -1], direction_at=direction)
    model = FluidModel([[-2, 2], [0, 0]], -1, thresholds=[threshold])
    # Going up instead, it rises for as long as it would have waited and then falls back.
    assert passage(model, 1, 0, lower=0).mean_time == close(1 + (wait or 2 * 0.5))


@pytest.mark.parametrize(
    ("model", "state", "side"),
    [
        (on_off(1, 2), 0, "lower"),
        (on_off(1, 2), 1, "upper"),
        (on_off(1, 2, buffer=1), 1, "upper"),
        (brownian(5), 0, "lower"),
        (brownian(-5, buffer=1), 0, "upper"),
        (FluidModel([[-1, 1], [1, -1]], [0, 1]), 0, "lower"),
    ],
)
def test_a_start_on_a_target_ends_at_once_unless_it_moves_away(model, state, side):
    answer = passage(model, 1, state, times=[-1, 0, 1], **{side: 1})
    assert (getattr(answer, f"prob_{side}"), answer.mean_time) == (1, 0)
    assert answer.cdf.tolist() == [0, 1, 1]
    assert codes(answer) == ["start_on_target"]


def test_the_return_to_a_full_buffer_mirrors_a_busy_period():
    from_top = passage(on_off(1, 2, buffer=3), 3, 0, upper=3, times=[1, 5])
    from_bottom = passage(on_off(2, 1, buffer=3), 0, 1, lower=0, times=[1, 5])
    assert_allclose(from_top.mean_time_by_state, from_bottom.mean_time_by_state[::-1])
    assert_allclose(from_top.cdf, from_bottom.cdf, rtol=1e-9)


def test_a_target_beyond_the_buffer_is_never_hit():
    model = on_off(1, 2, buffer=3)
    both, alone = passage(model, 1, 1, lower=0, upper=4), passage(model, 1, 1, upper=4, times=9)
    assert (both.prob_lower, both.prob_upper) == (1, 0)
    assert both.mean_time == close(backward(model, 1, 1, 0, None)[2:].sum().real)
    assert (alone.prob_upper, alone.prob_never, alone.mean_time, alone.cdf) == (0, 1, None, 0)
    assert codes(alone) == ["target_beyond_buffer", "infinite_mean"]


@pytest.mark.parametrize(
    ("model", "level", "hit", "never"),
    [
        (on_off(4, 1), 14, math.exp(-42), 1),
        (on_off(3, 1), 1e-18, 1, 2e-18),
        (on_off(2, 2), 5, 1, 0),
        (brownian(1), 2, math.exp(-2), -math.expm1(-2)),
        (brownian(0), 2, 1, 0),
        (FluidModel([[-1, 1], [0, 0]], [-1, 0]), 2, math.exp(-2), -math.expm1(-2)),
        (FluidModel([[0]], 0), 2, 0, 1),
    ],
    ids=["rare return", "rare escape", "null", "Brownian", "null Brownian", "stops", "still"],
)
def test_an_infinite_mean_is_none_with_a_warning(model, level, hit, never):
    answer = passage(model, level, 0, lower=0)
    assert (answer.prob_lower, answer.prob_never) == close((hit, never))
    assert (answer.mean_time, answer.mean_time_by_state) == (None, None)
    assert codes(answer) == ["infinite_mean"]


def test_an_escape_whose_chance_underflows_still_makes_the_mean_infinite():
    model = on_off(1, 2, thresholds=[Threshold(5000, rates=[-1, 9])])
    answer = passage(model, 1, 0, lower=0)
    assert (answer.prob_lower, answer.mean_time) == (1, None)


def test_an_unstable_class_that_is_never_reached_does_no_harm():
    model = FluidModel([[-1, 1, 0], [2, -2, 0], [0, 0, 0]], [-1, 1, 1])
    assert_allclose(passage(model, 0, 1, lower=0).mean_time_by_state, [1, 1, 0], rtol=1e-13)


def test_a_mean_beyond_floating_point_is_withheld():
    answer = passage(on_off(1, 2), 0, 0, upper=1000)
    assert (answer.prob_upper, answer.mean_time) == (1, None)
    assert codes(answer) == ["mean_out_of_range"]


def test_a_race_between_two_underflowing_chances_is_refused():
    well = brownian(1, thresholds=[Threshold(1000, rates=-1)])
    with pytest.raises(NumericalFailureError, match="1e-308"):
        passage(well, 1000, 0, lower=0, upper=2001)


@pytest.mark.parametrize("up", [1 - 1e-12, 1 + 1e-12])
def test_a_drift_lost_in_rounding_is_warned_of(up):
    assert "ill_conditioned" in codes(passage(on_off(up, 1), 0, 1, lower=0))


@pytest.mark.parametrize(
    ("family", "seed"), [(family, seed) for family in ("plain", "mixed") for seed in range(36)]
)
def test_random_models_agree_with_the_backward_equation(family, seed):
    model = build(random_fields(seed, family))
    level, state, lower, upper = random_question(model, seed)
    answer = passage(model, level, state, lower=lower, upper=upper)
    expected = backward(model, level, state, lower, upper).real
    total = expected[2:].sum()
    if "mean_out_of_range" in codes(answer) or (answer.mean_time or 0) > 1e100:
        assert total > 1e80
        return
    chances = [answer.prob_lower or 0, answer.prob_upper or 0]
    assert_allclose(chances, expected[:2], rtol=1e-9, atol=1e-90)
    if answer.mean_time is None:
        assert answer.prob_never == pytest.approx(1e-120 * total, rel=1e-9, abs=1e-30)
    else:
        assert_allclose(
            answer.mean_time_by_state, expected[2:], rtol=1e-9, atol=1e-90 * total + 1e-200
        )


@pytest.mark.parametrize(
    ("level", "state", "arguments", "path"),
    [
        (-1, 0, {"upper": 2}, ("start_level",)),
        (6, 0, {"lower": 0}, ("start_level",)),
        (1, 2, {"lower": 0}, ("start_state",)),
        (1, 0, {}, ("lower",)),
        (1, 0, {"lower": 2}, ("lower",)),
        (1, 0, {"lower": -1}, ("lower",)),
        (1, 0, {"upper": 0.5}, ("upper",)),
        (1, 0, {"lower": 1, "upper": 1}, ("upper",)),
        (1, 0, {"lower": 0, "times": [1, np.nan]}, ("times", 1)),
    ],
)
def test_refusals_name_the_field(level, state, arguments, path):
    with pytest.raises(InvalidModelError) as caught:
        passage(on_off(1, 2, buffer=5), level, state, **arguments)
    assert caught.value.path == path
