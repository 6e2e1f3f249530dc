"""/v1/output as it goes over the wire."""

import math

import pytest

from tests.service.operations.test_times import table
from tests.support.operations import ON_OFF, ask, pointers, refusal

SOURCE = {"peak_rate": 4, "on": 1, "off": 4}
LINK = {"type": "multiplexer", "sources": [SOURCE], "capacity": 2}


def test_the_table_holds_the_periods_or_else_the_rates():
    header, *rows = table("output", {"model": LINK})
    assert header == ["rate", "probability"]
    assert [float(cell) for row in rows for cell in row] == pytest.approx([0, 0.6, 2, 0.4])
    header, row = table("output", {"model": LINK, "times": [4]})
    assert header == ["time", "busy_cdf", "busy_cdf_error", "idle_cdf", "idle_cdf_error"]
    assert float(row[3]) == pytest.approx(-math.expm1(-1))


def test_units_are_read_and_given():
    source = {"peak_rate": "4 Mbit/s", "on": "1 s", "off": "4 s"}
    model = LINK | {"sources": [source], "capacity": "2 Mbit/s"}
    request = {"model": model, "times": ["4 s"], "units": {"amount": "kbit", "time": "ms"}}
    answer = ask("output", request)
    assert (answer["mean_rate"], answer["idle_period"]["mean"]) == pytest.approx((0.8, 4000))
    assert answer["idle_period"]["cdf"] == pytest.approx([-math.expm1(-1)])


@pytest.mark.parametrize(("change", "top"), [({"buffer": 0}, 2), ({"capacity": 5}, 4)])
def test_a_queue_that_never_forms_has_no_periods(change, top):
    request = {"model": LINK | change, "times": [1]}
    answer = ask("output", request)
    assert answer["rates"] == [
        {"rate": 0, "probability": pytest.approx(0.8)},
        {"rate": top, "probability": pytest.approx(0.2)},
    ]
    assert {*answer["busy_period"].values(), *answer["idle_period"].values()} == {None}
    assert [warning["code"] for warning in answer["warnings"]] == ["no_periods"]
    assert table("output", request)[0] == ["time", "warnings"]


@pytest.mark.parametrize(
    ("model", "code", "pointer"),
    [
        (ON_OFF, "unsupported", "/model/rates"),
        (LINK | {"variance": 1}, "unsupported", "/model/variance"),
        (LINK | {"capacity": 0.5}, "unstable_model", "/model/capacity"),
    ],
)
def test_refusals_point_at_the_field(model, code, pointer):
    problem = refusal("output", {"model": model})
    assert (problem.code, pointers(problem)) == (code, [pointer])
