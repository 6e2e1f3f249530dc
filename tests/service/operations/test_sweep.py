"""/v1/sweep, and the pointer that names the number to vary."""

import csv
import io
import json

import pytest

from fluidq.schemas.limits import Limits
from fluidq.schemas.operations import CSV, OPERATIONS
from fluidq.service.operations import respond
from fluidq.service.stages.context import Context
from fluidq.service.wire.reading import read_request
from tests.solver.planning.on_off import LINK, SOURCE, loss_ratio
from tests.support.operations import answer_bytes, ask, pointers, refusal

STEPS = [{"from": 0, "to": 1, "rate": 1}, {"from": 1, "to": 0, "rate": 2}]


def sweep(model, vary, values):
    return ask("sweep", {"model": model, "vary": vary, "values": values})["points"]


def measures(model):
    return ask("solve", {"model": model, "curves": None})["measures"]


def assert_same(found, known):
    assert found.keys() == known.keys()
    for name, figure in known.items():
        assert found[name] == (figure and pytest.approx(figure, rel=1e-9, abs=0)), name


def test_buffers_in_the_order_given():
    buffers = [40, 0.001, 3, 3, 1]
    points = sweep(SOURCE, "/buffer", buffers)
    assert [point["value"] for point in points] == buffers
    losses = [point["measures"]["loss_ratio"] for point in points]
    assert losses == pytest.approx(list(map(loss_ratio, buffers)), rel=1e-10, abs=0)


def test_one_bad_buffer_spoils_no_other():
    model = SOURCE | {"thresholds": [{"level": 2}]}
    low, good, negative, infinite = sweep(model, "/buffer", [1, 3, -1, "inf"])
    assert low["error"]["errors"][0]["pointer"] == "/model/thresholds/0/level"
    assert good["measures"]["loss_ratio"] == pytest.approx(loss_ratio(3))
    assert negative["error"]["status"] == 422
    assert (infinite["value"], infinite["measures"]["mean"]) == (None, pytest.approx(2 / 3))


@pytest.mark.parametrize(
    ("model", "vary", "value", "change"),
    [
        (SOURCE, "/inflow/1", 1.5, {"inflow": [0, 1.5]}),
        (SOURCE, "/model/outflow", 1.5, {"outflow": 1.5}),
        (SOURCE, "variances", 0.5, {"variances": 0.5}),
        (SOURCE, "/generator/1/0", 1e9, {"generator": [[-1, 1], [1e9, -1e9]]}),
        (SOURCE | {"generator": [[0, 0], [2, -2]]}, "/generator/0/1", 1, SOURCE),
        (SOURCE | {"generator": [[0, 0], [2, 0]]}, "/generator/0/1", 1, SOURCE),
        (
            SOURCE | {"generator": None, "transitions": STEPS},
            "/transitions/1/rate",
            5,
            {"transitions": [STEPS[0], STEPS[1] | {"rate": 5}]},
        ),
        (
            SOURCE | {"thresholds": [{"level": 2, "outflow": 1.5}]},
            "/thresholds/0/level",
            1,
            {"thresholds": [{"level": 1, "outflow": 1.5}]},
        ),
        (LINK, "/buffer", 2, {"buffer": 2}),
        (LINK, "/variance", 2, {"variance": 2}),
        (LINK, "/sources/0/count", 7, {"sources": [LINK["sources"][0] | {"count": 7}]}),
        (LINK, "/sources/0/on", 0.5, {"sources": [LINK["sources"][0] | {"on": 0.5}]}),
    ],
)
def test_a_point_is_the_solve_of_the_changed_model(model, vary, value, change):
    (point,) = sweep(model, vary, [value])
    assert point["warnings"] == []
    assert_same(point["measures"], measures(model | change))


def test_a_count_must_be_whole_and_within_the_limit():
    half, huge, good = sweep(LINK, "/sources/0/count", [2.5, 1e15, 3])
    assert half["error"]["errors"][0]["pointer"] == "/model/sources/0/count"
    assert huge["error"]["code"] == "too_large"
    assert json.dumps(good["value"]) == "3"


@pytest.mark.parametrize("vary", ["/buffer", "/generator/1/0"])
def test_each_point_keeps_the_models_warning(vary):
    points = sweep(SOURCE | {"generator": [[-1, 1], [2, -2.01]]}, vary, [3, 4])
    assert [point["warnings"][0]["code"] for point in points] == ["diagonal_adjusted"] * 2


def test_a_fault_that_no_value_mends_fails_the_request():
    request = {"model": SOURCE | {"inflow": [1, 2, 3]}, "vary": "/buffer", "values": [1, 2]}
    assert pointers(refusal("sweep", request)) == ["/model/inflow"]
    assert "error" in sweep(SOURCE | {"buffer": -1}, "/buffer", [-1])[0]


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("/bufer", 'mean "buffer"'),
        ("", "no field"),
        ("/inflow", "not one number"),
        ("/inflow/2", "2 entries"),
        ("/inflow/-1", "2 entries"),
        ("/outflow/0", "single value"),
        ("/rates/0", "not given"),
        ("/generator/1/1", "diagonal"),
        ("/generator_at_empty", "not hold a number"),
        ("/lower_boundary", "not hold a number"),
        ("/__class__", "no field"),
    ],
)
def test_a_pointer_must_lead_to_a_number(vary, words):
    problem = refusal("sweep", {"model": SOURCE, "vary": vary, "values": [1]})
    assert (problem.code, pointers(problem)) == ("invalid_model", ["/vary"])
    assert words in problem.detail


@pytest.mark.parametrize(("count", "code"), [(0, "invalid_model"), (1001, "too_large")])
def test_the_number_of_values_is_limited(count, code):
    problem = refusal("sweep", {"model": SOURCE, "vary": "/buffer", "values": [1] * count})
    assert (problem.code, pointers(problem)) == (code, ["/values"])


def test_progress_is_told_after_each_point():
    body = json.dumps({"model": SOURCE, "vary": "/buffer", "values": [1, 2, 3, 4]}).encode()
    shares, operation = [], OPERATIONS["sweep"]
    respond(operation, read_request(operation, body, Limits()), Context(progress=shares.append))
    assert shares == [0.25, 0.5, 0.75, 1]


def test_the_table_has_a_row_for_each_value():
    request = {"model": SOURCE, "vary": "/buffer", "values": [2, -1, None]}
    text = answer_bytes("sweep", request, CSV).decode("utf-8-sig")
    good, bad, infinite = csv.DictReader(io.StringIO(text))
    assert (float(good["loss_ratio"]), good["error"]) == (pytest.approx(loss_ratio(2)), "")
    assert (bad["value"], bad["mean"], bad["error"]) == ("-1.0", "", "invalid_model")
    assert (infinite["value"], float(infinite["decay_rate"])) == ("inf", pytest.approx(1))
