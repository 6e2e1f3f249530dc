"""The rules of a model, and the defaults that it fills in."""

import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fluidq.solver import assess, solve
from fluidq.solver.errors import InvalidModelError, NoUniqueSolutionError, UnstableModelError
from fluidq.solver.model import FluidModel, Threshold

ON_OFF = [[-1, 1], [2, -2]]
FASTER = [[-5, 5], [7, -7]]


def model(**changes):
    return FluidModel(**{"generator": ON_OFF, "rates": [-1, 1]} | changes)


@pytest.mark.parametrize(
    ("changes", "path", "words"),
    [
        ({"generator": [[-1, 1]]}, ("generator",), "square"),
        ({"generator": [[-1, 1], [2]]}, ("generator",), "equal length"),
        ({"generator": [[1, -1], [2, -2]]}, ("generator", 0, 1), "negative"),
        ({"generator": [[-1, 1], [2, -3]]}, ("generator", 1), "sums to -1"),
        ({"generator": [[-1, 2], [1, -2]]}, ("generator",), "transposed"),
        ({"generator": [[0.9, 0.1], [0.3, 0.7]]}, ("generator",), "probabilities"),
        ({"generator": [[-1, 1], [math.nan, -2]]}, ("generator", 1, 0), "finite"),
        ({"generator_at_empty": [[0]]}, ("generator_at_empty",), "2 by 2"),
        ({"rates": None}, ("rates",), "inflow and outflow"),
        ({"rates": [1, 2, 3]}, ("rates",), "3 values"),
        ({"rates": [[-1, 1], [0, 1]]}, ("rates",), "off its diagonal"),
        ({"inflow": [0, 2], "outflow": 1}, ("rates",), "mixed"),
        ({"rates": None, "inflow": [0, 2]}, ("outflow",), "together"),
        ({"variances": [1, -1]}, ("variances", 1), "negative"),
        ({"buffer": -1}, ("buffer",), "0 or more"),
        ({"buffer": math.nan}, ("buffer",), "0 or more"),
        ({"states": ["on"]}, ("states",), "1 are named"),
        ({"states": ["on", "on"]}, ("states", 1), "own name"),
        ({"lower_boundary": ["absorbing", "sticky"]}, ("lower_boundary", 1), "reflecting"),
        ({"variance_jump": "euler"}, ("variance_jump",), "ito"),
        ({"thresholds": [Threshold(2), Threshold(1)]}, ("thresholds", 1, "level"), "ascending"),
        ({"thresholds": [Threshold(2)], "buffer": 2}, ("thresholds", 0, "level"), "inside"),
        ({"thresholds": [Threshold(1, inflow=1)]}, ("thresholds", 0, "inflow"), "mixed"),
    ],
)
def test_a_bad_field_is_named(changes, path, words):
    with pytest.raises(InvalidModelError, match=words) as caught:
        model(**changes)
    assert caught.value.path == path


@pytest.mark.parametrize(
    ("diagonal", "warnings"), [((0, 0), []), ((-1, -2 - 1e-13), []), ((-1, -2.01), [1])]
)
def test_the_diagonal_is_recomputed(diagonal, warnings):
    checked = model(generator=np.diag(diagonal) + np.array([[0, 1], [2, 0]]))
    assert_array_equal(checked.regimes[0].generator, ON_OFF)
    assert [notice.path[-1] for notice in solve(checked).warnings] == warnings


def test_what_a_threshold_leaves_out_carries_over():
    thresholds = [Threshold(1, generator=FASTER), Threshold(2, rates=np.diag([-3, 1]))]
    checked = model(variances=0.5, buffer=3, thresholds=thresholds)
    top = checked.regimes[2]
    assert_array_equal([top.rates, top.variances], [[-3, 1], [0.5, 0.5]])
    assert_array_equal([b.generator for b in checked.borders], [ON_OFF, FASTER, FASTER, FASTER])


def test_flows_that_differ_by_rounding_are_in_balance():
    assert model(rates=None, inflow=[0, 3 * 0.1], outflow=0.3).regimes[0].rates[1] == 0


def test_the_callers_arrays_are_neither_changed_nor_shared():
    generator = np.array([[0.0, 1], [2, 0]])
    checked = model(generator=generator)
    generator[0, 1] = 9
    assert generator[0, 0] == 0
    assert_array_equal(checked.regimes[0].generator, ON_OFF)


@pytest.mark.parametrize(("rates", "drift"), [([-1, 5], 1), ([-1, 2], 0)])
def test_an_infinite_buffer_needs_a_negative_drift(rates, drift):
    stability = assess(model(rates=rates))
    assert not stability.stable
    assert stability.mean_drifts == pytest.approx([drift])
    with pytest.raises(UnstableModelError, match="drift"):
        solve(model(rates=rates))
    assert assess(model(rates=rates, buffer=1)).stable


@pytest.mark.parametrize(
    "changes",
    [
        {"generator": np.zeros((2, 2)), "buffer": 1},
        {"rates": 0, "buffer": 1},
        {"rates": -1, "buffer": 2, "thresholds": [Threshold(1, rates=1, direction_at="up")]},
    ],
    ids=["two closed classes", "a level that never moves", "two wells with no way between"],
)
def test_several_stationary_laws_are_refused(changes):
    with pytest.raises(NoUniqueSolutionError):
        solve(model(**changes))
