"""Under a prefix behind nginx, and from other origins."""

import re

import httpx
import pytest

from fluidq.service.client import Client
from tests.service.problems import problem
from tests.support.deployment import AS_JOB
from tests.support.processes import wait_for
from tests.support.workloads import exact_mean, is_right, small_solve

KEY = {"Authorization": "Bearer secret"}

either_proxy = pytest.mark.parametrize("proxy", [True, False], indirect=True, ids=["strip", "keep"])


@pytest.fixture
def outside(proxy):
    with httpx.Client(base_url=proxy.origin, trust_env=False) as client:
        yield client


@either_proxy
def test_the_location_of_a_job_leads_to_it(outside):
    request = small_solve()
    reply = outside.post("/fluidq/v1/solve", json=request, headers=KEY | AS_JOB)
    result = f"{reply.headers['Location']}/result"
    wait_for(lambda: outside.get(result, headers=KEY).status_code != 202)
    assert is_right(request, outside.get(result, headers=KEY).json())


@either_proxy
def test_keys_are_needed_and_mistakes_are_told(outside):
    problem(outside.get("/fluidq/v1/examples"), 401, "unauthorized")
    assert "/v1/solve" in problem(outside.get("/fluidq/v1/solv", headers=KEY), 404, "not_found")
    assert outside.get("/fluidq/v1/solve", headers=KEY).headers["Allow"] == "POST"


@either_proxy
def test_the_reference_stays_under_the_prefix(outside):
    links = re.findall(r"""(?:href=|src=|url: )["']([^"']+)""", outside.get("/fluidq/docs").text)
    assert "/fluidq/openapi.json" in links
    assert [outside.get(link).status_code for link in links] == [200] * 4
    assert outside.get("/fluidq/openapi.json").json()["servers"] == [{"url": "/fluidq"}]


@pytest.mark.parametrize("end", ["", "/"])
def test_the_client_takes_a_url_with_a_prefix(proxy, end):
    request = small_solve()
    with Client(proxy.url + end, api_key="secret") as client:
        answer = client.solve.submit(**request).wait()
    assert answer.measures.mean == pytest.approx(exact_mean(request))


def test_past_the_proxy_probes_answer_and_keys_hold(prefixed_server):
    client = prefixed_server.client
    assert client.get("/healthz").status_code == 200
    assert client.get("/fluidq").headers["Location"] == "/fluidq/"
    for prefix in ("", "/fluidq"):
        problem(client.get(f"{prefix}/v1/examples"), 401, "unauthorized")
    assert client.get("/fluidq/fluidq/v1/examples").status_code == 404


def test_only_listed_origins_are_let_in(server, prefixed_server):
    def allowed(api, origin):
        asked = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        reply = api.client.options("/v1/solve", headers=asked)
        return reply.headers.get("Access-Control-Allow-Origin")

    assert allowed(prefixed_server, server.url) == server.url
    assert allowed(prefixed_server, "https://example.com") is None
    assert allowed(server, prefixed_server.url) is None
