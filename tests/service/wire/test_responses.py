"""What /v1/solve and /v1/validate answer, as JSON and as a table."""

import csv
import io
import math
from dataclasses import replace

import numpy as np
import pytest

from fluidq.schemas.examples import EXAMPLES
from fluidq.schemas.operations import CSV, JSON, OPERATIONS
from fluidq.schemas.problem import ProblemError
from fluidq.service.operations import handler_of, respond
from fluidq.service.stages.context import Context
from fluidq.service.wire.writing import write_csv, write_json
from tests.support.operations import ON_OFF, answer_bytes, ask, pointers, refusal


def solved(**outputs):
    return ask("solve", {"model": ON_OFF, **outputs})


def table(request):
    text = answer_bytes("solve", request, CSV).decode("utf-8-sig")
    return list(csv.reader(io.StringIO(text, newline="")))


def test_the_default_answer():
    answer = solved()
    levels = np.array(answer["curves"]["levels"])
    assert (len(levels), levels[0]) == (200, 0)
    assert answer["curves"]["ccdf"] == pytest.approx(np.exp(-2 * levels) / 2, rel=1e-12, abs=0)
    assert answer["curves"]["ccdf"][-1] < 0.01
    assert answer["states"] == ["0", "1"]
    assert answer["measures"]["loss_ratio"] is None
    (regime,) = answer["regimes"]
    assert (regime["upper"], regime["backward"]) == (None, None)
    assert (regime["forward"]["states"], regime["forward"]["other_states"]) == ([1], [0])
    assert regime["forward"]["K"] == [[pytest.approx(-2)]]


def test_curves_quantiles_and_moments_as_asked():
    answer = solved(curves={"points": 3, "max_level": 4}, quantiles=[0.2, 0.99, 1], moments=3)
    assert answer["curves"]["levels"] == [0, 2, 4]
    levels = [quantile["level"] for quantile in answer["quantiles"]]
    assert levels == [0, pytest.approx(math.log(50) / 2), None]
    assert answer["moments"] == pytest.approx([math.factorial(k) / 2 ** (k + 1) for k in (1, 2, 3)])


def test_levels_in_any_order_and_by_state():
    curves = solved(curves={"levels": [1, -1, 1e300, 0], "per_state": True})["curves"]
    assert curves["cdf"] == pytest.approx([1 - math.exp(-2) / 2, 0, 1, 0.5])
    assert curves["per_state"]["cdf"][2] == pytest.approx([0.75, 0.25])
    assert solved(curves={"levels": [], "per_state": True})["curves"]["per_state"]["pdf"] == []


def test_parts_can_be_turned_off():
    answer = solved(curves=None, coefficients=False, moments=0)
    assert (answer["curves"], answer["moments"]) == (None, [])
    assert answer["regimes"] == [{"lower": 0, "upper": None, "mean_drift": pytest.approx(-0.5)}]


@pytest.mark.parametrize("name", ["solve", "validate"])
def test_a_warning_points_at_its_field(name):
    (warning,) = ask(name, {"model": ON_OFF | {"generator": [[-1, 1], [3, -3.01]]}})["warnings"]
    assert (warning["code"], warning["pointer"]) == ("diagonal_adjusted", "/model/generator/1")


def test_validate_reports_an_unstable_model():
    answer = ask("validate", {"model": ON_OFF | {"rates": [-1, 5]}})
    assert (answer["stable"], answer["mean_drift"]) == (False, pytest.approx(0.5))
    assert ask("validate", {"model": ON_OFF | {"rates": [-1, 5], "buffer": 1}})["stable"]


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_valid_and_its_answer_matches_the_schema(name):
    request = EXAMPLES[name].request
    checked = ask("validate", {"model": request["model"]})
    answer = ask("solve", request | {"curves": {"points": 3, "per_state": True}})
    assert checked["stable"]
    assert answer["model_hash"] == checked["model_hash"]


@pytest.mark.parametrize("figure", [math.nan, np.float64("nan"), np.array([[0, math.inf]])])
def test_nan_is_a_failure_and_never_null(figure, monkeypatch):
    operation = OPERATIONS["solve"]
    handler = replace(handler_of(operation), run=lambda *_: {"parts": [{"figure": figure}]})
    monkeypatch.setattr("fluidq.service.operations.handler_of", lambda _: handler)
    with pytest.raises(ProblemError, match="numerical_failure"):
        respond(operation, None, Context(), JSON)


def test_arrays_of_any_layout_are_written():
    matrix = np.arange(4.0).reshape(2, 2)
    written = write_json([matrix.T, matrix[:, 0], np.zeros((1, 0)), np.float64("inf")])
    assert written == b"[[[0.0,2.0],[1.0,3.0]],[0.0,2.0],[[]],null]"


def test_the_table_holds_the_curves_to_the_last_digit():
    request = {"model": ON_OFF, "curves": {"levels": [-1, 0.1, 300]}}
    header, *rows = table(request)
    curves = ask("solve", request)["curves"]
    assert header == ["level", "pdf", "cdf", "ccdf"]
    columns = [curves[name] for name in ("levels", "pdf", "cdf", "ccdf")]
    assert np.array(rows, float).T.tolist() == columns


def test_a_states_name_stays_text_in_the_table():
    states = ["=1+1", 'ü, "1/2"\r\n@x']
    request = {"model": ON_OFF | {"states": states}, "curves": {"levels": 9e9, "per_state": True}}
    header, row = table(request)
    # A cell could start after either end of a line, so each gets an apostrophe.
    written = ["=1+1", "ü, \"1/2\"\r'\n'@x"]
    assert header[4:] == [f"{curve}[{s}]" for curve in ("pdf", "cdf", "ccdf") for s in written]
    assert list(map(float, row[6:8])) == pytest.approx([0.75, 0.25])
    assert answer_bytes("solve", request, CSV).startswith(b"\xef\xbb\xbf")


def test_no_text_in_a_table_starts_like_a_formula():
    written = write_csv([["=a", "\t+b", "@c", "-d", -1.5, None]])
    assert written == b"'=a,\"'\t'+b\",'@c,'-d,-1.5,\r\n"


def test_the_table_keeps_warnings():
    model = ON_OFF | {"generator": [[-1, 1], [3, -3.01]]}
    header, first, second = table({"model": model, "curves": {"points": 2}})
    assert (header[-1], second[-1]) == ("warnings", "")
    assert "diagonal" in first[-1]


def test_what_has_no_table_says_so():
    assert pointers(refusal("solve", {"model": ON_OFF, "curves": None}, CSV)) == ["/curves"]
    assert refusal("validate", {"model": ON_OFF}, CSV).code == "unsupported"
