"""Faults that both executors must survive."""

from contextlib import suppress

import psutil

from tests.service.problems import problem
from tests.support.deployment import HIT
from tests.support.processes import is_alive, wait_for
from tests.support.workloads import (
    is_right,
    is_right_sweep,
    lumpable_solve,
    slow_sweep,
    small_solve,
)


def test_a_killed_solver_is_replaced_and_its_task_begun_again(service, background):
    request = slow_sweep(points=8)
    reply = background(service.client.post, "/v1/sweep", json=request)
    service.busy_solver().kill()
    assert is_right_sweep(request, reply.result().json())
    assert service.host.events("solver_died")


def test_solvers_killed_while_idle_are_replaced(service):
    # Several times over, since a request may meet its pool at any stage of breaking.
    for _ in range(5):
        for solver in service.host.solvers():
            with suppress(psutil.NoSuchProcess):
                solver.kill()
        for request in (small_solve(), lumpable_solve(80)):
            assert is_right(request, service.client.post("/v1/solve", json=request).json())
    assert service.result(service.submit(small_solve(), "solve")).status_code == 200
    assert service.client.get("/readyz").status_code == 200


def test_a_job_that_kills_every_solver_fails_and_the_next_one_runs(service):
    path = service.submit(slow_sweep())
    for _ in range(2):
        service.busy_solver().kill()
    assert "solver process died" in problem(service.result(path), 503, "unavailable")
    assert service.result(service.submit(small_solve(), "solve")).status_code == 200


def test_a_client_that_hangs_up_frees_the_solver(service):
    with service.hanging_up("/v1/sweep", slow_sweep()):
        solver = service.busy_solver()
    wait_for(lambda: not is_alive(solver), seconds=10)
    request = lumpable_solve(80)
    assert is_right(request, service.client.post("/v1/solve", json=request).json())


def test_a_client_that_hangs_up_leaves_the_solve_to_those_who_share_it(service, background):
    request = slow_sweep(points=8)
    with service.hanging_up("/v1/sweep", request):
        solver = service.busy_solver()
        solver.suspend()
        held = service.api.metric("fluidq_intake_bytes")
        reply = background(service.client.post, "/v1/sweep", json=request)
        wait_for(lambda: service.api.metric("fluidq_intake_bytes") > held)
    wait_for(lambda: service.api.metric("fluidq_intake_bytes") <= held)
    solver.resume()
    assert is_right_sweep(request, reply.result().json())
    assert is_alive(solver)


def test_sigterm_lets_a_solve_finish_and_results_survive_the_restart(service, background):
    request, large = slow_sweep(points=8), lumpable_solve(80)
    service.client.post("/v1/solve", json=large)
    reply = background(service.client.post, "/v1/sweep", json=request)
    service.busy_solver()
    family = service.api.family()
    assert service.api.terminate() == 0
    assert is_right_sweep(request, reply.result().json())
    wait_for(lambda: not any(map(is_alive, family)), seconds=10)

    service.api.start()
    for path, body in (("/v1/sweep", request), ("/v1/solve", large)):
        assert service.client.post(path, json=body).headers["Cache-Status"] == HIT


def test_sigterm_sends_away_what_outlasts_the_grace(service, background):
    service.api.kill()
    service.api.start(shutdown_grace=0.2)
    reply = background(service.client.post, "/v1/sweep", json=slow_sweep())
    family = [service.busy_solver(), *service.api.family()]
    assert service.api.terminate() == 0
    assert "shutting down" in problem(reply.result(), 503, "unavailable")
    wait_for(lambda: not any(map(is_alive, family)), seconds=10)


def test_no_process_outlives_a_killed_api_and_its_jobs_are_gone(local):
    path = local.submit(slow_sweep())
    local.busy_solver()
    family = local.api.family()
    local.api.process.kill()
    wait_for(lambda: not any(map(is_alive, family)), seconds=10)
    local.api.start()
    assert "restart" in problem(local.client.get(path), 404, "not_found")
