"""The OpenAPI document is current, and the service keeps to it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import schemathesis

from fluidq.schemas.operations import OPERATIONS
from tests.support.deployment import AS_JOB
from tests.support.servers import ROOT, Api
from tests.support.workloads import slow_sweep, small_solve

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]


@pytest.fixture(scope="module")
def document(client):
    return client.get("/openapi.json").json()


def test_the_file_is_what_the_service_serves(document):
    stored = json.loads((ROOT / "openapi.json").read_text("utf-8"))
    del stored["servers"]
    is_current = stored == document
    assert is_current, "openapi.json is stale: run `make openapi`"


def test_every_route_and_schema_is_described(document):
    for path, methods in document["paths"].items():
        assert all(method["description"] for method in methods.values()), path
    for name, schema in document["components"]["schemas"].items():
        assert schema["description"], name


@pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)
def test_every_example_works(client, document, operation):
    body = document["paths"][operation.path]["post"]["requestBody"]["content"]["application/json"]
    assert body["examples"]
    for name, example in body["examples"].items():
        reply = client.post(operation.path, json=example["value"])
        assert reply.status_code == 200, name
        operation.response.model_validate_json(reply.content)


def test_the_replies_about_jobs_match_their_schemas(document, service):
    """Random requests never come by the id of a job."""
    schema, client = schemathesis.openapi.from_dict(document), service.client
    accepted = client.post("/v1/sweep", json=slow_sweep(), headers=AS_JOB)
    schema["/v1/sweep"]["POST"].validate_response(accepted)
    unstable = {"model": {"generator": [[0]], "rates": 1}}
    others = [service.submit(request, "solve") for request in (small_solve(), unstable)]
    statuses = []
    for path in (accepted.headers["Location"], *others):
        if path in others:
            service.result(path)
        for method, tail in (("GET", "/result"), ("GET", ""), ("DELETE", ""), ("GET", "/result")):
            reply = client.request(method, path + tail)
            schema["/v1/jobs/{id}" + tail][method].validate_response(reply)
            statuses += [reply.status_code] if tail else []
    assert statuses == [202, 409, 200, 200, 422, 422]


def test_schemathesis_finds_no_server_error_and_no_undocumented_response(tmp_path):
    # Small limits keep any model that it stumbles on cheap.
    with Api(max_states=60, max_likely_states=300, max_levels=2000) as api:
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{api.url}/openapi.json"]
        options = ["--checks", ",".join(CHECKS), "--seed", "1", "--max-examples", "5"]
        options += ["--phases", "examples,fuzzing", "--suppress-health-check", "all"]
        run = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr
        assert api.metric("fluidq_request_duration_seconds_count", method="POST") > 40
