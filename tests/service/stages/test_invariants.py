"""An answer that cannot be true is withheld, and noise that outweighs the traffic is named."""

import numpy as np
import pytest

from fluidq import FluidModel, solve
from fluidq.schemas.operations import CSV
from fluidq.service.stages.invariants import check_answer
from fluidq.solver import NumericalFailureError
from fluidq.solver.stationary import curves, measures
from tests.support.models import ON_OFF
from tests.support.operations import ask, refusal

NOISY = {"generator": [[-1, 1], [1, -1]], "inflow": [0, 0.2], "outflow": 1, "variances": 4}
MEANINGLESS = ("loss_ratio", "throughput", "mean_delay")


@pytest.mark.parametrize(
    "answer",
    [
        {"measures": {"loss_ratio": 1.2}},
        {"measures": {"mean": -0.1}},
        {"measures": {"offered_rate": 1.0, "loss_rate": 0.1, "throughput": 0.8}},
        {"measures": {"state_probabilities": np.array([0.5, 0.4])}},
        {"measures": {"mean": 1.0}, "nodes": [{"mean": 0.5}, {"mean": 0.6}]},
        {"by_source": [{"loss_ratio": -0.1}]},
        {"curves": {"levels": [2, 1], "cdf": [0.3, 0.4]}},
        {"times": [1, 2], "cdf": [0.018, 0.0], "cdf_error": [1e-4, 1e-4]},
        {"times": [1, 2], "busy_period": {"cdf": [0.5, 1.1]}},
        {"levels": [1, 2], "points": [{"ccdf": [0.1, 0.2], "error": 1e-9}]},
    ],
)
def test_an_impossible_answer_fails(answer):
    with pytest.raises(NumericalFailureError, match="withheld"):
        check_answer(answer)


def test_a_figure_that_misses_within_its_error_is_moved_onto_the_limit():
    answer = {"prob_upper": 1 + 1e-15, "times": [3, 1, 2], "cdf": [0.4999, 1e-30, 0.5]}
    check_answer(answer := answer | {"cdf_error": [1e-4] * 3})
    assert (answer["prob_upper"], answer["cdf"].tolist()) == (1, [0.5, 1e-30, 0.5])


def test_a_fault_in_the_solver_reaches_no_answer_and_no_table(monkeypatch):
    sound = curves.curves

    def falling(*arguments, **keywords):
        found = sound(*arguments, **keywords)
        found.cdf[-1] = 0.0
        return found

    monkeypatch.setattr(curves, "curves", falling)
    assert refusal("solve", {"model": ON_OFF}).code == "numerical_failure"
    assert refusal("solve", {"model": ON_OFF}, CSV).code == "numerical_failure"
    monkeypatch.setattr(measures, "_ratio", lambda *_: 7.0)
    [point] = ask("sweep", {"model": ON_OFF, "vary": "/buffer", "values": [1]})["points"]
    assert point["error"]["code"] == "numerical_failure"


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def test_noise_that_loses_more_than_is_offered_leaves_no_ratio():
    solution = solve(FluidModel(**NOISY, buffer=2))
    assert solution.measures.loss_rate > solution.measures.offered_rate
    assert [getattr(solution.measures, name) for name in MEANINGLESS] == [None] * 3
    assert [notice.code for notice in solution.warnings] == ["noise_dominates"]
    points = ask("sweep", {"model": NOISY, "vary": "/buffer", "values": [1, 2, 20, 30]})["points"]
    assert [codes(point) for point in points] == [["noise_dominates"]] * 2 + [[]] * 2
    assert [point["measures"]["loss_ratio"] is None for point in points] == [True] * 2 + [False] * 2


def test_a_search_goes_on_from_a_start_where_noise_dominates():
    sizing = {"vary": "/buffer", "measure": "loss_ratio", "at_most": 0.01}
    answer = ask("dimension", {"model": NOISY | {"buffer": 2}} | sizing)
    assert (answer["achieved"], codes(answer)) == (pytest.approx(0.01), [])


@pytest.mark.parametrize(("variance", "is_whole_lost"), [(40, True), (0.3, False)])
def test_the_classes_of_a_space_priority_have_no_ratio_above_one(variance, is_whole_lost):
    sources = [{"peak_rate": 0.01, "low_priority_rate": 1.5, "on": 1, "off": 1}]
    model = {"type": "space_priority", "sources": sources, "capacity": 1, "variance": variance}
    answer = ask("solve", {"model": model | {"threshold": 0.9, "buffer": 1}})
    assert (answer["classes"]["high"]["loss_ratio"], codes(answer)) == (None, ["noise_dominates"])
    assert 0 < answer["classes"]["low"]["loss_ratio"] < 1
    for name in (*MEANINGLESS, "utilisation"):
        assert (answer["measures"][name] is None) == is_whole_lost
