"""/v1/transient as it goes over the wire, and the sizings and sweeps that aim at it."""

import math

import pytest
from scipy import stats

from fluidq.schemas.operations import OPERATIONS
from fluidq.service.operations import handler_of
from tests.service.operations.test_times import table
from tests.support.operations import ON_OFF, ask, pointers, refusal

# It fills at rate 2 until an exponential time with mean 1, and then rests for good.
BURST = {"generator": [[-1, 1], [0, 0]], "rates": [2, 0], "states": ["on", "done"]}
FILLING = {"model": BURST | {"buffer": 4}, "start_state": "on", "times": [1, 3], "levels": [1, 3]}
SOURCE = {"peak_rate": 4, "on": 1, "off": 4}


def brownian_tail(drift, level, time):
    """From 0, reflected, with a variance of 1."""
    normal = stats.norm(drift * time, math.sqrt(time))
    return normal.sf(level) + math.exp(2 * drift * level) * normal.cdf(-level)


def test_the_examples_are_answered_without_a_warning():
    examples = handler_of(OPERATIONS["transient"]).examples.values()
    assert [ask("transient", each)["warnings"] for each in examples] == [[], []]


def test_points_keep_the_order_of_the_times_and_share_the_hash_of_a_validation():
    answer = ask("transient", FILLING | {"times": [3, 0, 1, 3], "levels": [3, -1, 1, 4]})
    late = pytest.approx([math.exp(-1.5), 1, math.exp(-0.5), 0])
    early = pytest.approx([0, 1, math.exp(-0.5), 0])
    assert [point["ccdf"] for point in answer["points"]] == [late, [0, 1, 0, 0], early, late]
    assert answer["points"][0]["lost"] == pytest.approx(2 * (math.exp(-2) - math.exp(-3)))
    assert answer["states"] == ["on", "done"]
    assert answer["model_hash"] == ask("validate", {"model": FILLING["model"]})["model_hash"]


def test_an_infinite_buffer_is_never_full_and_has_no_column_for_it():
    request = FILLING | {"model": BURST}
    point = ask("transient", request)["points"][0]
    assert (point["prob_full"], point["lost"], point["lost_error"]) == (None, None, None)
    assert table("transient", request)[0] == [
        *("time", "mean", "prob_empty", "error", "ccdf[1]", "ccdf[3]")
    ]


def test_units_are_read_and_named_in_the_table():
    model = {"generator": [[0, "1 /s"], [0, 0]], "rates": ["16 kbit/s", 0], "buffer": "4 kB"}
    request = {"model": model, "start_level": "1000 B", "start_state": 0, "times": ["3 s"]}
    units = {"amount": "kB", "time": "ms"}
    header, row = table("transient", request | {"levels": ["16 kbit"], "units": units})
    found = dict(zip(header, map(float, row), strict=True))
    assert (found["time (ms)"], found["ccdf[2 kB]"]) == pytest.approx((3000, math.exp(-0.5)))
    assert found["lost (kB)"] == pytest.approx(2 * (math.exp(-1.5) - math.exp(-3)))


def test_a_leaky_bucket_gives_the_backlog_and_ends_at_its_stationary_answer():
    model = {"type": "shaper", "sources": [SOURCE], "token_rate": 2, "bucket_size": 3}
    answer = ask("transient", {"model": model, "times": [0, 500], "levels": [0, 2]})
    steady = ask("solve", {"model": model, "curves": {"levels": [0, 2]}})
    start, end = answer["points"]
    assert (start["mean"], start["prob_empty"], start["ccdf"]) == (0, 1, [0, 0])
    assert end["ccdf"] == pytest.approx(steady["curves"]["ccdf"], rel=1e-8)
    for name in ("mean", "prob_empty"):
        assert end[name] == pytest.approx(steady["measures"][name], rel=1e-8)
    assert [warning["code"] for warning in answer["warnings"]] == ["bucket_starts_empty"]


TWO_LEVELS = {"type": "shaper", "sources": [SOURCE], "token_rate": 2, "bucket_size": 3}


@pytest.mark.parametrize(
    ("change", "code", "pointer"),
    [
        ({"times": []}, "invalid_model", "/times"),
        ({"times": [1, -1]}, "invalid_model", "/times/1"),
        ({"start_level": 5}, "invalid_model", "/start_level"),
        ({"start_state": "of"}, "invalid_model", "/start_state"),
        ({"start_state": [0.5, 0.2]}, "invalid_model", "/start_state"),
        ({"times": [1] * 400, "levels": [1] * 400}, "too_large", "/levels"),
        (
            {"model": TWO_LEVELS | {"peak_limit": 3}, "start_state": 0},
            "unsupported",
            "/model/peak_limit",
        ),
    ],
)
def test_refusals_point_at_the_field(change, code, pointer):
    problem = refusal("transient", FILLING | change)
    assert (problem.code, pointers(problem)) == (code, [pointer])


DRIFTING = {"model": {"generator": [[0]], "rates": -1, "variances": 1}, "vary": "/rates"}


@pytest.mark.parametrize("drift", [-2, 0.5], ids=["stable", "unstable"])
def test_a_sizing_aims_at_a_level_at_a_time(drift):
    aim = {"measure": {"ccdf_at": 6, "time": 2}, "at_most": brownian_tail(drift, 6, 2)}
    answer = ask("dimension", DRIFTING | aim)
    assert answer["value"] == pytest.approx(drift, rel=1e-7)
    assert (answer["measures"] is None) == (drift > 0)


def test_a_sweep_aims_at_it_too():
    request = DRIFTING | {"values": [-2, 0.5], "measure": {"ccdf_at": 6, "time": 2}}
    expected = pytest.approx([brownian_tail(drift, 6, 2) for drift in (-2, 0.5)], rel=1e-8, abs=0)
    stable, unstable = ask("sweep", request)["points"]
    assert [stable["achieved"], unstable["achieved"]] == expected
    assert (stable["measures"]["mean"], "measures" in unstable) == (pytest.approx(0.25), False)
    header, *rows = table("sweep", request)
    assert (header[1], [float(row[1]) for row in rows]) == ("achieved", expected)


def test_a_sweep_aims_at_a_stationary_tail():
    request = {"model": ON_OFF, "vary": "/buffer", "values": ["inf"], "measure": {"ccdf_at": 3}}
    assert ask("sweep", request)["points"][0]["achieved"] == pytest.approx(math.exp(-6) / 2)


def test_the_start_of_a_measure_takes_units_and_is_checked():
    model = {"generator": [[0, "1 /s"], [0, 0]], "rates": ["1 kB/s", 0]}
    measure = {"ccdf_at": "5 kB", "time": "1 min", "start_level": "1 kB", "start_state": 0}
    request = {"model": model, "vary": "/rates/0", "measure": measure, "at_most": math.exp(-2)}
    assert ask("dimension", request)["value"] == pytest.approx(16000)
    for name, value in (("start_state", "on"), ("start_level", "-1 B")):
        problem = refusal("dimension", request | {"measure": measure | {name: value}})
        assert pointers(problem) == [f"/measure/{name}"]
