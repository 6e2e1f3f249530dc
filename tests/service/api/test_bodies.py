"""Bodies that are too large, too deep, too many, too slow or compressed."""

import gzip
import http.client
import json
import socket
import zlib
from contextlib import closing

import pytest

from tests.service.problems import problem
from tests.support.deployment import AS_JOB
from tests.support.processes import wait_for
from tests.support.servers import Api
from tests.support.workloads import is_right, slow_sweep, small_solve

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
        for form in (body, gzip.compress(body)):
            reply = api.client.post("/v1/solve", content=form, headers=AS_JOB)
            assert "FLUIDQ_MAX_VALUES" in problem(reply, 422, "too_large")
        request = small_solve()
        request["model"]["states"] = ["off", "on"]
        text = json.dumps(request).replace('"on"', '"on", "' + ",:" * 30_000 + '"')
        problem(api.client.post("/v1/solve", content=text), 422, "invalid_model")


def test_a_stalled_upload_holds_its_room_only_until_the_time_limit(api):
    request = small_solve()

    def status_of_large():
        return api.client.post("/v1/solve", content=padded(request, 2 * MB)).status_code

    with upload(api, LIMIT, sent=LIMIT - 1) as stalled:
        wait_for(lambda: api.metric("fluidq_intake_bytes") == LIMIT - 1)
        assert status_of_large() == 503
        packed = gzip.compress(padded(request, 2 * MB))
        problem(api.client.post("/v1/solve", content=packed), 503, "overloaded")
        assert is_right(request, api.client.post("/v1/solve", json=request).json())
        assert stalled.getresponse().status == 504
    assert status_of_large() == 200


def test_a_short_limit_on_solves_leaves_time_to_upload_a_job(impatient_server):
    def in_two_packets(body):
        yield body[:10]
        # The rest is sent once a request that began later has run out of time.
        wait_for(lambda: impatient_server.metric("fluidq_intake_bytes") == 10)
        assert impatient_server.client.post("/v1/sweep", json=slow_sweep()).status_code == 504
        yield body[10:]

    body = in_two_packets(json.dumps(small_solve()).encode())
    reply = impatient_server.client.post("/v1/solve", content=body, headers=AS_JOB)
    assert reply.status_code == 202


def test_a_hang_up_in_mid_upload_is_no_fault(api):
    with upload(api, LIMIT, sent=MB) as connection:
        wait_for(lambda: api.metric("fluidq_intake_bytes"))
        connection.sock.shutdown(socket.SHUT_RDWR)
    wait_for(lambda: api.events("request")[-1]["status"] == 499)
    assert api.metric("fluidq_intake_bytes") == 0
    assert '"level":"error"' not in api.output()


@pytest.mark.parametrize("headers", [{}, {"Content-Encoding": "gzip"}])
def test_gzip_is_taken_up_to_the_limit_with_or_without_its_header(api, headers):
    def post(body):
        return api.client.post("/v1/solve", content=gzip.compress(body, 1), headers=headers)

    for size in (0, LIMIT):
        request = small_solve()
        assert is_right(request, post(padded(request, size)).json())
    assert "unpacked" in problem(post(padded(request, LIMIT + 1)), 413, "body_too_large")
    assert "twice" in problem(post(gzip.compress(b"{}")), 400, "malformed_json")
    assert api.metric("fluidq_intake_bytes") == 0


@pytest.mark.parametrize("window", [15, 9, -15], ids=["zlib", "small window", "no header"])
def test_deflate_is_taken_up_to_the_limit(api, window):
    def post(body, cut=0):
        packed = zlib.compress(body, 1, window)
        headers = {"Content-Encoding": "Deflate"}
        return api.client.post("/v1/solve", content=packed[: len(packed) - cut], headers=headers)

    request = small_solve()
    assert is_right(request, post(padded(request, 0)).json())
    assert "unpacked" in problem(post(padded(request, LIMIT + 1)), 413, "body_too_large")
    assert "deflate data is damaged" in problem(post(padded(request, 0), 5), 400, "malformed_json")


def test_a_body_that_a_proxy_has_unpacked_is_read_and_another_coding_is_named(api):
    request = small_solve()
    reply = api.client.post("/v1/solve", json=request, headers={"Content-Encoding": "gzip"})
    assert is_right(request, reply.json())
    reply = api.client.post("/v1/solve", content=b"\x1b\x03", headers={"Content-Encoding": "br"})
    assert "as gzip" in problem(reply, 400, "malformed_json")


@pytest.mark.parametrize(
    ("asked", "points", "coding"),
    [
        ("br, GZIP;q=0.5", 2000, "gzip"),
        ("*", 2000, "gzip"),
        ("gzip", 10, None),
        ("gzip;q=0, *", 2000, None),
        ("identity", 2000, None),
    ],
)
def test_a_large_answer_is_compressed_for_a_client_that_asks(api, asked, points, coding):
    request, headers = small_solve() | {"curves": {"points": points}}, {"Accept-Encoding": asked}
    plain = api.client.post("/v1/solve", json=request, headers=headers)
    job = api.client.post("/v1/solve", json=request, headers=AS_JOB).headers["Location"]
    for reply in (plain, api.client.get(f"{job}/result", headers=headers)):
        assert reply.headers.get("Content-Encoding") == coding
        assert "Accept-Encoding" in reply.headers["Vary"]
        assert (int(reply.headers["Content-Length"]) < len(reply.content) / 2) == bool(coding)
        assert is_right(request, reply.json())
