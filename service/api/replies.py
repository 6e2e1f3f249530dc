"""The three kinds of reply: an answer, a job and a problem."""

from starlette.responses import Response
from starlette.types import Scope

from fluidq.schemas.jobs import Job
from fluidq.schemas.operations import JSON
from fluidq.schemas.problem import PROBLEM_MEDIA_TYPE, Problem
from fluidq.service.execution.task import Answer

_RETRY = {"Retry-After": "1"}
_BY_STATUS = {401: {"WWW-Authenticate": "Bearer"}, 503: _RETRY}
_NO_STORE = {"Cache-Control": "no-store"}


def cache_status(hit: bool) -> dict[str, str]:
    return {"Cache-Status": "fluidq; hit" if hit else "fluidq; fwd=miss"}


def answer_reply(answer: Answer) -> Response:
    headers = {"Vary": "Accept", **cache_status(answer.cached)}
    return Response(answer.body, headers=headers, media_type=answer.media_type)


def job_reply(job: Job, status: int = 200) -> Response:
    headers = _NO_STORE if job.status.is_final and status == 200 else _NO_STORE | _RETRY
    return Response(job.model_dump_json(), status, headers, JSON)


def problem_reply(scope: Scope, problem: Problem) -> Response:
    """The code is noted in the scope, for the log and the metrics."""
    scope["problem_code"] = problem.code
    headers = cache_status(hit=False) | _BY_STATUS.get(problem.status, {})
    return Response(problem.model_dump_json(), problem.status, headers, PROBLEM_MEDIA_TYPE)
