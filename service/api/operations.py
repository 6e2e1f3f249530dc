"""A POST route for each entry in the table of operations."""

import asyncio
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect

from fluidq.schemas.operations import OPERATIONS, Operation
from fluidq.service.api import preferences
from fluidq.service.api.access import bearer_key
from fluidq.service.api.lifespan import Components, components_of
from fluidq.service.api.openapi import describe_operation
from fluidq.service.api.replies import answer_reply, cache_status, job_reply
from fluidq.service.dispatcher import RawRequest
from fluidq.service.execution import refusals
from fluidq.service.execution.task import Answer, Task
from fluidq.service.offload import offload
from fluidq.service.wire.upload import as_request

Handler = Callable[[Request], Coroutine[Any, Any, Response]]


class _BareRoute(APIRoute):
    def get_route_handler(self) -> Handler:
        """These endpoints read the request themselves, so FastAPI's work on it is saved."""
        return self.endpoint


def _endpoint(operation: Operation) -> Handler:
    async def ask(request: Request) -> Response:
        components, headers = await components_of(request), request.headers
        media_type = preferences.media_type(headers, operation.media_types)
        async with components.intake.body(request, operation.takes_file) as body:
            if operation.takes_file:
                query, limits = request.query_params.multi_items(), components.settings.limits
                body = await offload(len(body), partial(as_request, operation, body, query, limits))
            fresh, no_store = preferences.wants_fresh(headers), preferences.forbids_storing(headers)
            raw = RawRequest(operation, media_type, body, fresh, no_store)
            task, answer = await components.dispatcher.look_up(raw)
            if operation.can_be_job and preferences.wants_job(headers):
                return await _accept(components, task, answer, request)
            answer = answer or await _wait(components, task, request)
        _count(components, answer.cached)
        return await answer_reply(request.scope, answer)

    return ask


async def _accept(
    components: Components, task: Task, answer: Answer | None, request: Request
) -> Response:
    api_key = bearer_key(request.scope) if components.settings.api_keys else b""
    key = preferences.idempotency_key(request.headers, api_key)
    job = await components.dispatcher.submit(task, answer, key)
    _count(components, hit=answer is not None)
    reply = job_reply(request.scope, job, 202)
    reply.headers.update(cache_status(hit=answer is not None))
    location = f"{components.settings.root_path}/v1/jobs/{job.id}"
    reply.headers.update({"Location": location, "Preference-Applied": "respond-async"})
    return reply


async def _wait(components: Components, task: Task, request: Request) -> Answer:
    """The answer, unless the client hangs up or the service closes first."""
    work = asyncio.create_task(components.dispatcher.answer(task))
    # Once the body is read, the only message that can follow is the disconnect.
    hang_up = asyncio.ensure_future(request.receive())
    endings: list[asyncio.Future[Any]] = [work, hang_up, components.closing]
    try:
        await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
        if work.done():
            return work.result()
        raise ClientDisconnect if hang_up.done() else refusals.shutting_down()
    finally:
        work.cancel()
        hang_up.cancel()


def _count(components: Components, hit: bool) -> None:
    (components.metrics.cache_hits if hit else components.metrics.cache_misses).inc()


router = APIRouter(tags=["Questions"], route_class=_BareRoute)

for _operation in OPERATIONS.values():
    router.post(_operation.path, **describe_operation(_operation))(_endpoint(_operation))
