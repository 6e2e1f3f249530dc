"""Bodies that are too large, too deep, too many or too slow."""

import http.client
import json
import socket
from contextlib import closing

import pytest

from tests.service.problems import problem
from tests.support.processes import wait_for
from tests.support.servers import Api
from tests.support.workloads import is_right, small_solve

MB = 2**20
LIMIT = 8 * MB


@pytest.fixture(scope="module")
def api():
    with Api(max_body_bytes=LIMIT, intake_bytes=LIMIT, request_timeout=3) as api:
        yield api


def upload(api, length, sent):
    """A connection that has declared `length` bytes and sent only some."""
    connection = http.client.HTTPConnection("127.0.0.1", api.port, timeout=30)
    connection.putrequest("POST", "/v1/solve")
    connection.putheader("Content-Length", length)
    connection.endheaders(b" " * sent)
    return closing(connection)


def padded(request, size):
    return json.dumps(request).encode().ljust(size)


def test_a_body_at_the_limit_is_solved_and_one_byte_more_is_not(api):
    request = small_solve()
    assert is_right(request, api.client.post("/v1/solve", content=padded(request, LIMIT)).json())
    reply = api.client.post("/v1/solve", content=padded(request, LIMIT + 1))
    assert "FLUIDQ_MAX_BODY_BYTES" in problem(reply, 413, "body_too_large")


def test_a_declared_length_is_refused_before_the_body_is_sent(api):
    with upload(api, 10**12, sent=0) as connection:
        assert connection.getresponse().status == 413


def test_a_chunked_body_is_refused_without_being_kept(api):
    peak, chunk = 0, b" " * MB

    def chunks():
        nonlocal peak
        for _ in range(200):
            peak = max(peak, api.process.memory_info().rss)
            yield chunk

    before = api.process.memory_info().rss
    problem(api.client.post("/v1/solve", content=chunks()), 413, "body_too_large")
    assert peak - before < 3 * LIMIT


@pytest.mark.parametrize("start", [b"", b" " * 100_000], ids=["at once", "late"])
@pytest.mark.parametrize("opening", [b"[", b'{"a":'])
def test_endless_nesting_is_refused(api, start, opening):
    reply = api.client.post("/v1/solve", content=start + opening * 100_000)
    assert "nested" in problem(reply, 422, "too_large")


def test_too_many_values_are_refused_before_a_job_is_made():
    with Api(max_values=20_000) as api:
        body = b"[" + b"1," * 30_000 + b"1]"
        reply = api.client.post("/v1/solve", content=body, headers={"Prefer": "respond-async"})
    assert "FLUIDQ_MAX_VALUES" in problem(reply, 422, "too_large")


def test_a_stalled_upload_holds_its_room_only_until_the_time_limit(api):
    request = small_solve()

    def status_of_large():
        return api.client.post("/v1/solve", content=padded(request, 2 * MB)).status_code

    with upload(api, LIMIT, sent=LIMIT - 1) as stalled:
        wait_for(lambda: api.metric("fluidq_intake_bytes") == LIMIT - 1)
        assert status_of_large() == 503
        assert is_right(request, api.client.post("/v1/solve", json=request).json())
        assert stalled.getresponse().status == 504
    assert status_of_large() == 200


def test_a_hang_up_in_mid_upload_is_no_fault(api):
    with upload(api, LIMIT, sent=MB) as connection:
        wait_for(lambda: api.metric("fluidq_intake_bytes"))
        connection.sock.shutdown(socket.SHUT_RDWR)
    wait_for(lambda: api.events("request")[-1]["status"] == 499)
    assert api.metric("fluidq_intake_bytes") == 0
    assert '"level":"error"' not in api.output()
