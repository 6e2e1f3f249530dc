"""The three kinds of reply: an answer, a job and a problem."""

import asyncio
import re

import orjson
from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import Scope

from fluidq.schemas.jobs import Job
from fluidq.schemas.operations import JSON
from fluidq.schemas.problem import PROBLEM_MEDIA_TYPE, Problem
from fluidq.service.api.preferences import forbids_storing, takes_gzip
from fluidq.service.execution.task import Answer
from fluidq.service.wire.compression import pack

# A shorter answer travels in less time than it takes to compress.
_LARGE_ANSWER = 32 * 1024
_RETRY = {"Retry-After": "1"}
_BY_STATUS = {401: {"WWW-Authenticate": "Bearer"}, 503: _RETRY}
# Users' text cannot match, since its quotes are escaped.
_PROBLEM_TYPE = re.compile(rb'\{"type":"(?=/problems/\w+","title":")')
_NO_STORE = {"Cache-Control": "no-store"}


def cache_status(hit: bool) -> dict[str, str]:
    return {"Cache-Status": "fluidq; hit" if hit else "fluidq; fwd=miss"}


async def answer_reply(scope: Scope, answer: Answer) -> Response:
    asked, body = Headers(scope=scope), answer.body
    if answer.media_type == JSON:
        body = _under_prefix(scope, body)
    headers = {"Vary": "Accept, Accept-Encoding", **cache_status(answer.cached)}
    headers["Solver-Version"] = answer.solver_version
    if forbids_storing(asked):
        headers |= _NO_STORE
    if len(body) > _LARGE_ANSWER and takes_gzip(asked):
        body, headers["Content-Encoding"] = await asyncio.to_thread(pack, body), "gzip"
    return Response(body, headers=headers, media_type=answer.media_type)


def job_reply(scope: Scope, job: Job, status: int = 200) -> Response:
    headers = _NO_STORE if job.status.is_final and status == 200 else _NO_STORE | _RETRY
    return Response(_under_prefix(scope, job.model_dump_json().encode()), status, headers, JSON)


def problem_reply(scope: Scope, problem: Problem) -> Response:
    """The code is noted in the scope, for the log and the metrics."""
    scope["problem_code"] = problem.code
    headers = cache_status(hit=False) | _BY_STATUS.get(problem.status, {})
    body = _under_prefix(scope, problem.model_dump_json().encode())
    return Response(body, problem.status, headers, PROBLEM_MEDIA_TYPE)


def _under_prefix(scope: Scope, document: bytes) -> bytes:
    """Behind a proxy, the `type` of each problem needs the proxy's prefix.

    It is added last, to the JSON, so that cached and stored answers serve under any prefix.
    """
    if not (prefix := orjson.dumps(scope.get("root_path", ""))[1:-1]):
        return document
    return _PROBLEM_TYPE.sub(lambda start: start[0] + prefix, document)
