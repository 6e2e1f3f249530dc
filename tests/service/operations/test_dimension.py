"""/v1/dimension, against the closed forms of one on-off source."""

import math

import pytest

from tests.solver.planning.on_off import LINK, SOURCE, loss_ratio, tail
from tests.support.operations import ask, pointers, refusal


def request(model=SOURCE, vary="/buffer", measure="loss_ratio", at_most=1e-9, **more):
    return {"model": model, "vary": vary, "measure": measure, "at_most": at_most, **more}


def assert_just_met(figure, bound):
    assert figure == pytest.approx(bound, rel=1e-7, abs=0)
    assert figure <= bound * (1 + 1e-12)


@pytest.mark.parametrize("bound", [0.1, 1e-9, 1e-18])
@pytest.mark.parametrize("buffer", [None, 5])
def test_the_smallest_buffer(buffer, bound):
    answer = ask("dimension", request(SOURCE | {"buffer": buffer}, at_most=bound))
    assert_just_met(loss_ratio(answer["value"]), bound)
    assert answer["achieved"] == answer["measures"]["loss_ratio"] <= bound
    assert answer["solves"] <= 13
    assert answer["warnings"] == []


def test_a_buffer_in_bits():
    model = SOURCE | {"inflow": [0, 2e9], "outflow": 1e9}
    assert_just_met(loss_ratio(ask("dimension", request(model))["value"] / 1e9), 1e-9)


@pytest.mark.parametrize("start", [0.1, 1, 50])
def test_the_smallest_capacity_from_an_unstable_or_an_idle_start(start):
    answer = ask("dimension", request(SOURCE | {"outflow": start}, "/outflow", {"ccdf_at": 10}))
    assert_just_met(tail(10, answer["value"]), 1e-9)
    assert answer["solves"] <= 20


def test_a_bound_on_the_mean():
    capacity = ask("dimension", request(vary="/outflow", measure="Mean", at_most=3))["value"]
    decay = math.log(tail(0, capacity) / tail(1, capacity))
    assert_just_met(tail(0, capacity) / decay, 3)


def test_a_bound_on_the_delay():
    capacity = ask("dimension", request(vary="/outflow", measure={"delay_above": 4}))["value"]
    # Only an on source sends, and all queued fluid that is served once came from it.
    assert_just_met(tail(4 * capacity, capacity) / tail(0, capacity), 1e-9)


def test_the_most_sources():
    def loss(count):
        model = LINK | {"sources": [LINK["sources"][0] | {"count": count}]}
        return ask("solve", {"model": model, "curves": None})["measures"]["loss_ratio"]

    count = ask("dimension", request(LINK, "/sources/0/count"))["value"]
    assert isinstance(count, int)
    assert loss(count) <= 1e-9 < loss(count + 1)


def test_an_overloaded_link_has_a_floor_on_its_loss():
    problem = refusal("dimension", request(SOURCE | {"outflow": 0.5}))
    assert (problem.status, problem.code) == (422, "target_unreachable")
    assert problem.best.achieved == pytest.approx(1 - 0.5 / (2 / 3), rel=1e-7)
    assert "floor" in problem.detail
    assert "overloaded" in problem.detail


def test_between_limits_the_search():
    problem = refusal("dimension", request(between=[0, 8]))
    assert (problem.best.value, problem.best.achieved) == (8, pytest.approx(loss_ratio(8)))
    answer = ask("dimension", request(between=[30, "inf"]))
    assert (answer["value"], answer["warnings"][0]["code"]) == (30, "bound_not_binding")


def test_a_buffer_stays_above_its_threshold():
    answer = ask("dimension", request(SOURCE | {"thresholds": [{"level": 7}]}, at_most=0.1))
    assert 7 < answer["value"] < 7.000001
    assert answer["warnings"][0]["code"] == "bound_not_binding"


def test_a_limit_on_the_size_is_not_given_as_the_answer():
    sizing = request(LINK, "/sources/0/count", at_most=0.9)
    problem = refusal("dimension", sizing, max_states=20, max_likely_states=20)
    assert problem.code == "too_large"
    assert "FLUIDQ_MAX_LIKELY_STATES" in problem.detail


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"measure": "loss_ration"}, "/measure", 'mean "loss_ratio"'),
        ({"measure": "state_probabilities"}, "/measure", "not a measure"),
        ({"measure": {"cdf_at": 1}}, "/measure/cdf_at", 'mean "ccdf_at"'),
        ({"measure": {"delay_above": -1}}, "/measure/delay_above", "0 or more"),
        ({"model": {"generator": [[0]], "rates": -1}}, "/measure", "inflow and outflow"),
        ({"vary": "/outflow", "measure": "prob_full"}, "/measure", "finite buffer"),
        ({"at_most": 0}, "/at_most", "above 0"),
        ({"between": [5, 1]}, "/between", "lower end"),
        ({"between": [5]}, "/between", "at least 2"),
        ({"model": SOURCE | {"inflow": [0, 1, 2]}}, "/model/inflow", "2 states"),
        ({"model": LINK, "vary": "/capacity", "between": [-9, -1]}, "/model/capacity", "-1"),
    ],
)
def test_a_bad_request_is_pointed_at(change, pointer, words):
    problem = refusal("dimension", request() | change)
    assert (problem.code, pointers(problem)) == ("invalid_model", [pointer])
    assert words in problem.detail


def test_a_bound_from_below():
    # The buffer is empty with probability 1 − 2/(3c) at a capacity c.
    model = {"generator": [[-1, 1], [2, -2]], "inflow": [0, 2], "outflow": 1}
    request = {"model": model, "vary": "/outflow", "measure": "prob_empty", "at_least": 0.5}
    answer = ask("dimension", request)
    assert answer["value"] == pytest.approx(4 / 3, rel=1e-8)
    assert answer["achieved"] >= 0.5
    assert pointers(refusal("dimension", request | {"at_most": 0.9})) == ["/at_least"]


def test_a_search_for_a_count_may_start_with_no_sources():
    def request(count, capacity):
        source = {"count": count, "peak_rate": 1, "on": 1, "off": 2.5}
        model = {"type": "multiplexer", "sources": [source], "capacity": capacity, "buffer": 2}
        return {
            "model": model,
            "vary": "/sources/0/count",
            "measure": "loss_ratio",
            "at_most": 1e-6,
        }

    assert ask("dimension", request(0, 8.5))["value"] == ask("dimension", request(9, 8.5))["value"]
    assert refusal("dimension", request(3, 0.4)).best.value == 1


@pytest.mark.parametrize(("measure", "bound"), [("loss_ratio", 1e-6), ("mean", 1)])
@pytest.mark.parametrize("start", [0.001, 7, None])
def test_a_link_above_the_peak_needs_no_buffer(measure, bound, start):
    sources = [{"count": 3, "peak_rate": 1, "on": 1, "off": 2}]
    model = {"type": "multiplexer", "sources": sources, "capacity": 3.5, "buffer": start}
    request = {"model": model, "vary": "/buffer", "measure": measure, "at_most": bound}
    answer = ask("dimension", request)
    assert (answer["value"], answer["drain_time"]) == (0, 0)
    assert [warning["code"] for warning in answer["warnings"]] == ["bound_not_binding"]
