"""Jobs behave alike under both executors."""

import re

import pytest

from fluidq.schemas.operations import OPERATIONS
from fluidq.service.operations import handler_of
from tests.service.problems import problem
from tests.support.deployment import AS_JOB, FRESH, HIT, MISS
from tests.support.processes import is_alive, wait_for
from tests.support.workloads import (
    is_right,
    is_right_sweep,
    lumpable_solve,
    slow_sweep,
    small_solve,
)

JOB_OPERATIONS = [name for name, operation in OPERATIONS.items() if operation.can_be_job]


def test_a_job_is_accepted_and_succeeds(service):
    request = lumpable_solve(80)
    reply = service.client.post("/v1/solve", json=request, headers={"Prefer": "x, Respond-Async"})
    assert (reply.status_code, reply.headers["Cache-Status"]) == (202, MISS)
    assert int(reply.headers["Retry-After"]) > 0
    path = reply.headers["Location"]
    assert re.fullmatch("/v1/jobs/[0-9a-f]{32}", path)
    assert path.endswith(reply.json()["id"])
    assert is_right(request, service.result(path).json())
    job = service.job(path)
    assert (job["status"], job["progress"], job["error"]) == ("succeeded", 1, None)
    assert job["expires_at"] > job["created_at"]
    assert service.client.post("/v1/solve", json=request).headers["Cache-Status"] == HIT


@pytest.mark.parametrize("name", JOB_OPERATIONS)
def test_the_result_is_what_the_plain_request_gives(service, name):
    operation = OPERATIONS[name]
    request = next(iter(handler_of(operation).examples.values()))
    for media_type in operation.media_types:
        headers = FRESH | {"Accept": media_type}
        result = service.result(service.submit(request, name, headers))
        plain = service.client.post(operation.path, json=request, headers=headers)
        assert (result.status_code, result.content) == (200, plain.content)
        assert result.headers["Content-Type"] == plain.headers["Content-Type"]


def test_a_body_and_a_result_of_megabytes_arrive_whole(service):
    request = lumpable_solve(240) | {"curves": {"points": 20_000}}
    result = service.result(service.submit(request, "solve"))
    assert len(result.content) > 2**20
    assert is_right(request, result.json())
    cached = service.client.post("/v1/solve", json=request)
    assert (cached.headers["Cache-Status"], cached.content) == (HIT, result.content)


def test_a_failed_job_gives_the_problem_of_the_plain_request(service):
    request = {"model": {"generator": [[-1, 1], [1, -1]], "rates": [-1, 2]}}
    failures = service.api.metric("fluidq_job_failures_total", code="unstable_model")
    path = service.submit(request, "solve")
    result = service.result(path)
    problem(result, 422, "unstable_model")
    assert result.json() == service.client.post("/v1/solve", json=request).json()
    assert (service.job(path)["status"], service.job(path)["error"]) == ("failed", result.json())
    assert service.api.metric("fluidq_job_failures_total", code="unstable_model") == failures + 1


def test_a_cached_answer_needs_no_worker_and_outlives_its_cache_entry(service):
    request, busy = small_solve(), service.submit(slow_sweep())
    service.client.post("/v1/solve", json=request)
    reply = service.client.post("/v1/solve", json=request, headers=AS_JOB)
    assert (reply.headers["Cache-Status"], reply.json()["status"]) == (HIT, "succeeded")
    service.redis.client.delete(*service.redis.client.keys("fluidq:cache:*"))
    assert is_right(request, service.result(reply.headers["Location"]).json())
    service.cancel(busy)


def test_progress_rises_and_cancelling_frees_the_worker(service):
    running, request = service.submit(slow_sweep()), slow_sweep(points=4)
    solver = service.busy_solver()
    waiting = service.submit(request)
    first = wait_for(lambda: service.job(running)["progress"])
    wait_for(lambda: first < service.job(running)["progress"] < 1)
    assert [service.job(path)["status"] for path in (running, waiting)] == ["running", "queued"]
    assert service.api.metric("fluidq_queue_depth", lane="jobs") == 1
    assert service.client.get(f"{running}/result").status_code == 202

    assert service.client.delete(running).json()["status"] == "cancelled"
    assert is_right_sweep(request, service.result(waiting).json())
    wait_for(lambda: not is_alive(solver), seconds=10)
    problem(service.client.get(f"{running}/result"), 409, "cancelled")


def test_a_job_cancelled_in_the_queue_never_runs(service):
    busy = service.submit(slow_sweep())
    solves = service.solves()
    cancelled, last = (service.submit(slow_sweep(points=4)) for _ in range(2))
    for path in (cancelled, busy):
        service.client.delete(path)
    assert service.result(last).status_code == 200
    assert (service.job(cancelled)["status"], service.solves()) == ("cancelled", solves + 1)


def test_cancelling_a_finished_job_keeps_its_result(service):
    path = service.submit(small_solve(), "solve")
    before = service.result(path)
    assert service.client.delete(path).json()["status"] == "succeeded"
    assert service.result(path).content == before.content


def test_cancelling_one_of_two_identical_jobs_leaves_the_other(service):
    request = slow_sweep(points=4)
    first, second = service.submit(request), service.submit(request)
    service.client.delete(first)
    assert is_right_sweep(request, service.result(second).json())


@pytest.mark.parametrize("job_id", ["0" * 32, "a:ended", "é"])
def test_an_unknown_job_is_not_found(service, job_id):
    path = f"/v1/jobs/{job_id}"
    for method, url in (("GET", path), ("GET", f"{path}/result"), ("DELETE", path)):
        problem(service.client.request(method, url), 404, "not_found")


def test_a_large_multiplexer_reports_progress_and_can_be_cancelled(local):
    classes = [(600, 0.064, 0.352, 0.65), (60, 4, 2, 3), (20, 10, 0.5, 5)]
    sources = [dict(zip(("count", "peak_rate", "on", "off"), c, strict=True)) for c in classes]
    model = {"type": "multiplexer", "sources": sources, "capacity": 190, "buffer": 50}
    path = local.submit({"model": model}, "solve")
    wait_for(lambda: 0 < local.job(path)["progress"] < 1)
    assert local.client.delete(path).is_success
    assert local.job(path)["status"] == "cancelled"
