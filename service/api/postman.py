"""A Postman collection (format 2.1), made from the table of operations and their examples."""

import json
from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import JSONResponse

from fluidq.schemas.operations import CSV, JSON, OPERATIONS, Operation
from fluidq.service.operations import handler_of

Json = dict[str, Any]

_FORMAT = "https://schema.getpostman.com/json/collection/v2.1.0/collection.json"
_DESCRIPTION = (
    "Every request works as it is. Set the variable baseUrl to the service's address, and apiKey "
    "if it asks for a key."
)
_KEEP_JOB = [
    'pm.collectionVariables.set("jobId", pm.response.json().id);',
    'pm.collectionVariables.set("polls", 0);',
]
# In a run of the collection, this request repeats itself while the job is open.
_POLL_JOB = [
    'const polls = Number(pm.collectionVariables.get("polls")) + 1;',
    'pm.collectionVariables.set("polls", polls);',
    'if (["queued", "running"].includes(pm.response.json().status) && polls < 600) {',
    "  pm.execution.setNextRequest(pm.info.requestName);",
    '  setTimeout(() => {}, 1000 * Number(pm.response.headers.get("Retry-After")));',
    "}",
]

router = APIRouter(include_in_schema=False)


@router.get("/postman.json")
async def get_postman_collection(request: Request) -> JSONResponse:
    origin = f"{request.url.scheme}://{request.url.netloc}"
    return JSONResponse(collection(origin + request.scope.get("root_path", "")))


def collection(base_url: str) -> Json:
    variables = {"baseUrl": base_url, "apiKey": "", "jobId": "", "polls": "0"}
    return {
        "info": {"name": "fluidq", "description": _DESCRIPTION, "schema": _FORMAT},
        "auth": {"type": "bearer", "bearer": [{"key": "token", "value": "{{apiKey}}"}]},
        "variable": [{"key": key, "value": value} for key, value in variables.items()],
        "item": [*map(_operation_folder, OPERATIONS.values()), _job_folder(), _service_folder()],
    }


def _operation_folder(operation: Operation) -> Json:
    handler = handler_of(operation)
    items = [_item(name, "POST", operation.path, body) for name, body in handler.examples.items()]
    if operation.has_csv:
        name, body = next(iter(handler.examples.items()))
        items.append(_item(f"{name}, as CSV", "POST", operation.path, body, {"Accept": CSV}))
    title = f"{operation.name}: {operation.summary}"
    return {"name": title, "description": handler.description, "item": items}


def _job_folder() -> Json:
    sweep, job = OPERATIONS["sweep"], "/v1/jobs/{{jobId}}"
    body = next(iter(handler_of(sweep).examples.values()))
    headers = {"Prefer": "respond-async", "Idempotency-Key": "{{$guid}}"}
    return {
        "name": "A job, followed to its result",
        "description": "Send these in order. A long request needs this form.",
        "item": [
            _item("Submit a job", "POST", sweep.path, body, headers, 202, _KEEP_JOB),
            _item("Wait for the job", "GET", job, script=_POLL_JOB),
            _item("Get the job's result", "GET", f"{job}/result"),
            _item("Cancel the job, unless it has ended", "DELETE", job),
        ],
    }


def _service_folder() -> Json:
    paths = {"List the examples": "/v1/examples", "Check that it can solve": "/readyz"}
    return {"name": "The service", "item": [_item(n, "GET", path) for n, path in paths.items()]}


def _item(
    name: str,
    method: str,
    path: str,
    body: object = None,
    headers: dict[str, str] | None = None,
    status: int = 200,
    script: list[str] | None = None,
) -> Json:
    headers = ({"Content-Type": JSON} if body else {}) | (headers or {})
    url = {"raw": "{{baseUrl}}" + path, "host": ["{{baseUrl}}"], "path": path.split("/")[1:]}
    request: Json = {
        "method": method,
        "url": url,
        "header": [{"key": key, "value": value} for key, value in headers.items()],
    }
    if body:
        text = json.dumps(body, indent=2, ensure_ascii=False)
        request["body"] = {"mode": "raw", "raw": text, "options": {"raw": {"language": "json"}}}
    check = f'pm.test("Status {status}", () => pm.response.to.have.status({status}));'
    test = {"type": "text/javascript", "exec": [check, *(script or ())]}
    return {"name": name, "request": request, "event": [{"listen": "test", "script": test}]}
