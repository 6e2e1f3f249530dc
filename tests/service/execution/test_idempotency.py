"""A job that is sent again with its Idempotency-Key is the same job, under both executors."""

import json
from uuid import uuid4

import pytest

from tests.service.problems import problem
from tests.support.deployment import AS_JOB, Deployment
from tests.support.processes import wait_for
from tests.support.workloads import is_right, lumpable_solve, slow_sweep, small_solve


@pytest.fixture
def key():
    return {"Idempotency-Key": str(uuid4())}


def test_retries_at_once_give_one_job_even_when_the_queue_is_full(service, background, key):
    request = slow_sweep()
    retries = [background(service.submit, request, headers=key) for _ in range(8)]
    [path] = {retry.result() for retry in retries}
    service.busy_solver()
    others = [service.submit(request) for _ in range(service.settings["queue_size"])]
    assert path not in others
    assert service.submit(request, headers=key) == path
    service.cancel(path, *others)
    assert service.submit(request, headers=key) == path


@pytest.mark.parametrize("states", [4, 80])
def test_a_retry_after_the_end_gives_the_finished_job(service, key, states):
    path = service.submit(request := lumpable_solve(states), "solve", key)
    assert is_right(request, service.result(path).json())
    quoted = {name: f'"{value}"' for name, value in key.items()}
    again = service.client.post("/v1/solve", json=request, headers=AS_JOB | quoted)
    assert (again.status_code, again.headers["Location"]) == (202, path)
    assert again.json()["status"] == "succeeded"


def test_another_spelling_is_the_same_request_and_another_request_is_refused(service, key):
    def post(body, operation="solve", **headers):
        return service.client.post(f"/v1/{operation}", content=body, headers=AS_JOB | key | headers)

    request = small_solve()
    path = service.submit(request, "solve", key)
    assert post(json.dumps(request, indent=2)).headers["Location"] == path
    body, other = json.dumps(request), json.dumps(small_solve())
    for reply in (post(other), post(body, "first-return"), post(body, Accept="text/csv")):
        assert "Idempotency-Key" in problem(reply, 422, "idempotency_key_reused")
    assert is_right(request, service.result(path).json())


@pytest.mark.parametrize("executor", ["local", "celery"])
def test_a_key_belongs_to_one_api_key_and_ends_with_its_job(executor, key):
    with Deployment(executor, api_keys="one,two", job_retention=0.5, workers=1) as service:
        service.client.headers["Authorization"] = "Bearer one"
        first = service.submit(slow_sweep(), headers=key)
        theirs = service.submit(slow_sweep(), headers=key | {"Authorization": "Bearer two"})
        assert theirs != first
        service.cancel(first, theirs)
        wait_for(lambda: all(service.client.get(p).status_code == 404 for p in (first, theirs)))
        assert not service.redis.client.exists("fluidq:idempotency")
        assert service.submit(slow_sweep(), headers=key) != first
