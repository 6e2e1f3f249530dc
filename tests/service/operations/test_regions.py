"""Several bounds, sweeps over several axes, and a sizing at each point."""

import csv
import io

import pytest

from fluidq.schemas.operations import CSV
from tests.solver.planning.on_off import SOURCE, loss_ratio
from tests.support.operations import answer_bytes, ask, pointers, refusal

LINK = {
    "type": "multiplexer",
    "sources": [
        {"count": 4, "peak_rate": 1, "on": 1, "off": 1.5},
        {"count": 2, "peak_rate": 3.1, "on": 2, "off": 7},
    ],
    "capacity": 12.45,
    "buffer": 4,
}
LIMITS = (2e-3, 3e-3)
BOUNDS = [
    {"measure": {"figure": "loss_ratio", "source": source}, "at_most": limit}
    for source, limit in enumerate(LIMITS)
]
CALLS = {"vary": "/sources/0/count", "bounds": BOUNDS}


def with_counts(*counts):
    pairs = zip(LINK["sources"], counts, strict=True)
    return LINK | {"sources": [source | {"count": count} for source, count in pairs]}


def broken_bounds(*counts):
    by_source = ask("solve", {"model": with_counts(*counts), "curves": None})["by_source"]
    return [k for k, limit in enumerate(LIMITS) if (by_source[k]["loss_ratio"] or 0) > limit]


def table(request):
    return list(
        csv.DictReader(io.StringIO(answer_bytes("sweep", request, CSV).decode("utf-8-sig")))
    )


def test_each_point_of_a_region_is_the_last_count_that_meets_every_bound():
    request = {"model": LINK, "vary": "/sources/1/count", "values": [*range(7)], "find": CALLS}
    points = ask("sweep", request)["points"]
    for point in points:
        assert not broken_bounds(point["found"], point["value"])
        assert point["binding"] in broken_bounds(point["found"] + 1, point["value"])
    assert {point["binding"] for point in points} == {0, 1}
    alone = [ask("dimension", {"model": with_counts(4, n)} | CALLS) for n in range(7)]
    assert [each["value"] for each in alone] == [point["found"] for point in points]
    assert 1.5 * sum(point["solves"] for point in points) <= sum(each["solves"] for each in alone)
    assert [row["found"] for row in table(request)] == [str(point["found"]) for point in points]


@pytest.mark.parametrize("start", [0.01, 7, 900])
def test_between_a_loss_bound_and_a_delay_bound_the_least_buffer_is_given(start):
    bounds = [{"measure": "mean_delay", "at_most": 0.9}, {"measure": "loss_ratio", "at_most": 0.05}]
    request = {"model": SOURCE | {"buffer": start}, "vary": "/buffer", "bounds": bounds}
    answer = ask("dimension", request)
    assert (loss_ratio(answer["value"]), answer["binding"]) == (pytest.approx(0.05, rel=1e-7), 1)
    assert answer["achieved_by_bound"] == [answer["measures"]["mean_delay"], answer["achieved"]]
    bounds[1]["at_most"] = 1e-6
    assert refusal("dimension", request).code == "target_unreachable"


@pytest.mark.parametrize(
    ("high", "value", "codes"), [(None, 100, []), (80, 80, ["limited_by_range"])]
)
@pytest.mark.parametrize("start", [1, 50, 90, 300])
def test_admission_gives_the_most_sources_from_any_start(start, high, value, codes):
    """More steady traffic dilutes the loss of the bursts, until it fills the link by itself."""
    sources = [{"count": start, "rate": 1}, {"peak_rate": 120, "on": 1, "off": 999}]
    model = {"type": "multiplexer", "capacity": 100, "buffer": 1, "sources": sources}
    sizing = {"vary": "/sources/0/count", "measure": "loss_ratio", "at_most": 0.005}
    answer = ask("dimension", {"model": model, "between": [0, high]} | sizing)
    warned = {warning["code"] for warning in answer["warnings"]} - {"transient_states"}
    assert (answer["value"], list(warned)) == (value, codes)


@pytest.mark.parametrize(
    "bound", [{"measure": "prob_empty", "at_least": 1}, {"measure": "mean", "at_most": 1e-200}]
)
@pytest.mark.parametrize("start", [0.7, 2, 50])
def test_a_bound_that_only_an_idle_link_meets_gives_the_peak_rate(bound, start):
    request = {"model": SOURCE | {"outflow": start, "buffer": 3}, "vary": "/outflow"} | bound
    assert ask("dimension", request)["value"] == pytest.approx(2, rel=2e-9)


def test_three_axes_give_every_combination_with_the_last_changing_fastest():
    axes = {"/buffer": [1, "inf"], "/outflow": [1, -1, 1.5], "/generator/0/1": [1, 0.5]}
    request = {"model": SOURCE, "axes": [{"vary": k, "values": v} for k, v in axes.items()]}
    points = ask("sweep", request | {"quantiles": [0.9]})["points"]
    combinations = [[b, c, rate] for b in (1, None) for c in (1, -1, 1.5) for rate in (1, 0.5)]
    assert [point["value"] for point in points] == combinations
    for (buffer, speed, rate), point in zip(combinations, points, strict=True):
        if speed < 0:
            assert point["error"]["errors"][0]["pointer"].startswith("/model/outflow")
            continue
        model = SOURCE | {"buffer": buffer, "outflow": speed, "generator": [[-rate, rate], [2, -2]]}
        solved = ask("solve", {"model": model, "quantiles": [0.9]})
        assert point["measures"]["mean"] == pytest.approx(solved["measures"]["mean"], rel=1e-12)
        assert point["quantiles"][0] == pytest.approx(solved["quantiles"][0], rel=1e-9)
    assert [row["/buffer"] for row in table(request)] == ["1.0"] * 6 + ["inf"] * 6


def test_a_buffer_that_is_swept_by_times_follows_the_capacity_that_is_found():
    sources = [{"count": 10, "peak_rate": "1 Mbit/s", "on": "10 ms", "off": "25 ms"}]
    model = {"type": "multiplexer", "sources": sources, "capacity": "9 Mbit/s"}
    find = {"vary": "/capacity", "measure": "loss_ratio", "at_most": 1e-6}
    request = {"model": model, "vary": "/buffer", "values": ["5 ms", "20 ms"], "find": find}
    answer = ask("sweep", request)
    assert (answer["unit"], answer["found_unit"]) == ("bit", "bit/s")
    for point, seconds in zip(answer["points"], (0.005, 0.02), strict=True):
        assert (point["drain_time"], point["value"]) == (seconds, seconds * point["found"])
        sized = model | {"capacity": f"{point['found']} bit/s", "buffer": f"{seconds} s"}
        assert ask("solve", {"model": sized})["measures"]["loss_ratio"] == pytest.approx(1e-6)
    assert list(table(request)[0])[:3] == ["value (bit)", "found (bit/s)", "drain_time (s)"]


def test_a_point_with_no_answer_spoils_no_other():
    find = {"vary": "/buffer", "measure": "loss_ratio", "at_most": 1e-6}
    request = {"model": SOURCE, "vary": "/outflow", "values": [1, 0.5, 1], "find": find}
    first, overloaded, last = ask("sweep", request)["points"]
    assert overloaded["error"]["code"] == "target_unreachable"
    assert [loss_ratio(each["found"]) for each in (first, last)] == pytest.approx([1e-6] * 2)


AXIS = {"vary": "/buffer", "values": [1, 2]}


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({}, "/vary"),
        ({"axes": [AXIS]} | AXIS, "/vary"),
        ({"axes": [AXIS] * 4}, "/axes"),
        ({"axes": [AXIS, AXIS]}, "/axes/1/vary"),
        ({"axes": [AXIS, AXIS | {"vary": "/capasity"}]}, "/axes/1/vary"),
        (
            {"axes": [AXIS | {"values": [1] * 40}, {"vary": "/capacity", "values": [9] * 40}]},
            "/axes",
        ),
        (AXIS | {"vary": ["/buffer", "/sources/2/on"]}, "/vary/1"),
        (AXIS | {"find": CALLS | {"vary": "/buffer"}}, "/find/vary"),
        (AXIS | {"find": CALLS | {"vary": "/none"}}, "/find/vary"),
        (AXIS | {"find": CALLS | {"between": [9, 2]}}, "/find/between"),
        (AXIS | {"find": CALLS | {"at_most": 1}}, "/find/at_most"),
        (AXIS | {"find": CALLS | {"bounds": [{"measure": "mean"}]}}, "/find/bounds/0/at_most"),
        (
            AXIS | {"model": LINK | {"sources": LINK["sources"][:1]}, "find": CALLS},
            "/find/bounds/1/measure/source",
        ),
        (AXIS | {"vary": ["/buffer", "/capacity"], "units": {"amount": "kB"}}, "/vary"),
    ],
)
def test_a_bad_sweep_is_refused_whole(fields, pointer):
    assert pointers(refusal("sweep", {"model": LINK} | fields)) == [pointer]
