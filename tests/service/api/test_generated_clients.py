"""Clients that others generate from the OpenAPI document, in Python and in TypeScript."""

import importlib
import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from fluidq.schemas.operations import OPERATIONS
from tests.support.processes import wait_for
from tests.support.servers import ROOT

NODE_TOOLS = ROOT / ".venv" / "node" / "node_modules" / ".bin"

every_operation = pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def document(client):
    return client.get("/openapi.json").json()


@pytest.fixture(scope="module")
def folder(document, tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    (folder / "openapi.json").write_text(json.dumps(document))
    return folder


def examples_of(document, operation):
    body = document["paths"][operation.path]["post"]["requestBody"]["content"]["application/json"]
    return [example["value"] for example in body["examples"].values()]


@pytest.fixture(scope="module")
def generated(folder, server):
    """The Python client: its `models`, and `call` for a route such as "jobs.get_job"."""
    # The hooks only format the code.
    (folder / "config.json").write_text('{"post_hooks": []}')
    generator = Path(sys.executable).with_name("openapi-python-client")
    options = "--path openapi.json --config config.json --meta none --output-path generated"
    run(folder, generator, "generate", "--fail-on-warning", *options.split())
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        package = importlib.import_module("generated")
    with package.Client(server.url, httpx_args={"trust_env": False}) as client:

        def call(route, *path, **arguments):
            module = importlib.import_module(f"generated.api.{route}")
            return module.sync(*path, client=client, **arguments)

        yield SimpleNamespace(models=importlib.import_module("generated.models"), call=call)


def test_python_solves_a_model_with_units(generated):
    """The level moves at ±1 kbit/ms, so P(X > x) = exp(−(1 − 1/3)x)/2, with x in kbit."""
    models = generated.models
    source = models.OnOffSource(peak_rate="2 Mbit/s", on="1 ms", off="3 ms")
    model = models.Multiplexer(type_="multiplexer", sources=[source], capacity="1 Mbit/s")
    request = models.SolveRequest(model, units=models.Units(amount="kbit"))
    assert generated.call("questions.solve", body=request).measures.mean == pytest.approx(0.75)


def test_python_reads_a_problem(generated):
    models = generated.models
    request = models.SolveRequest(models.MatrixModel(generator=[[0]], rates=1))
    assert generated.call("questions.solve", body=request).code == "unstable_model"


@every_operation
def test_python_asks_and_reads_what_plain_json_does(generated, document, client, operation):
    route, kind = f"questions.{operation.identifier}", operation.response.__name__
    for example in examples_of(document, operation):
        request = getattr(generated.models, operation.request.__name__).from_dict(example)
        answer = generated.call(route, body=request)
        assert type(answer).__name__ == kind
        assert answer.to_dict() == client.post(operation.path, json=example).json()
    if operation.can_be_job:
        job = generated.call(route, body=request, prefer="respond-async")
        wait_for(lambda: generated.call("jobs.get_job", job.id).expires_at)
        assert generated.call("jobs.get_job_result", job.id) == answer


def test_typescript_takes_the_examples_and_their_answers(folder, document, client):
    if not NODE_TOOLS.exists():
        pytest.skip("this test needs the tools that `make test` installs with npm")
    lines = [
        'import type { components } from "./api";',
        'type Schemas = components["schemas"];',
        "// @ts-expect-error",
        '({ model: { generator: [[0]], rates: -1, bufer: 1 } }) satisfies Schemas["SolveRequest"];',
    ]
    for operation in OPERATIONS.values():
        examples = examples_of(document, operation)
        answer = client.post(operation.path, json=examples[0]).json()
        pairs = [(operation.response, answer), *((operation.request, each) for each in examples)]
        lines += [f'({json.dumps(v)}) satisfies Schemas["{kind.__name__}"];' for kind, v in pairs]
    (folder / "use.ts").write_text("\n".join(lines))
    run(folder, NODE_TOOLS / "openapi-typescript", "openapi.json", "--output", "api.d.ts")
    run(folder, NODE_TOOLS / "tsc", "--strict", "--noEmit", "--lib", "es5", "use.ts")
