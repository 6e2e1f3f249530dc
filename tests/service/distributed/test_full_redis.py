"""A Redis that has reached its maxmemory, and has nothing to evict."""

from contextlib import contextmanager

import pytest
from redis.exceptions import OutOfMemoryError

from tests.service.problems import problem
from tests.support.deployment import AS_JOB, Deployment, record
from tests.support.processes import wait_for
from tests.support.workloads import is_right, is_right_sweep, slow_sweep, small_solve

MB = 2**20


@contextmanager
def memory_limit(deployment, room):
    """Leaves Redis so many free bytes. Below zero, another program's key takes too much."""
    redis = deployment.redis.client
    # Sent as a value, it would also fill a buffer of the connection, which Redis frees later.
    redis.setrange("ballast", 4 * MB, "x")
    redis.config_set("maxmemory-policy", "noeviction")
    redis.config_set("maxmemory", redis.info("memory")["used_memory"] + room)
    try:
        if room < 0:
            with pytest.raises(OutOfMemoryError):
                redis.set("more", 1)
        yield
    finally:
        redis.config_set("maxmemory", 0)
        redis.delete("ballast")


def test_new_work_is_refused_and_accepted_jobs_finish_once_there_is_room(celery):
    done = celery.submit(finished := small_solve(), "solve")
    celery.result(done)
    ahead = celery.submit(slow_sweep())
    celery.busy_solver()
    requests = [slow_sweep(points=4), slow_sweep(points=4)]
    paths = [celery.submit(request) for request in requests]
    with memory_limit(celery, -2 * MB):
        assert "memory" in problem(celery.client.get("/readyz"), 503, "overloaded")
        for headers in (AS_JOB, {}):
            reply = celery.client.post("/v1/solve", json=small_solve(), headers=headers)
            assert "memory" in problem(reply, 503, "overloaded")
        assert is_right(finished, celery.result(done).json())
        assert celery.client.delete(ahead).json()["status"] == "cancelled"
        # The worker takes the next job, solves it, and cannot store the result.
        wait_for(lambda: celery.host.events("redis_full"))
        assert celery.job(paths[0])["status"] == "running"
        celery.redis.client.delete("ballast")
        for request, path in zip(requests, paths, strict=True):
            assert is_right_sweep(request, celery.result(path).json())
            assert celery.redis.client.hget(record(path), "starts") == b"1"
        assert celery.client.get("/readyz").status_code == 200


def test_a_worker_that_starts_on_a_full_redis_waits(celery):
    celery.host.kill()
    path = celery.submit(request := small_solve(), "solve")
    wait_for(lambda: celery.redis.client.llen("fluidq:queue:jobs"))
    with memory_limit(celery, -2 * MB):
        celery.host.start()
        wait_for(lambda: celery.host.events("redis_full"))
    assert is_right(request, celery.result(path).json())
    assert celery.host.process.poll() is None


def test_expired_jobs_are_removed_and_a_result_that_never_fits_fails():
    settings = {"workers": 1, "job_retention": 2, "job_timeout": 3, "cache_bytes": 0}
    with Deployment("celery", **settings) as celery:
        large = small_solve() | {"curves": {"points": 80_000}}
        path = celery.submit(large, "solve")
        wait_for(lambda: celery.job(path)["status"] == "succeeded")
        with memory_limit(celery, -2 * MB):
            wait_for(lambda: celery.client.get(path).status_code == 404)
            wait_for(lambda: celery.client.get("/readyz").status_code == 200)
        with memory_limit(celery, 2 * MB):
            path = celery.submit(large, "solve")
            assert "memory" in problem(celery.result(path), 503, "overloaded")
            assert not celery.redis.client.keys("fluidq:staged:*")
