"""Sharing, lanes and the bound on the queue, under both executors."""

from contextlib import ExitStack, contextmanager, suppress

import psutil

from tests.service.problems import problem
from tests.support.deployment import AS_JOB, record
from tests.support.processes import is_alive, wait_for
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


def test_short_jobs_pass_long_ones_which_keep_their_order(service):
    first = service.submit(slow_sweep())
    service.busy_solver()
    second, third = (service.submit(slow_sweep()) for _ in range(2))
    # The second is too long a body for the quick lane.
    for request in (small_solve(), lumpable_solve(50)):
        assert is_right(request, service.result(service.submit(request, "solve")).json())
    unstable = {"model": {"generator": [[0]], "rates": 1}}
    problem(service.result(service.submit(unstable, "solve")), 422, "unstable_model")
    statuses = [service.job(path)["status"] for path in (first, second, third)]
    assert statuses == ["running", "queued", "queued"]
    service.client.delete(first)
    wait_for(lambda: service.job(second)["progress"])
    assert service.job(third)["status"] == "queued"
    service.cancel(second, third)


def trial_run_seconds(service, path):
    """How long the job's trial run had lasted when its worker last renewed the lease."""
    since, until = service.redis.client.hmget(record(path), "trial_since", "trial_until")
    return float(until) - service.settings["lease_seconds"] - float(since) if until else 0


@contextmanager
def suspended_trial_run(service, request):
    """Gives the job ahead, the job in its trial run, and the suspended process of that run."""
    ahead = service.submit(slow_sweep())
    busy = service.busy_solver()
    # This makes sure that the lane of trials has its process.
    service.result(service.submit(small_solve(), "solve"))
    [trial_solver] = [s for s in service.host.solvers() if s != busy and s.nice() == busy.nice()]
    trial_solver.suspend()
    try:
        path = service.submit(request, "solve")
        if service.executor == "celery":
            # By now the worker has handed the job to the suspended process.
            wait_for(lambda: trial_run_seconds(service, path) > 0.2)
        yield ahead, path, trial_solver
    finally:
        with suppress(psutil.NoSuchProcess):
            trial_solver.resume()


def has_reached_its_turn(service):
    """Whether the jobs lane is free of the job ahead, and has taken up the next one."""
    if service.executor == "celery":
        return not service.redis.client.llen("fluidq:queue:jobs")
    return not service.api.metric("fluidq_queue_depth", lane="jobs")


def test_a_job_whose_turn_comes_during_its_trial_is_solved_once(service):
    with suspended_trial_run(service, request := small_solve()) as (ahead, path, _):
        solves = service.solves()
        service.client.delete(ahead)
        wait_for(lambda: has_reached_its_turn(service))
        assert service.job(path)["status"] == "queued"
    assert is_right(request, service.result(path).json())
    assert service.solves() == solves + 1


def test_cancelling_a_job_ends_its_trial(service):
    with suspended_trial_run(service, small_solve()) as (ahead, path, trial_solver):
        assert service.client.delete(path).json()["status"] == "cancelled"
        wait_for(lambda: not is_alive(trial_solver), seconds=10)
    service.cancel(ahead)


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
