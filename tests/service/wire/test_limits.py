"""Each limit refuses what is beyond it, and does so before the memory is spent."""

import json
import tracemalloc

import pytest

from tests.support.operations import ON_OFF, ask, pointers, refusal


def ring(size):
    steps = [{"from": i, "to": (i + 1) % size, "rate": 1} for i in range(size)]
    return {"transitions": steps, "rates": -1}


def with_regimes(model, count):
    return model | {"thresholds": [{"level": level} for level in range(1, count)]}


def refusal_and_peak(name, request):
    body = request if isinstance(request, bytes) else json.dumps(request).encode()
    tracemalloc.start()
    try:
        return refusal(name, body), tracemalloc.get_traced_memory()[1] - len(body)
    finally:
        tracemalloc.stop()


FAR_INDEX = {"transitions": [{"from": 0, "to": 1e9, "rate": 1}], "rates": -1}


@pytest.mark.parametrize(
    ("request_", "setting", "pointer"),
    [
        ({"model": FAR_INDEX}, "MAX_STATES", "/model"),
        ({"model": ring(2001)}, "MAX_STATES", "/model"),
        ({"model": with_regimes(ON_OFF, 2001)}, "MAX_REGIMES", "/model"),
        ({"model": with_regimes(ring(1000), 100)}, "MAX_CELLS", "/model"),
        ({"model": ON_OFF, "curves": {"points": 1e12}}, "MAX_LEVELS", "/curves/points"),
        ({"model": ring(300), "curves": {"points": 1e5}}, "MAX_CELLS", "/curves/points"),
        (
            {"model": ring(100), "curves": {"points": 1e5, "per_state": True}},
            "MAX_VALUES",
            "/curves/points",
        ),
        ({"model": with_regimes(ring(200), 300)}, "MAX_VALUES", "/coefficients"),
    ],
)
def test_a_large_request_is_refused_in_little_memory(request_, setting, pointer):
    problem, peak = refusal_and_peak("solve", request_)
    assert (problem.status, problem.code, pointers(problem)) == (422, "too_large", [pointer])
    assert f"FLUIDQ_{setting}" in problem.detail
    assert f"{problem.limit:,}" in problem.detail
    assert peak < 10e6


@pytest.mark.parametrize("unit", [b"[", b"[],", b"0,", b'{"a":'])
def test_a_body_of_too_many_values_is_refused_unread(unit):
    problem, peak = refusal_and_peak("solve", b"[" + unit * (24_000_000 // len(unit)))
    assert problem.code == "too_large"
    assert peak < 25e6


@pytest.mark.parametrize("depth", [17, 2000, 200_000])
@pytest.mark.parametrize(("opening", "closing"), [(b"[", b"]"), (b'{"a":', b"}")])
def test_deep_nesting_is_refused(depth, opening, closing):
    problem = refusal("solve", opening * depth + b"1" + closing * depth)
    assert (problem.code, problem.limit) == ("too_large", 16)


def test_deep_nesting_is_refused_before_the_numbers_in_it_are_read():
    problem, peak = refusal_and_peak("solve", b"[" * 17 + b"0.125," * 2_000_000 + b"1" + b"]" * 17)
    assert (problem.limit, peak < 1e6) == (16, True)


def test_brackets_in_a_name_are_not_nesting():
    states = ['\\"' + "[" * 30, "{" * 30 + "\\"]
    assert ask("validate", {"model": ON_OFF | {"states": states}})["states"] == states


def test_a_request_at_every_limit_is_answered():
    request = {"model": with_regimes(ON_OFF, 3), "curves": {"points": 6}}
    limits = {
        "max_body_bytes": len(json.dumps(request)),
        "max_depth": 4,
        "max_states": 2,
        "max_regimes": 3,
        "max_levels": 6,
        "max_cells": 12,
    }
    assert ask("solve", request, **limits)["measures"]["mean"] == pytest.approx(0.25)
    for name, limit in limits.items():
        problem = refusal("solve", request, **(limits | {name: limit - 1}))
        assert problem.status == (413 if name == "max_body_bytes" else 422)
        assert problem.limit == limit - 1


def test_listed_levels_and_quantiles_count_too():
    levels = {"model": ON_OFF, "curves": {"levels": [1, 2, 3]}}
    assert pointers(refusal("solve", levels, max_levels=2)) == ["/curves/levels"]
    quantiles = {"model": ON_OFF, "curves": None, "quantiles": [0.1, 0.2, 0.3]}
    assert pointers(refusal("solve", quantiles, max_levels=2)) == ["/quantiles"]


def test_leaving_out_the_coefficients_lifts_their_limit():
    request = {"model": with_regimes(ring(30), 5), "curves": None}
    assert pointers(refusal("solve", request, max_values=4000)) == ["/coefficients"]
    assert len(ask("solve", request | {"coefficients": False}, max_values=4000)["regimes"]) == 5


def test_a_matrix_form_beyond_the_limit_is_left_out():
    answer = ask("validate", {"model": ring(50)}, max_values=2000)
    assert (answer["size"]["states"], answer["matrix_form"]) == (50, None)
    assert answer["warnings"][0]["code"] == "matrix_form_omitted"
