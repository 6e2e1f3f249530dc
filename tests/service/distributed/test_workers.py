"""What only the celery executor promises: replicas, and jobs that outlive any one part."""

import time

import pytest

from tests.service.problems import problem
from tests.support.deployment import AS_JOB, record
from tests.support.processes import free_port, is_alive, wait_for
from tests.support.servers import Api, Worker
from tests.support.workloads import is_right, is_right_sweep, slow_sweep, small_solve


def test_replicas_and_workers_share_jobs_and_solves(celery, background):
    with Api(**celery.settings) as replica, Worker(**celery.settings) as other:
        paths = [celery.submit(slow_sweep()) for _ in range(2)]
        wait_for(lambda: celery.host.busy_solvers() and other.busy_solvers())
        wait_for(lambda: all(replica.client.get(path).json()["progress"] for path in paths))
        for path in paths:
            replica.client.delete(path)
            assert celery.job(path)["status"] == "cancelled"

        request, solves = slow_sweep(points=4), celery.solves()
        asked = [
            background(c.post, "/v1/sweep", json=request) for c in (celery.client, replica.client)
        ]
        assert all(is_right_sweep(request, reply.result().json()) for reply in asked)
        assert celery.solves() + len(other.events("solved")) == solves + 1


def test_a_job_outlives_its_worker_and_no_process_does(celery):
    path = celery.submit(request := slow_sweep(points=8))
    family = [celery.busy_solver(), *celery.host.family()]
    celery.host.process.kill()
    wait_for(lambda: not any(map(is_alive, family)), seconds=10)
    celery.host.start()
    assert is_right_sweep(request, celery.result(path).json())
    assert celery.redis.client.hget(record(path), "starts") == b"2"


def test_sigterm_hands_a_long_job_back_without_counting_the_start(celery):
    celery.host.kill()
    celery.host.start(shutdown_grace=0.2)
    path = celery.submit(slow_sweep())
    celery.busy_solver()
    family = celery.host.family()
    assert celery.host.terminate() == 0
    wait_for(lambda: not any(map(is_alive, family)), seconds=10)
    assert celery.job(path)["status"] == "queued"
    assert celery.redis.client.hget(record(path), "starts") == b"0"
    celery.host.start()
    wait_for(lambda: celery.job(path)["progress"])
    celery.cancel(path)


def test_a_job_that_kills_every_worker_fails(celery):
    path = celery.submit(slow_sweep())
    for _ in range(celery.settings["max_starts"]):
        celery.busy_solver()
        celery.host.kill()
        celery.host.start()
    assert "worker died" in problem(celery.result(path), 503, "unavailable")
    assert celery.result(celery.submit(small_solve(), "solve")).status_code == 200


def test_with_no_worker_requests_are_told_so_and_jobs_wait(celery):
    celery.host.kill()
    kept, cancelled = celery.submit(request := small_solve(), "solve"), celery.submit(slow_sweep())
    celery.client.delete(cancelled)
    reply = celery.client.post("/v1/solve", json=small_solve())
    assert "fluidq worker" in problem(reply, 503, "unavailable")
    problem(celery.client.get("/readyz"), 503, "unavailable")
    assert celery.api.metric("fluidq_ready") == 0
    # Their messages are lost too, as one is when a worker dies with it in hand.
    assert celery.redis.client.delete("fluidq:queue:jobs")

    celery.host.start()
    assert is_right(request, celery.result(kept).json())
    assert celery.job(cancelled)["status"] == "cancelled"
    assert celery.client.get("/readyz").status_code == 200


def test_jobs_outlive_the_api(celery):
    requests = [slow_sweep(points=8), slow_sweep(points=2)]
    paths = [celery.submit(request) for request in requests]
    celery.busy_solver()
    celery.api.kill()
    celery.api.start()
    for request, path in zip(requests, paths, strict=True):
        assert is_right_sweep(request, celery.result(path).json())


@pytest.mark.parametrize("fault", ["down", "hung"])
def test_jobs_outlive_redis_and_no_work_is_done_twice(celery, fault):
    requests = [slow_sweep(points=8), slow_sweep(points=4)]
    paths = [celery.submit(request) for request in requests]
    celery.busy_solver()
    with getattr(celery.redis, fault)():
        # The outage must outlast a lease, so here the passing of time is the event.
        leases_ended = time.monotonic() + celery.settings["lease_seconds"]
        problem(celery.client.get(paths[0]), 503, "unavailable")
        problem(celery.client.get("/readyz"), 503, "unavailable")
        assert celery.client.get("/healthz").status_code == 200
        wait_for(lambda: time.monotonic() > leases_ended)
    for request, path in zip(requests, paths, strict=True):
        assert is_right_sweep(request, celery.result(path).json())
        assert celery.redis.client.hget(record(path), "starts") == b"1"
    wait_for(lambda: celery.client.post("/v1/solve", json=small_solve()).status_code == 200)
    wait_for(lambda: celery.client.get("/readyz").json().get("cache") == "ok")


@pytest.fixture
def memory_policy(celery):
    redis = celery.redis.client
    redis.config_resetstat()

    def limit(policy):
        redis.config_set("maxmemory-policy", policy)
        redis.config_set("maxmemory", redis.info("memory")["used_memory"] + 3_000_000)

    yield limit
    redis.config_set("maxmemory", 0)


@pytest.mark.parametrize("policy", ["noeviction", "volatile-lru"])
def test_cache_pressure_costs_no_job_and_no_result(celery, memory_policy, policy):
    finished = celery.submit(request := small_solve(), "solve")
    celery.result(finished)
    running, queued = celery.submit(slow_sweep()), celery.submit(waiting := slow_sweep(points=4))
    memory_policy(policy)
    for _ in range(20):
        filler = small_solve() | {"curves": {"points": 5000}}
        assert celery.client.post("/v1/solve", json=filler).status_code == 200
    assert (celery.redis.client.info("stats")["evicted_keys"] > 0) == (policy == "volatile-lru")
    assert celery.client.delete(running).json()["status"] == "cancelled"
    assert is_right(request, celery.result(finished).json())
    assert is_right_sweep(waiting, celery.result(queued).json())


def test_no_job_is_promised_on_a_redis_that_could_evict_it(celery, memory_policy):
    memory_policy("allkeys-lru")
    reply = celery.client.post("/v1/solve", json=small_solve(), headers=AS_JOB)
    assert "volatile-lru" in problem(reply, 503, "unavailable")
    problem(celery.client.get("/readyz"), 503, "unavailable")


def test_a_record_of_another_version_is_not_misread(celery):
    path = celery.submit(small_solve(), "solve")
    celery.result(path)
    assert celery.redis.client.hget(record(path), "version") == b"1"
    celery.redis.client.hset(record(path), "version", 2)
    assert "release" in problem(celery.client.get(path), 503, "unavailable")


def test_the_variables_of_another_celery_application_have_no_effect(celery):
    elsewhere = f"redis://127.0.0.1:{free_port()}"
    urls = ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND")
    theirs = {f"CELERY_{name}": elsewhere for name in urls}
    modules = ("CELERY_CONFIG_MODULE", "CELERY_LOADER", "DJANGO_SETTINGS_MODULE")
    theirs |= dict.fromkeys(modules, "shop.settings")
    for part in (celery.api, celery.host):
        part.kill()
        part.start(theirs)
    path = celery.submit(request := small_solve(), "solve")
    assert is_right(request, celery.result(path).json())
    assert "shop" not in celery.api.output() + celery.host.output()


def test_plain_requests_leave_no_record(celery):
    records = set(celery.redis.client.keys("fluidq:task:*"))
    assert celery.client.post("/v1/solve", json=small_solve()).status_code == 200
    wait_for(lambda: set(celery.redis.client.keys("fluidq:task:*")) <= records)
