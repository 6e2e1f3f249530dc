"""The three questions as they go over the wire."""

import csv
import io
import math

import pytest

from fluidq.schemas.operations import CSV, OPERATIONS
from fluidq.service.operations import handler_of
from tests.support.operations import ON_OFF, answer_bytes, ask, pointers, refusal

NAMED_STATES = ON_OFF | {"states": ["off", "on"]}
LINK = {"generator": [[-1, 1], [3, -3]], "inflow": [0, 6], "outflow": 2}
BUSY = {"model": NAMED_STATES, "start_level": 0, "start_state": "on", "lower": 0}


def table(name, request):
    return list(csv.reader(io.StringIO(answer_bytes(name, request, CSV).decode("utf-8-sig"))))


@pytest.mark.parametrize("name", ["first-return", "passage", "delay"])
def test_the_examples_are_answered_without_a_warning(name):
    assert {
        len(ask(name, each)["warnings"]) for each in handler_of(OPERATIONS[name]).examples.values()
    } == {0}


def test_first_return_takes_words_in_any_case_and_numbers_as_text():
    answer = ask("first-return", {"model": NAMED_STATES, "s": "0.5", "method": "QBD"})
    assert answer["Psi"] == [[pytest.approx((5 - math.sqrt(13)) / 2)]]
    assert (answer["up_states"], answer["down_states"]) == ([1], [0])
    assert (answer["mean_drift"], answer["drift"]) == (pytest.approx(-0.5), "negative")
    assert "QBD" in answer["diagnostics"]["method"]


def test_a_passage_starts_in_a_named_state_and_shares_the_hash_of_a_solve():
    answer = ask("passage", BUSY)
    assert (answer["prob_lower"], answer["prob_upper"], answer["cdf"]) == (1, None, [])
    assert answer["mean_time_by_state"] == pytest.approx([0.5, 0.5])
    assert answer["model_hash"] == ask("solve", {"model": NAMED_STATES})["model_hash"]


def test_what_is_infinite_is_null():
    answer = ask("passage", BUSY | {"model": NAMED_STATES | {"rates": [-1, 6]}})
    assert (answer["mean_time"], answer["prob_never"]) == (None, pytest.approx(0.5))
    assert [warning["code"] for warning in answer["warnings"]] == ["infinite_mean"]
    assert ask("delay", {"model": LINK, "quantiles": [0.5, 1]})["quantiles"] == [
        {"probability": 0.5, "time": pytest.approx(2 * math.log(2))},
        {"probability": 1, "time": None},
    ]


def test_curves_come_as_tables():
    header, *rows = table("delay", {"model": LINK, "times": [2, 90]})
    assert header == ["time", "cdf", "ccdf"]
    assert [math.log(float(row[2])) for row in rows] == pytest.approx([-1, -45], rel=1e-12)
    request = BUSY | {"start_state": "off", "times": [-1, 1]}
    header, *rows = table("passage", request)
    assert header == ["time", "cdf", "cdf_error", "warnings"]
    assert [float(row[1]) for row in rows] == [0, 1]
    assert "on a target" in rows[0][3]


@pytest.mark.parametrize(
    ("name", "request_", "code", "pointer"),
    [
        ("first-return", {"model": ON_OFF, "s": -1}, "invalid_model", "/s"),
        ("first-return", {"model": ON_OFF, "method": "adda"}, "invalid_model", "/method"),
        ("first-return", {"model": ON_OFF | {"variances": 1}}, "unsupported", "/model/variances"),
        ("passage", BUSY | {"start_state": "onn"}, "invalid_model", "/start_state"),
        ("passage", BUSY | {"start_level": -1}, "invalid_model", "/start_level"),
        ("passage", BUSY | {"lower": None}, "invalid_model", "/lower"),
        ("passage", BUSY | {"lower": None, "upper": "inf"}, "invalid_model", "/lower"),
        ("passage", BUSY | {"times": [1] * 4}, "too_large", "/times"),
        ("delay", {"model": ON_OFF}, "unsupported", "/model/rates"),
        ("delay", {"model": LINK, "quantiles": [99]}, "invalid_model", "/quantiles/0"),
        ("delay", {"model": LINK, "times": [1] * 4}, "too_large", "/times"),
    ],
)
def test_refusals_point_at_the_field(name, request_, code, pointer):
    problem = refusal(name, request_, max_levels=3)
    assert (problem.code, pointers(problem)) == (code, [pointer])


@pytest.mark.parametrize(("name", "request_"), [("passage", BUSY), ("delay", {"model": LINK})])
def test_a_table_needs_times(name, request_):
    assert pointers(refusal(name, request_, CSV)) == ["/times"]
