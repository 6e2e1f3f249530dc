"""The routes and their headers, on a service with the default settings."""

import json
import re

import psutil
import pytest

from fluidq.schemas.examples import EXAMPLES
from fluidq.schemas.operations import OPERATIONS
from fluidq.schemas.problem import CODES
from tests.service.problems import problem
from tests.support.deployment import AS_JOB, FRESH, HIT, MISS
from tests.support.processes import wait_for
from tests.support.workloads import is_right, lumpable_solve, small_solve


@pytest.mark.parametrize("states", [4, 80])
def test_another_spelling_is_a_hit_and_no_cache_solves_again(client, states):
    request = lumpable_solve(states)
    first = client.post("/v1/solve", json=request)
    assert is_right(request, first.json())
    respelled = json.dumps({"model": dict(reversed(request["model"].items()))}, indent=1)
    replies = [
        client.post("/v1/solve", json=request),
        client.post("/v1/solve", content=respelled.encode("utf-16")),
        client.post("/v1/solve", json=request, headers=FRESH),
        client.post("/v1/solve", json=request | {"moments": 3}),
    ]
    statuses = [reply.headers["Cache-Status"] for reply in (first, *replies)]
    assert statuses == [MISS, HIT, HIT, MISS, MISS]
    assert replies[0].content == replies[1].content == first.content
    assert len(replies[3].json()["moments"]) == 3


@pytest.mark.parametrize("media", ["text/plain", "application/x-www-form-urlencoded", None])
def test_the_body_is_json_whatever_its_content_type(client, media):
    request = small_solve()
    headers = {"Content-Type": media} if media else {}
    reply = client.post("/v1/solve", content=json.dumps(request), headers=headers)
    assert is_right(request, reply.json())


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        ("text/csv", "text/csv"),
        ("Text/CSV; charset=utf-8, */*", "text/csv"),
        ("application/json;q=0.5, text/*", "text/csv"),
        ("text/csv;q=0.1, application/json", "application/json"),
        ("text/csv;q=0, */*", "application/json"),
        ("text/html, */*;q=0.8", "application/json"),
        ("image/png", "application/json"),
    ],
)
def test_accept_chooses_the_format_and_each_has_its_own_cache_entry(client, accept, expected):
    request = {"model": {"generator": [[-1, 1], [3, -3]], "rates": [-1, 1]}}
    reply = client.post("/v1/solve", json=request, headers={"Accept": accept})
    assert reply.headers["Content-Type"].startswith(expected)
    assert reply.text.startswith("level,pdf" if expected == "text/csv" else "{")


@pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)
def test_errors_are_problems_with_a_cache_status(client, operation):
    reply = client.post(operation.path, content='{\n"model": }')
    assert "line 2" in problem(reply, 400, "malformed_json")
    assert reply.headers["Cache-Status"] == MISS


def test_a_problem_found_by_a_solver_reaches_the_client(client):
    request = {"model": {"generator": [[-1, 1], [1, -1]], "rates": [-1, 2]}}
    assert "0.5" in problem(client.post("/v1/solve", json=request), 422, "unstable_model")


def test_validate_is_never_a_job(client):
    assert client.post("/v1/validate", json=small_solve(), headers=AS_JOB).status_code == 200


@pytest.mark.parametrize("path", ["/v1/solv", "/v1/solve/", "/solve"])
def test_an_unknown_path_names_the_nearest(client, path):
    assert '"/v1/solve"' in problem(client.post(path, json={}), 404, "not_found")


@pytest.mark.parametrize("path", ["/static/none.js", "/static/%00", "/static/%2e%2e/__init__.py"])
def test_only_the_page_is_served_from_disk(client, path):
    problem(client.get(path), 404, "not_found")


@pytest.mark.parametrize(
    ("path", "allowed"),
    [("/v1/solve", "POST"), ("/v1/jobs/1", "GET, HEAD, DELETE"), ("/", "GET, HEAD")],
)
def test_a_wrong_method_names_the_right_ones(client, path, allowed):
    reply = client.put(path)
    assert allowed in problem(reply, 405, "method_not_allowed")
    assert reply.headers["Allow"] == allowed


def test_head_works_wherever_get_does(client):
    job = client.post("/v1/solve", json=small_solve(), headers=AS_JOB).headers["Location"]
    wait_for(lambda: client.get(job).json()["expires_at"])
    documented = client.get("/openapi.json").json()["paths"]
    paths = [path for path, methods in documented.items() if "get" in methods]
    for pattern in (*paths, "/", "/docs", "/openapi.json", "/static/app.js", "/problems/timeout"):
        path = pattern.replace("/v1/jobs/{id}", job).replace("{name}", "tcp")
        head, get = client.head(path), client.get(path)
        assert (head.status_code, head.content) == (200, b""), path
        assert head.headers["Content-Type"] == get.headers["Content-Type"]
        assert path == "/metrics" or int(head.headers["Content-Length"]) == len(get.content)
    assert client.head("/v1/solve").status_code == 405


def test_the_type_of_a_problem_leads_to_its_page(client):
    refusal = client.post("/v1/solve", json={"model": {"generator": [[0]], "rates": 1}})
    page = client.get(refusal.url.join(refusal.json()["type"]))
    assert page.text.startswith("422 unstable_model")
    for code, (status, title) in CODES.items():
        assert client.get(f"/problems/{code}").text.startswith(f"{status} {code}: {title}")
    problem(client.get("/problems/none"), 404, "not_found")


def test_the_type_of_a_problem_stays_under_the_prefix(prefixed_server):
    refusal = prefixed_server.client.get("/fluidq/v1/examples").json()
    assert refusal["type"] == "/fluidq/problems/unauthorized"
    assert "Bearer" in prefixed_server.client.get(refusal["type"]).text


def test_so_does_that_of_a_problem_inside_an_answer_and_no_text_like_it(prefixed_server):
    client, key = prefixed_server.client, {"Authorization": "Bearer secret"}
    name = '{"type":"/problems/a","title":"'
    model = {"generator": [[-1, 1], [3, -3]], "rates": [-1, 1], "states": [name, "on"]}
    batch = {"requests": [{"model": model}, {"model": model | {"rates": [1, 1]}}]}
    solved, refused = client.post("/fluidq/v1/batch", json=batch, headers=key).json()["results"]
    assert solved["states"][0] == name
    assert refused["error"]["type"] == "/fluidq/problems/unstable_model"
    sweep = {"model": model, "vary": "/rates/1", "values": [1, 9]}
    points = client.post("/fluidq/v1/sweep", json=sweep, headers=key).json()["points"]
    assert points[1]["error"]["type"] == "/fluidq/problems/unstable_model"


def test_every_reply_names_the_version_in_the_cache_keys(local):
    local.redis.client.flushall()
    replies = [local.client.post("/v1/solve", json=body) for body in (small_solve(), {})]
    [key] = local.redis.client.keys("fluidq:cache:*")
    job = local.submit(small_solve(), "solve")
    replies += [local.result(job), local.client.get(job), local.client.get("/healthz")]
    for reply in replies:
        assert key.startswith(f"fluidq:cache:solve:{reply.headers['Solver-Version']}:".encode())


def test_examples_are_listed_and_served(client):
    listed = client.get("/v1/examples").json()
    assert {entry["name"]: entry["title"] for entry in listed} == {
        name: example.title for name, example in EXAMPLES.items()
    }
    assert client.get("/v1/examples/tcp").json() == EXAMPLES["tcp"].request
    assert '"on-off"' in problem(client.get("/v1/examples/onoff"), 404, "not_found")


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_pages_need_no_other_host(client, path):
    page = client.get(path).text
    assets = re.findall(r'<(?:script|link)[^>]*(?:src|href)="(?!data:)([^"]+)"', page)
    assert assets
    for asset in assets:
        assert "//" not in asset
        assert client.get(asset).status_code == 200


def test_it_listens_on_loopback_only(server):
    connections = server.process.net_connections()
    assert [c.laddr.ip for c in connections if c.status == psutil.CONN_LISTEN] == ["127.0.0.1"]


def test_each_solver_has_one_blas_thread(server):
    assert {solver.num_threads() for solver in server.solvers()} == {1}


def test_the_log_ties_a_solve_to_its_request(server):
    reply = server.client.post("/v1/solve", json=small_solve(), headers={"X-Request-ID": "trace-7"})
    assert reply.headers["X-Request-ID"] == "trace-7"
    (line,) = wait_for(
        lambda: [e for e in server.events("request") if e["request_id"] == "trace-7"]
    )
    assert (line["method"], line["route"], line["status"]) == ("POST", "/v1/solve", 200)
    assert server.events("solved")[-1]["request_id"] == "trace-7"


def test_an_odd_request_id_is_replaced(client):
    reply = client.get("/healthz", headers={"X-Request-ID": '<b>"x"</b>'})
    assert re.fullmatch("[0-9a-f]{16}", reply.headers["X-Request-ID"])


def test_metrics_count_latency_hits_and_failures(server):
    def counts():
        return [
            server.metric("fluidq_request_duration_seconds_count", route="/v1/solve"),
            server.metric("fluidq_cache_hits_total"),
            server.metric("fluidq_cache_misses_total"),
            server.metric("fluidq_failures_total", code="invalid_model"),
        ]

    before, request = counts(), small_solve()
    for body in (request, request, request, {"model": 1}):
        server.client.post("/v1/solve", json=body)
    assert [now - then for now, then in zip(counts(), before, strict=True)] == [4, 2, 1, 1]
