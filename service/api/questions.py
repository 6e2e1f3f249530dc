"""A POST route for each entry in the table of operations."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect

from service.api import wishes
from service.api.openapi import describe_operation
from service.api.parts import Parts, parts_of
from service.api.replies import answer_reply, cache_status, job_reply
from service.dispatcher import Question
from service.execution import refusals
from service.execution.task import Answer, Task
from service.operations import OPERATIONS, Operation

Handler = Callable[[Request], Coroutine[Any, Any, Response]]


class _BareRoute(APIRoute):
    def get_route_handler(self) -> Handler:
        """These endpoints read the request themselves, so FastAPI's work on it is saved."""
        return self.endpoint


def _endpoint(operation: Operation[Any]) -> Handler:
    async def ask(request: Request) -> Response:
        parts, headers = await parts_of(request), request.headers
        media_type = wishes.media_type(headers, operation.media_types)
        async with parts.intake.body(request) as body:
            question = Question(operation, media_type, body, wishes.wants_fresh(headers))
            task, answer = await parts.dispatcher.look_up(question)
            if operation.can_be_job and wishes.wants_job(headers):
                return await _accept(parts, task, answer)
            answer = answer or await _wait(parts, task, request)
        _count(parts, answer.cached)
        return answer_reply(answer)

    return ask


async def _accept(parts: Parts, task: Task, answer: Answer | None) -> Response:
    job = await parts.dispatcher.submit(task, answer)
    _count(parts, hit=answer is not None)
    reply = job_reply(job, 202)
    reply.headers.update(cache_status(hit=answer is not None))
    reply.headers.update({"Location": f"/v1/jobs/{job.id}", "Preference-Applied": "respond-async"})
    return reply


async def _wait(parts: Parts, task: Task, request: Request) -> Answer:
    """The answer, unless the client hangs up or the service closes first."""
    work = asyncio.create_task(parts.dispatcher.answer(task))
    # Once the body is read, the only message that can follow is the disconnect.
    hang_up = asyncio.ensure_future(request.receive())
    endings: list[asyncio.Future[Any]] = [work, hang_up, parts.closing]
    try:
        await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
        if work.done():
            return work.result()
        raise ClientDisconnect if hang_up.done() else refusals.shutting_down()
    finally:
        work.cancel()
        hang_up.cancel()


def _count(parts: Parts, hit: bool) -> None:
    (parts.metrics.cache_hits if hit else parts.metrics.cache_misses).inc()


router = APIRouter(tags=["Questions"], route_class=_BareRoute)

for _operation in OPERATIONS.values():
    router.post(_operation.path, **describe_operation(_operation))(_endpoint(_operation))
