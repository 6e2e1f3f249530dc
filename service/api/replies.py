"""The three kinds of reply: an answer, a job and a problem."""

import asyncio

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
_NO_STORE = {"Cache-Control": "no-store"}


def cache_status(hit: bool) -> dict[str, str]:
    return {"Cache-Status": "fluidq; hit" if hit else "fluidq; fwd=miss"}


async def answer_reply(answer: Answer, asked: Headers) -> Response:
    body, headers = answer.body, {"Vary": "Accept, Accept-Encoding", **cache_status(answer.cached)}
    headers["Solver-Version"] = answer.solver_version
    if forbids_storing(asked):
        headers |= _NO_STORE
    if len(body) > _LARGE_ANSWER and takes_gzip(asked):
        body, headers["Content-Encoding"] = await asyncio.to_thread(pack, body), "gzip"
    return Response(body, headers=headers, media_type=answer.media_type)


def job_reply(scope: Scope, job: Job, status: int = 200) -> Response:
    if job.error:
        job = job.model_copy(update={"error": _under_prefix(scope, job.error)})
    headers = _NO_STORE if job.status.is_final and status == 200 else _NO_STORE | _RETRY
    return Response(job.model_dump_json(), status, headers, JSON)


def problem_reply(scope: Scope, problem: Problem) -> Response:
    """The code is noted in the scope, for the log and the metrics."""
    scope["problem_code"] = problem.code
    headers = cache_status(hit=False) | _BY_STATUS.get(problem.status, {})
    body = _under_prefix(scope, problem).model_dump_json()
    return Response(body, problem.status, headers, PROBLEM_MEDIA_TYPE)


def _under_prefix(scope: Scope, problem: Problem) -> Problem:
    """Behind a proxy, the path in `type` needs the proxy's prefix."""
    path = problem.type and scope.get("root_path", "") + problem.type
    return problem.model_copy(update={"type": path})
