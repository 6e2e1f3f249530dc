"""The Python client, against a real server."""

import math
import subprocess
import sys
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import numpy as np
import pytest
import scipy.sparse

from fluidq.schemas.examples import EXAMPLES
from fluidq.schemas.matrix import MatrixModel
from fluidq.schemas.operations import CSV, OPERATIONS
from fluidq.service.client import Client, ProblemError
from fluidq.service.client.calls import CsvCall, JobCall
from fluidq.service.client.connection import retry_after
from tests.support.models import ON_OFF, UNSTABLE, example_of, on_off_loss
from tests.support.processes import free_port
from tests.support.workloads import slow_sweep


@pytest.fixture
def fluidq(server):
    with Client(server.url) as client:
        yield client


@pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)
def test_every_operation_has_its_forms_and_its_type(fluidq, operation):
    call = getattr(fluidq, operation.identifier)
    assert isinstance(call, JobCall) == operation.can_be_job
    assert isinstance(call, CsvCall) == (CSV in operation.media_types)
    assert isinstance(call(**example_of(operation)), operation.response)


@pytest.mark.parametrize(
    "model",
    [
        ON_OFF,
        MatrixModel(**ON_OFF),
        {"generator": np.array(ON_OFF["generator"]), "inflow": (0, 2), "outflow": np.float32(1)},
        ON_OFF | {"generator": np.array([[-1.0, 2], [1, -2]]).T, "inflow": range(0, 4, 2)},
        ON_OFF | {"generator": scipy.sparse.csr_array(ON_OFF["generator"]), "buffer": np.inf},
    ],
    ids=["dict", "schema", "arrays", "views and ranges", "sparse"],
)
def test_solve_takes_a_model_in_any_form(fluidq, model):
    levels = np.array([1.0, 30.0])
    answer = fluidq.solve(model, curves={"levels": levels}, moments=np.int64(1))
    assert answer.moments == pytest.approx([2 / 3])
    assert answer.curves.ccdf == pytest.approx(2 / 3 * np.exp(-levels), rel=1e-10, abs=0)


def test_nan_is_refused_and_not_read_as_the_default(fluidq):
    with pytest.raises(ProblemError) as raised:
        fluidq.solve(ON_OFF | {"variances": np.nan})
    assert [error.pointer for error in raised.value.problem.errors] == ["/model/variances"]


def test_a_set_has_no_order_and_is_not_sent(fluidq):
    with pytest.raises(TypeError, match="set cannot be sent"):
        fluidq.solve(ON_OFF | {"inflow": {0, 2}})


def test_problem_carries_its_code(fluidq):
    with pytest.raises(ProblemError, match="unstable_model") as raised:
        fluidq.solve(UNSTABLE)
    assert (raised.value.code, raised.value.problem.status) == ("unstable_model", 422)


def test_csv(fluidq):
    header, row = fluidq.solve.csv(ON_OFF, curves={"levels": [1]}).splitlines()
    cells = dict(zip(header.split(","), row.split(","), strict=True))
    assert float(cells["ccdf"]) == pytest.approx(2 / 3 / math.e)


def test_examples(fluidq):
    assert list(fluidq.examples()) == list(EXAMPLES)
    assert fluidq.solve(**fluidq.example("on-off")).measures.mean == pytest.approx(2 / 3)


def test_job_is_found_again_by_its_id(fluidq, server):
    buffers = np.linspace(1, 20, 5)
    job = fluidq.sweep.submit(ON_OFF, vary="/buffer", values=buffers)
    with Client(server.url) as other:
        points = other.sweep.job(job.id).wait(timeout=60).points
    losses = [point.measures.loss_ratio for point in points]
    assert losses == pytest.approx([on_off_loss(size) for size in buffers], rel=1e-9, abs=0)
    assert job.status().status == "succeeded"


def test_failed_job_raises_its_problem(fluidq):
    with pytest.raises(ProblemError, match="unstable_model"):
        fluidq.solve.submit(UNSTABLE).wait(timeout=60)


def test_job_outlives_a_wait_and_can_be_cancelled(fluidq):
    job, shares = fluidq.sweep.submit(**slow_sweep()), []
    try:
        with pytest.raises(TimeoutError):
            job.wait(timeout=0.2, progress=shares.append)
        assert shares
        assert not job.status().status.is_final
    finally:
        job.cancel()
    with pytest.raises(ProblemError, match="cancelled"):
        job.wait(timeout=10)


def test_api_key(locked_server):
    with Client(locked_server.url) as stranger, pytest.raises(ProblemError, match="unauthorized"):
        stranger.solve(ON_OFF)
    with Client(locked_server.url, api_key="secret") as client:
        assert client.validate(ON_OFF).stable


def test_missing_server_is_named_without_its_password():
    address = f"127.0.0.1:{free_port()}"
    with Client(f"http://me:hidden@{address}") as client, pytest.raises(ProblemError) as raised:
        client.solve(ON_OFF)
    assert raised.value.code == "unavailable"
    assert address in str(raised.value)
    assert "hidden" not in str(raised.value)


@pytest.fixture
def scripted():
    """A server that gives the listed (status, headers, body) replies in turn."""
    replies = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, headers, body = replies.pop(0)
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}", replies
        server.shutdown()


def busy(seconds):
    problem = ProblemError.of("overloaded", "The queue is full.").problem
    return 503, {"Retry-After": str(seconds)}, problem.model_dump_json().encode()


def test_busy_server_is_asked_again_when_it_says(scripted, monkeypatch):
    url, replies = scripted
    replies += [busy(7), busy(3), (200, {}, b"[]")]
    monkeypatch.setattr(time, "sleep", (pauses := []).append)
    with Client(url) as client:
        assert client.examples() == {}
    assert pauses == [7, 3]


def test_retries_come_to_an_end(scripted):
    url, replies = scripted
    replies += [busy(0)] * 4
    with Client(url, retries=2) as client, pytest.raises(ProblemError, match="overloaded"):
        client.examples()
    assert len(replies) == 1


def test_retry_after_may_be_a_date():
    in_a_minute = formatdate(time.time() + 60, usegmt=True)
    assert 50 < retry_after(httpx.Response(503, headers={"Retry-After": in_a_minute})) <= 60


def test_wait_rides_out_a_restart(scripted, client, monkeypatch):
    url, replies = scripted
    answer = client.post("/v1/solve", json={"model": ON_OFF}).content
    replies += [(502, {}, b"<h1>Bad Gateway</h1>"), (200, {}, answer)]
    monkeypatch.setattr(time, "sleep", lambda _: None)
    with Client(url) as fluidq:
        assert fluidq.solve.job("earlier").wait().measures.mean == pytest.approx(2 / 3)


def test_client_does_not_load_the_solver():
    check = "import service.client, sys; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
