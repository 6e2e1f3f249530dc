import pytest

from fluidq.service.api.access import is_guarded
from tests.service.problems import problem
from tests.support.deployment import AS_JOB
from tests.support.processes import wait_for
from tests.support.servers import Api
from tests.support.workloads import is_right, small_solve

KEY = {"Authorization": "Bearer second-secret"}


@pytest.fixture(scope="module")
def api():
    keys = "first-secret, second-secret"
    with Api(api_keys=keys, api_key="stray-secret", log_level="debug") as api:
        yield api


def test_every_route_under_v1_needs_a_key_and_no_other_does(api):
    paths = api.client.get("/openapi.json").json()["paths"] | {"/v1/x": ["get"], "/": ["get"]}
    for path, methods in paths.items():
        for method in methods:
            reply = api.client.request(method, path)
            assert reply.status_code == (401 if path.startswith("/v1/") else 200), path
    assert not is_guarded("/v10")


@pytest.mark.parametrize(
    "value", ["Bearer", "Bearer first", "Bearer first-secret2", "Basic first-secret", "Bearer é"]
)
def test_a_wrong_key_is_refused(api, value):
    reply = api.client.get("/v1/examples", headers={"Authorization": value.encode()})
    assert "Bearer" in problem(reply, 401, "unauthorized")
    assert reply.headers["WWW-Authenticate"] == "Bearer"


@pytest.mark.parametrize("value", ["Bearer first-secret", "bearer  second-secret"])
def test_any_listed_key_is_taken(api, value):
    request = small_solve()
    reply = api.client.post("/v1/solve", json=request, headers={"Authorization": value})
    assert is_right(request, reply.json())


def test_neither_keys_nor_job_ids_are_logged(api):
    job = api.client.post("/v1/solve", json=small_solve(), headers=KEY | AS_JOB).json()
    api.client.get(f"/v1/jobs/{job['id']}?key=first-secret", headers=KEY)
    api.client.get("/first-secret", headers={"X-Request-ID": "last"})
    wait_for(lambda: api.events("request")[-1]["request_id"] == "last")
    for text in (api.output(), api.client.get("/metrics").text):
        assert "secret" not in text
        assert job["id"] not in text


def test_a_misspelled_setting_is_pointed_out(api):
    assert api.events("unknown_settings")[0]["names"] == ["FLUIDQ_API_KEY"]
