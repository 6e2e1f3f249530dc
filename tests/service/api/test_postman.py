"""The served Postman collection works as it comes."""

import json
import subprocess

import pytest

from fluidq.schemas.operations import OPERATIONS
from tests.support.servers import ROOT
from tests.support.workloads import is_right_sweep, slow_sweep

NEWMAN = ROOT / ".venv" / "node" / "node_modules" / ".bin" / "newman"


def run(collection, folder, *options):
    """Each request that newman sent, with its reply."""
    if not NEWMAN.exists():
        pytest.skip("this test needs the tools that `make test` installs with npm")
    (folder / "fluidq.json").write_text(json.dumps(collection))
    report = ["--reporters", "cli,json", "--reporter-json-export", "report.json"]
    command = [NEWMAN, "run", "fluidq.json", *report, *options]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads((folder / "report.json").read_text())["run"]["executions"]


def test_newman_gets_an_answer_to_every_request(server, tmp_path):
    collection = server.client.get("/postman.json").json()
    assert {"key": "baseUrl", "value": server.url} in collection["variable"]
    sent = run(collection, tmp_path)
    answered = {"/".join(e["request"]["url"]["path"]) for e in sent if e["response"]["code"] == 200}
    assert answered >= {f"v1/{name}" for name in OPERATIONS}


def test_a_slow_job_is_followed_to_its_result_with_a_key_and_a_prefix(prefixed_server, tmp_path):
    collection = prefixed_server.client.get("/fluidq/postman.json").json()
    [jobs] = collection["item"] = [each for each in collection["item"] if "job" in each["name"]]
    jobs["item"][0]["request"]["body"]["raw"] = json.dumps(request := slow_sweep(points=4))
    sent = run(collection, tmp_path, "--env-var", "apiKey=secret")
    assert all(each["request"]["url"]["path"][0] == "fluidq" for each in sent)
    assert sum(each["item"]["name"] == "Wait for the job" for each in sent) > 1
    assert is_right_sweep(request, json.loads(bytes(sent[-2]["response"]["stream"]["data"])))
