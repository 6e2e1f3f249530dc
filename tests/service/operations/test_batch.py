import csv
import io
import math

import pytest

from fluidq.schemas.examples import EXAMPLES
from fluidq.schemas.operations import CSV, OPERATIONS
from fluidq.service.operations import respond
from fluidq.service.stages.context import Context
from fluidq.service.wire.reading import cache_key, checked_request
from fluidq.solver import Solution
from tests.support.models import ON_OFF, UNSTABLE, on_off_loss
from tests.support.operations import answer_bytes, ask, pointers, refusal

BATCH = OPERATIONS["batch"]
BARE = {"curves": None, "coefficients": False}


def results(requests, **fields):
    return ask("batch", {"requests": requests, **fields})["results"]


def test_results_come_in_order():
    buffers = [5, 0.5, 30, 1, 200]
    found = results([{"model": ON_OFF | {"buffer": size}, **BARE} for size in buffers])
    losses = [result["measures"]["loss_ratio"] for result in found]
    assert losses == pytest.approx(list(map(on_off_loss, buffers)), rel=1e-11, abs=0)


@pytest.mark.parametrize(
    "bad",
    [
        {"model": UNSTABLE},
        {"model": ON_OFF | {"bufer": 1}},
        {"model": ON_OFF | {"generator": [[-1, 1], [2, -3]]}},
        {"model": ON_OFF | {"buffer": math.nan}},
        {"model": ON_OFF, "curves": {"points": 10**9}},
        {"model": ON_OFF | {"buffer": "3 kB"}},
        {"model": {"generator": [[0, 0], [0, 0]], "rates": -1}},
        {},
        7,
        None,
    ],
)
def test_a_bad_request_gets_the_problem_that_it_has_alone(bad):
    good = {"model": ON_OFF}
    before, failed, after = results([good, bad, good])
    assert failed == {"error": refusal("solve", bad).model_dump()}
    assert before["measures"]["mean"] == after["measures"]["mean"] == pytest.approx(2 / 3)


def test_a_fault_of_the_service_stays_with_its_request(monkeypatch, caplog):
    monkeypatch.setattr(Solution, "quantiles", None)
    good, failed = results([{"model": ON_OFF}, {"model": ON_OFF, "quantiles": [0.5]}])
    assert good["measures"]["mean"] == pytest.approx(2 / 3)
    assert failed["error"]["code"] == "internal_error"
    assert "TypeError" in caplog.text


def numbers_in(node):
    if isinstance(node, dict):
        node = [item for name, item in node.items() if name not in ("diagnostics", "pi")]
    return [x for item in node for x in numbers_in(item)] if isinstance(node, list) else [node]


def test_every_example_gets_the_answer_that_it_gets_alone():
    asked = {"curves": {"points": 4}, "quantiles": [0.9], "moments": 3}
    slow = ("two-level-shaper", "weighted-sharing")
    requests = [each.request | asked for name, each in EXAMPLES.items() if name not in slow]
    for request, result in zip(requests, results(requests * 2), strict=False):
        for got, alone in zip(numbers_in(result), numbers_in(ask("solve", request)), strict=True):
            assert got == alone or got == pytest.approx(alone, rel=1e-8, abs=1e-12)


def test_each_request_has_its_own_units_or_else_the_batch_s():
    typed = {"generator": [[0, "1 /s"], ["2 /s", 0]], "inflow": [0, "16 bit/s"], "outflow": "1 B/s"}
    requests = [{"model": typed}, {"model": typed, "units": {"amount": "B"}}, {"model": ON_OFF}]
    found = results(requests)
    assert [each["measures"]["mean"] for each in found] == pytest.approx([16 / 3, 2 / 3, 2 / 3])
    assert [each["units"] and each["units"]["amount"] for each in found] == ["bit", "B", None]
    found = results(requests, units={"amount": "kB"})
    assert [each["measures"]["mean"] for each in found] == pytest.approx([2 / 3e3, 2 / 3, 2 / 3])
    assert [each["units"]["amount"] for each in found] == ["kB", "B", "kB"]


def test_an_empty_batch_has_no_results():
    assert results([]) == []


def test_the_limits_hold_for_the_whole():
    batch = {"requests": [{"model": ON_OFF}] * 3}
    for limit in ({"max_batch_requests": 2}, {"max_values": 1000}):
        problem = refusal("batch", batch, **limit)
        assert (problem.code, pointers(problem)) == ("too_large", ["/requests"])


def test_a_solve_request_is_told_where_it_goes():
    assert '"requests": [' in refusal("batch", {"model": ON_OFF}).detail


def test_progress_rises_to_one():
    shares, request = (
        [],
        checked_request(BATCH, {"requests": [{"model": ON_OFF}, 1, {}, {"model": ON_OFF}]}),
    )
    respond(BATCH, request, Context(progress=shares.append))
    assert shares == [0.25, 0.5, 0.75, 1]


def test_the_key_tells_apart_what_may_be_answered_differently():
    def key(buffer, **fields):
        batch = {"requests": [{"model": ON_OFF | {"buffer": buffer}}], **fields}
        return cache_key(BATCH, checked_request(BATCH, batch))

    keys = [*map(key, (1, True, [1], [True], "1 kB", None, math.nan)), key(1, units={"time": "h"})]
    assert len(set(keys)) == len(keys)
    reordered = {"requests": [{"model": {"buffer": 1} | ON_OFF}]}
    assert cache_key(BATCH, checked_request(BATCH, reordered)) == keys[0]


def test_an_id_is_repeated_and_changes_nothing_else():
    requests = [{"id": label, "model": ON_OFF} for label in ("a", 7, None, {"no": 1})]
    requests.append({"id": "broken", "model": 1})
    results = ask("batch", {"requests": requests})["results"]
    assert [result.pop("id", None) for result in results] == ["a", 7, None, None, "broken"]
    assert results[0] == results[1] == results[2]
    assert results[3]["error"]["errors"][0]["pointer"] == "/id"


def test_the_csv_has_a_row_of_measures_for_each_request():
    def table(batch):
        return list(csv.DictReader(io.StringIO(answer_bytes("batch", batch, CSV).decode())))

    in_kb = {"model": ON_OFF, "units": {"amount": "kB"}}
    requests = [{"id": "=first", "model": ON_OFF}, {"id": 2, "model": 1}, in_kb]
    first, second, third = table({"requests": requests})
    assert (first["id"], float(first["mean"]), first["error"]) == (
        "'=first",
        pytest.approx(2 / 3),
        "",
    )
    assert (second["id"], second["mean"], second["error"]) == ("2", "", "invalid_model")
    assert (first["amount_unit"], third["amount_unit"]) == ("", "kB")
    first, _, third = table({"requests": requests, "units": {"amount": "MB"}})
    assert float(first["mean (MB)"]) == pytest.approx(2 / 3)
    assert (third["mean (MB)"], third["error"]) == ("", "unsupported")
