"""Every input form of the matrix model, and the errors that point at a bad field."""

import pickle

import pytest

from fluidq.schemas.problem import ProblemError
from tests.support.operations import ON_OFF, ask, pointers, refusal

LONG = "ﷺ" * 100_000


def steps(*triples):
    keys = ("from", "to", "rate")
    return {"generator": None, "transitions": [dict(zip(keys, t, strict=True)) for t in triples]}


@pytest.mark.parametrize(
    "change",
    [
        {"generator": [["0", " 1 "], ["+3.0e0", "−0"]]},
        {"rates": [["−1", 0], [0, 1]]},
        {"buffer": " INFINITY ", "type": "MATRIX", "variance_jump": "Ito"},
        {"lower_boundary": ["Absorbing", "REFLECTING"], "variances": [[0, 0], [0, 0]]},
        dict.fromkeys(["type", "states", "variances", "thresholds", "lower_boundary", "inflow"]),
        {"thresholds": {"level": "1", "direction_at": "Up"}},
        {"rates": None, "inflow": [[0, 0], [0, 2]], "outflow": "1"},
        steps((0, 1, 1), (1, 0, 3)),
        steps((0, "1", 1), (1.0, 0, 2), ("1", "0", "1")),
        steps(("off", "on", 1), (1, "off", 3)) | {"states": ["off", "on"]},
        steps(("e\u0301", "\xf6", 1), (1, 0, 3)) | {"states": ["\xe9", "o\u0308"]},
        {"lower_boundary": "ｒｅｆｌｅｃｔｉｎｇ"},
        steps(("1", "0", 1), (1, 0, 3)) | {"states": [1, 0]},
    ],
)
def test_each_form_is_the_same_queue(change):
    measures = ask("solve", {"model": ON_OFF | change})["measures"]
    assert (measures["mean"], measures["prob_empty"]) == pytest.approx((0.25, 0.5))


def test_a_threshold_takes_transitions_too():
    def with_threshold(change):
        return ask("validate", {"model": ON_OFF | {"thresholds": [{"level": 1, **change}]}})

    sparse = with_threshold(steps((0, 1, 1), (1, 0, 9)))
    assert sparse == with_threshold({"generator": [[-1, 1], [9, -9]]})
    assert sparse["mean_drifts"] == pytest.approx([-0.5, -0.8])


def test_transitions_alone_may_give_the_size():
    answer = ask("validate", {"model": steps((0, 2, 1), (2, 1, 1), (1, 0, 1)) | {"rates": -1}})
    assert answer["size"] == {"states": 3, "regimes": 1}


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"rates": [-1, True]}, "/rates/1", "This is true"),
        ({"rates": False}, "/rates", "This is false"),
        ({"rates": [-1, None]}, "/rates/1", "This is null"),
        ({"rates": [-1, "1,5"]}, "/rates/1", "decimal point"),
        ({"rates": [-1, "1_0"]}, "/rates/1", '"1_0"'),
        ({"rates": [-1, [1, 2]]}, "/rates/1", "a list"),
        ({"rates": [[-1, 0], [0, "x"]]}, "/rates/1/1", '"x"'),
        ({"rates": None}, "/rates", "Give rates"),
        ({"generator": [[-1, 1], [True, -3]]}, "/generator/1/0", "This is true"),
        ({"generator": [-1, 1, 3, -3]}, "/generator", "by rows or by columns"),
        ({"generator": []}, "/generator", "Give generator"),
        ({"generator": None}, "/generator", "or transitions"),
        ({"buffer": True}, "/buffer", "not true"),
        ({"buffer": "-inf"}, "/buffer", "no bound"),
        ({"buffer": ""}, "/buffer", "no bound"),
        ({"buffer": -1}, "/buffer", "0 or more"),
        ({"Buffer": 1}, "/Buffer", 'mean "buffer"'),
        ({"variance": 1}, "/variance", 'mean "variances"'),
        ({"a/b~": 1}, "/a~1b~0", "Choose from"),
        ({"curves": None}, "/curves", "beside model"),
        ({"type": "matrx"}, "/type", 'mean "matrix"'),
        ({"type": ["matrix", "tcp"]}, "/type", "Choose from"),
        ({"lower_boundary": "reflect"}, "/lower_boundary", 'mean "reflecting"'),
        ({"upper_boundary": ["absorbing", 1]}, "/upper_boundary/1", "Choose from"),
        ({"states": ["a", "a"]}, "/states/1", "own name"),
        ({"states": ["a", True]}, "/states/1", "Give text"),
        ({"thresholds": [3]}, "/thresholds/0", "Give an object"),
        ({"thresholds": [{}]}, "/thresholds/0/level", "required"),
        ({"thresholds": [{"level": 1, "rate": 1}]}, "/thresholds/0/rate", 'mean "rates"'),
        ({"thresholds": [{"level": 1, "rates": [1, 1, 1]}]}, "/thresholds/0/rates", "2 states"),
        (steps((0, 1, 1)) | {"generator": [[0]]}, "/transitions", "not both"),
        (steps((0, 1, -1)), "/transitions/0/rate", "0 or more"),
        (steps((0, 1, 1), (1, 1, 2)), "/transitions/1", "own state"),
        (steps((0, 2, 1)), "/transitions/0/to", "count from 0"),
        (steps((0, 10**9, 1)), "/transitions/0/to", "count from 0"),
        (steps((-1, 0, 1)), "/transitions/0/from", "count from 0"),
        (steps((0.5, 0, 1)), "/transitions/0/from", "whole number"),
        (steps((True, 0, 1)), "/transitions/0/from", "This is true"),
        (steps(("off", "on", 1)), "/transitions/0/from", "List the names"),
        (steps(("off", "On", 1)) | {"states": ["off", "on"]}, "/transitions/0/to", 'mean "on"'),
        (steps((0, 1, 1e308), (0, 1, 1e308)), "/transitions", "overflows"),
    ],
)
def test_a_bad_field_of_the_model_is_pointed_at(change, pointer, words):
    problem = refusal("solve", {"model": ON_OFF | change})
    assert (problem.status, problem.code) == (422, "invalid_model")
    assert pointers(problem) == [f"/model{pointer}"]
    assert words in problem.errors[0].detail
    assert problem.errors[0].detail in problem.detail


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"model": None}, "/model", "required"),
        ({"model": []}, "/model", "Give an object"),
        ({"quantile": [0.5]}, "/quantile", 'mean "quantiles"'),
        ({"buffer": 3}, "/buffer", "inside model"),
        ({"quantiles": [0.5, 99]}, "/quantiles/1", "1 or less"),
        ({"moments": 21}, "/moments", "20 or less"),
        ({"moments": True}, "/moments", "This is true"),
        ({"coefficients": "maybe"}, "/coefficients", "true or false"),
        ({"curves": {"points": 0}}, "/curves/points", "1 or more"),
        ({"curves": {"max_level": 0}}, "/curves/max_level", "above 0"),
        ({"curves": {"levels": [1], "points": 5}}, "/curves/points", "not both"),
    ],
)
def test_a_bad_field_of_the_request_is_pointed_at(change, pointer, words):
    problem = refusal("solve", {"model": ON_OFF} | change)
    assert (problem.code, pointers(problem)) == ("invalid_model", [pointer])
    assert words in problem.detail


def test_a_model_sent_bare_is_told_where_it_goes():
    assert "inside model" in refusal("solve", ON_OFF).detail


def test_all_bad_fields_are_listed_but_not_without_end():
    problem = refusal("solve", {"model": ON_OFF | {"buffer": "x", "rates": ["x"] * 10**5}})
    assert sorted(pointers(problem)) == ["/model/buffer", "/model/rates/0"]
    problem = refusal("solve", {"model": {f"field{i}": 1 for i in range(10**4)}})
    assert len(problem.errors) == 20


@pytest.mark.parametrize("change", [{"type": LONG}, {"states": [LONG, "b"]}, {LONG: 1}])
def test_long_text_is_not_sent_back_whole(change):
    assert len(refusal("solve", {"model": ON_OFF | change}).model_dump_json()) < 2000


def test_a_problem_crosses_between_processes():
    error = ProblemError(refusal("solve", b"{"))
    assert pickle.loads(pickle.dumps(error)).problem == error.problem
