"""A batch or a sweep is shared between solver processes, and needs none but its own to end."""

import csv
import io
import json
import math

import pytest

from tests.support.deployment import HIT, Deployment
from tests.support.processes import wait_for
from tests.support.servers import Worker
from tests.support.workloads import is_right, is_right_sweep, slow_sweep, small_solve

SETTINGS = {"lease_seconds": 1, "redis_timeout": 1, "max_values": 300_000}


@pytest.fixture(scope="module", params=["local", "celery"])
def pair(request):
    """Two solver processes in each lane: under celery, on two workers."""
    workers = 2 if request.param == "local" else 1
    with Deployment(request.param, workers=workers, **SETTINGS) as deployment:
        deployment.hosts = [deployment.host]
        if request.param == "celery":
            settings = deployment.settings
            deployment.hosts.append(deployment.enter_context(Worker(**settings)))
        yield deployment


def solves(pair):
    return sum(len(host.events("solved")) for host in pair.hosts)


def slow_batch(count):
    """Reflected Brownian motions, each with the mean σ²/(2|r|)."""
    model = slow_sweep(states=100)["model"]
    requests = [
        {"model": model | {"variances": 1 + k}, "curves": None, "coefficients": False}
        for k in range(count)
    ]
    return {"requests": requests}, [(1 + k) / (-2 * model["rates"]) for k in range(count)]


def means(reply):
    return [result["measures"]["mean"] for result in reply.json()["results"]]


def test_the_parts_are_joined_in_order_and_cached_as_one(pair):
    requests = [small_solve() | {"curves": None} for _ in range(900)]
    requests[500] = {"model": requests[500]["model"] | {"buffer": math.nan}}
    body, before = json.dumps({"requests": requests, "units": {"time": "ms"}}), solves(pair)
    answer = pair.client.post("/v1/batch", content=body).json()
    assert solves(pair) > before + 1
    assert answer["units"] == answer["results"][-1]["units"] == {"amount": None, "time": "ms"}
    assert answer["results"].pop(500)["error"]["errors"][0]["pointer"] == "/model/buffer"
    del requests[500]
    assert all(is_right(*each) for each in zip(requests, answer["results"], strict=True))
    assert pair.client.post("/v1/batch", content=body).headers["Cache-Status"] == HIT


def table(pair, operation, request):
    """The rows of a job's CSV, which more than one process must have worked on."""
    before = solves(pair)
    reply = pair.result(pair.submit(request, operation, {"Accept": "text/csv"}))
    assert solves(pair) > before + 1
    return list(csv.DictReader(io.StringIO(reply.content.decode("utf-8-sig"))))


def test_the_parts_of_a_batch_make_one_table(pair):
    batch, expected = slow_batch(12)
    labels = [*map(str, range(11)), "é"]
    requests = [each | {"id": n} for each, n in zip(batch["requests"], labels, strict=True)]
    rows = table(pair, "batch", {"requests": requests})
    assert [row["id"] for row in rows] == labels
    assert [float(row["mean"]) for row in rows] == pytest.approx(expected, rel=1e-9)


def test_a_long_sweep_is_shared_as_json_and_as_csv(pair):
    request, before = slow_sweep(points=32, states=100), solves(pair)
    assert is_right_sweep(request, pair.result(pair.submit(request)).json())
    assert solves(pair) > before + 1
    axes = [
        {"vary": "/rates", "values": [-1, 1, -2]},
        {"vary": "/variances", "values": [*range(1, 9)]},
    ]
    rows = table(pair, "sweep", {"model": request["model"], "axes": axes})
    assert [row["error"] for row in rows] == [""] * 8 + ["unstable_model"] * 8 + [""] * 8
    for row in rows[:8] + rows[16:]:
        exact = float(row["/variances"]) / (-2 * float(row["/rates"]))
        assert float(row["mean"]) == pytest.approx(exact, rel=1e-9)


def test_the_limit_on_the_answer_holds_for_the_sum_of_the_parts(pair):
    requests = [small_solve() | {"curves": {"points": 20_000}} for _ in range(12)]
    path = pair.submit({"requests": requests}, "batch")
    assert pair.result(path).json()["code"] == "too_large"


def test_cancelling_a_job_stops_its_helpers(pair):
    path = pair.submit(slow_batch(60)[0], "batch")
    wait_for(lambda: pair.api.metric("fluidq_running") == 2 and pair.job(path)["progress"] > 0)
    pair.cancel(path)
    assert pair.job(path)["status"] == "cancelled"
    assert not pair.api.metric("fluidq_queue_depth")


def test_a_job_outlives_its_helper(pair):
    batch, expected = slow_batch(18)
    before = {host: len(host.events("solved")) for host in pair.hosts}
    path = pair.submit(batch, "batch")
    # Only a helper logs a solve before the job ends.
    helper = wait_for(lambda: [h for h in pair.hosts if len(h.events("solved")) > before[h]])[0]
    for process in [helper] if pair.executor == "celery" else helper.busy_solvers()[-1:]:
        process.kill()
    assert means(pair.result(path)) == pytest.approx(expected, rel=1e-9)
