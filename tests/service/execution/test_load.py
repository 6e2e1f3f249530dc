"""Sharing, lanes and the bound on the queue, under both executors."""

from contextlib import ExitStack

from tests.service.problems import problem
from tests.support.deployment import AS_JOB
from tests.support.processes import wait_for
from tests.support.workloads import (
    is_right,
    is_right_sweep,
    lumpable_solve,
    slow_sweep,
    small_solve,
)


def test_identical_requests_in_flight_share_one_solve(service, background):
    request, solves = slow_sweep(points=4), service.solves()
    # More of them than the queue has room for.
    replies = [background(service.client.post, "/v1/sweep", json=request) for _ in range(12)]
    assert all(is_right_sweep(request, reply.result().json()) for reply in replies)
    assert service.solves() == solves + 1


def test_a_small_solve_does_not_wait_for_large_ones_or_for_jobs(service):
    job, request = service.submit(slow_sweep()), small_solve()
    with service.hanging_up("/v1/sweep", slow_sweep()):
        wait_for(lambda: service.api.metric("fluidq_running", lane="large"))
        assert is_right(request, service.client.post("/v1/solve", json=request).json())
        assert service.client.get("/healthz").json() == {"status": "ok"}
        assert service.api.metric("fluidq_running", lane="large") == 1
    service.cancel(job)


def test_a_large_solve_does_not_wait_for_jobs(service):
    job, request = service.submit(slow_sweep()), lumpable_solve(80)
    assert is_right(request, service.client.post("/v1/solve", json=request).json())
    assert service.job(job)["status"] in ("queued", "running")
    service.cancel(job)


def test_a_full_queue_of_jobs_refuses_more_until_there_is_room(service):
    paths = [service.submit(slow_sweep())]
    service.busy_solver()
    paths += [service.submit(slow_sweep()) for _ in range(service.settings["queue_size"])]
    problem(service.client.post("/v1/sweep", json=slow_sweep(), headers=AS_JOB), 503, "overloaded")
    service.client.delete(paths[-1])
    service.cancel(*paths, service.submit(slow_sweep()))


def test_a_full_queue_of_requests_refuses_more(service):
    with ExitStack() as clients:
        clients.enter_context(service.hanging_up("/v1/sweep", slow_sweep()))
        service.busy_solver()
        for _ in range(size := service.settings["queue_size"]):
            clients.enter_context(service.hanging_up("/v1/solve", lumpable_solve(80)))
        wait_for(lambda: service.api.metric("fluidq_queue_depth", lane="large") == size)
        problem(service.client.post("/v1/solve", json=lumpable_solve(80)), 503, "overloaded")
    service.wait_until_idle()
    assert service.api.metric("fluidq_queue_depth") == 0
