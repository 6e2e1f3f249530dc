"""Time limits, retention and the bound on stored jobs, under both executors."""

import pytest

from tests.service.problems import problem
from tests.support.deployment import AS_JOB, Deployment
from tests.support.processes import is_alive, wait_for
from tests.support.workloads import is_right, slow_sweep, small_solve

SETTINGS = {
    "workers": 1,
    "request_timeout": 1.5,
    "trial_seconds": 0.05,
    "job_timeout": 3,
    "job_queue_timeout": 1.5,
    "job_retention": 2,
    "job_store_bytes": 100_000,
    "lease_seconds": 1,
}


@pytest.fixture(scope="module", params=["local", "celery"])
def strict(request):
    with Deployment(request.param, **SETTINGS) as deployment:
        yield deployment


def test_a_plain_request_times_out_and_is_told_about_jobs(strict):
    reply = strict.client.post("/v1/sweep", json=slow_sweep())
    assert "Prefer: respond-async" in problem(reply, 504, "timeout")
    strict.wait_until_idle()
    request = small_solve()
    assert is_right(request, strict.client.post("/v1/solve", json=request).json())


def test_jobs_have_their_own_limits_for_running_and_for_waiting(strict):
    solvers = strict.host.solvers()
    # Together, so that the second has waited too long before the first has run too long.
    running, waiting = (strict.submit(slow_sweep()) for _ in range(2))
    assert "No worker" in problem(strict.result(waiting), 503, "unavailable")
    assert "3 s" in problem(strict.result(running), 504, "timeout")
    wait_for(lambda: sum(not is_alive(solver) for solver in solvers) == 1, seconds=10)
    strict.wait_until_idle()


def test_a_full_store_refuses_jobs_until_its_results_expire(strict):
    def with_points(points):
        return small_solve() | {"curves": {"points": points}}

    too_large = strict.submit(with_points(5000), "solve")
    assert "FLUIDQ_JOB_STORE_BYTES" in problem(strict.result(too_large), 503, "overloaded")
    kept = strict.submit(with_points(1800), "solve")
    assert len(strict.result(kept).content) > SETTINGS["job_store_bytes"]
    refused = strict.client.post("/v1/solve", json=small_solve(), headers=AS_JOB)
    problem(refused, 503, "overloaded")
    wait_for(lambda: strict.client.get(kept).status_code == 404)
    assert strict.result(strict.submit(small_solve(), "solve")).status_code == 200
