"""Puts the application together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException

from schemas.problem import ProblemError, quoted
from schemas.wording import suggest
from service.api import examples, jobs, monitoring, openapi, questions
from service.api.access import RequireKey
from service.api.linger import Linger
from service.api.observer import Observer
from service.api.page import mount_page
from service.api.parts import open_parts
from service.api.replies import problem_reply
from service.metrics import Metrics
from service.settings import Settings


def create_app(settings: Settings) -> FastAPI:
    metrics = Metrics()

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        async with open_parts(settings, metrics) as app.state.parts:
            yield

    app = FastAPIOffline(
        title="fluidq",
        version=version("fluidq"),
        lifespan=lifespan,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},
        exception_handlers={ProblemError: _on_problem, HTTPException: _on_unknown_route},
    )
    for routes in (questions, jobs, examples, monitoring):
        app.include_router(routes.router)
    mount_page(app)
    openapi.install(app)
    if settings.api_keys:
        app.add_middleware(RequireKey, keys=settings.api_keys)
    app.add_middleware(Observer, metrics=metrics)
    app.add_middleware(Linger)
    return app


async def _on_problem(request: Request, error: ProblemError) -> Response:
    return problem_reply(request.scope, error.problem)


async def _on_unknown_route(request: Request, error: HTTPException) -> Response:
    path, paths = request.scope["path"], request.app.openapi()["paths"]
    if error.status_code != 405:
        detail = f"There is nothing at {quoted(path)}. {suggest(path, paths)}"
        return problem_reply(request.scope, ProblemError.of("not_found", detail).problem)
    # The router names the methods of one route only, and a job's path has two.
    methods = paths.get(getattr(request.scope.get("route"), "path", None), ["get", "head"])
    allowed = ", ".join(methods).upper()
    detail = f"{quoted(path)} does not take this method. Use {allowed}; /docs has examples."
    reply = problem_reply(request.scope, ProblemError.of("method_not_allowed", detail).problem)
    reply.headers["Allow"] = allowed
    return reply
