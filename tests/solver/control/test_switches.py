"""Switches and drop in the long run. `stationary/test_accuracy.py` holds them to the reference."""

from dataclasses import replace

import numpy as np
import pytest

from fluidq.solver import (
    FluidModel,
    InvalidModelError,
    Threshold,
    UnstableModelError,
    UnsupportedError,
    assess,
    solve,
)
from tests.reference.verdicts import Outcome, Verdict, judge
from tests.solver.control.models import SAWTOOTH, SOURCE, hysteresis


def test_a_pump_spreads_the_level_evenly_between_its_marks():
    marks = [Threshold(1, on_fall={"on": "off"}), Threshold(5, on_rise={"off": "on"})]
    pump = solve(FluidModel(np.zeros((2, 2)), [2, -1], states=["off", "on"], thresholds=marks))
    assert pump.curves([0.5, 2, 4.5, 6]).cdf == pytest.approx([0, 0.25, 0.875, 1], rel=1e-12, abs=0)
    assert pump.measures.state_probabilities == pytest.approx([1 / 3, 2 / 3], rel=1e-12)
    assert pump.quantiles([1]) == [5]
    assert not pump.warnings


def test_only_the_states_that_can_occur_must_be_stable():
    assert assess(hysteresis()).mean_drifts[-1] == pytest.approx(1.8 - 2.4)
    assert judge(hysteresis()) == Verdict(Outcome.RIGHT)
    with pytest.raises(UnstableModelError, match="above level 4"):
        solve(hysteresis(fast=1.7))


def test_a_rare_loss_keeps_its_digits():
    model = hysteresis(fast=4.5, buffer=100)
    assert 0 < solve(model).measures.loss_ratio < 1e-100
    assert judge(model) == Verdict(Outcome.RIGHT)


def test_two_modes_that_almost_never_meet_are_weighed_rightly():
    """Each mode drifts away from the mark that ends it, over thousands of decay lengths."""
    model = FluidModel(
        np.kron(np.eye(2), SOURCE),
        [-1, 1, -0.25, 1.0002],
        buffer=1500,
        on_full={1: 3},
        on_empty={2: 0},
    )
    assert judge(model) == Verdict(Outcome.RIGHT)


def test_a_switch_is_the_limit_of_fast_transitions_beyond_its_level():
    to_slow, to_fast, free = np.eye(4, k=-2), np.eye(4, k=2), np.kron(np.eye(2), SOURCE).clip(0)
    marks = [Threshold(1, generator=free), Threshold(4, generator=free + 1e9 * to_fast)]
    exact = hysteresis(buffer=9)
    near = replace(exact, generator=free + 1e9 * to_slow, thresholds=marks)
    levels = [0, 0.5, 2, 6]
    assert solve(exact).curves(levels).ccdf == pytest.approx(solve(near).curves(levels).ccdf, 1e-7)


def test_what_is_dropped_and_what_is_served_add_up_to_what_is_offered():
    marks = [Threshold(2, drop=[0, 0.7]), Threshold(4, outflow=3)]
    measures = solve(
        FluidModel(SOURCE, inflow=[0.2, 5], outflow=2, drop=0.1, thresholds=marks)
    ).measures
    assert measures.offered_rate == pytest.approx(1.8, rel=1e-13)
    assert measures.loss_rate + measures.throughput == pytest.approx(1.8, rel=1e-13)
    assert measures.loss_ratio > 0.1


def test_a_drop_with_no_buffer_adds_to_the_excess():
    model = FluidModel(SOURCE, inflow=[0.2, 5], outflow=2, drop=0.2, buffer=0)
    assert solve(model).measures.loss_rate == pytest.approx(0.2 * 1.8 + (4 - 2) / 3)


def test_a_drop_that_balances_the_outflow_as_a_decimal_holds_the_level():
    assert not FluidModel(SOURCE, inflow=[0, 2000], outflow=2, drop=0.999).regimes[0].rates[1]


@pytest.mark.parametrize(
    ("change", "kind", "path"),
    [
        ({"variances": [0, 1]}, UnsupportedError, ("on_empty",)),
        ({"buffer": 0}, UnsupportedError, ("on_empty",)),
        ({"on_full": {0: 2}}, InvalidModelError, ("on_full",)),
        ({"on_full": {0: 1, "0": 1}}, InvalidModelError, ("on_full",)),
        ({"on_full": np.eye(3)}, InvalidModelError, ("on_full",)),
        ({"on_full": [[1, 0], [0.5, 0]]}, InvalidModelError, ("on_full", 1)),
        ({"on_full": [[-1, 1], [1, -1]]}, InvalidModelError, ("on_full", 0, 0)),
        ({"drop": 0.1}, InvalidModelError, ("drop",)),
        (
            {"rates": None, "inflow": 1, "outflow": 2, "drop": [0, 5]},
            InvalidModelError,
            ("drop", 1),
        ),
    ],
)
def test_a_refusal_names_its_field(change, kind, path):
    with pytest.raises(kind) as caught:
        replace(SAWTOOTH, **change)
    assert caught.value.path == path
