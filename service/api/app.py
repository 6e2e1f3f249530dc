"""Puts the application together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware

from fluidq.schemas.problem import ProblemError, quoted
from fluidq.schemas.wording import suggest
from fluidq.service.api import (
    examples,
    jobs,
    monitoring,
    openapi,
    operations,
    postman,
    problem_pages,
)
from fluidq.service.api.access import RequireKey
from fluidq.service.api.drain_body import DrainBody
from fluidq.service.api.head_requests import HeadAsGet
from fluidq.service.api.lifespan import open_components
from fluidq.service.api.metrics import Metrics
from fluidq.service.api.page import mount_page
from fluidq.service.api.replies import problem_reply
from fluidq.service.api.request_log import RequestLog
from fluidq.service.api.root_path import RootPath, own_path
from fluidq.service.settings import Settings

# The headers that a script on another origin may read, beside those that CORS always allows.
_EXPOSED = (
    "Location",
    "Retry-After",
    "Preference-Applied",
    "Cache-Status",
    "Solver-Version",
    "X-Request-ID",
)


def create_app(settings: Settings) -> FastAPI:
    metrics = Metrics()

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        async with open_components(settings, metrics) as app.state.components:
            yield

    app = FastAPIOffline(
        title="fluidq",
        version=version("fluidq"),
        lifespan=lifespan,
        servers=[{"url": settings.root_path}] if settings.root_path else None,
        root_path_in_servers=False,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},
        exception_handlers={ProblemError: _on_problem, HTTPException: _on_unknown_route},
    )
    for routes in (operations, jobs, examples, monitoring, postman, problem_pages):
        app.include_router(routes.router)
    mount_page(app)
    openapi.install(app)
    _add_middleware(app, settings, metrics)
    return app


def _add_middleware(app: FastAPI, settings: Settings, metrics: Metrics) -> None:
    """Innermost first. CORS wraps the key check: a preflight has no key, and a 401 needs CORS."""
    app.add_middleware(HeadAsGet)
    if settings.api_keys:
        app.add_middleware(RequireKey, keys=settings.api_keys)
    if settings.root_path:
        app.add_middleware(RootPath, prefix=settings.root_path)
    app.add_middleware(RequestLog, metrics=metrics)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=("GET", "HEAD", "POST", "DELETE"),
            allow_headers=("*",),
            expose_headers=_EXPOSED,
        )
    app.add_middleware(DrainBody)


async def _on_problem(request: Request, error: ProblemError) -> Response:
    return problem_reply(request.scope, error.problem)


async def _on_unknown_route(request: Request, error: HTTPException) -> Response:
    path, paths = own_path(request.scope), request.app.openapi()["paths"]
    if error.status_code != 405:
        detail = f"There is nothing at {quoted(path)}. {suggest(path, paths)}"
        return problem_reply(request.scope, ProblemError.of("not_found", detail).problem)
    # The router names the methods of one route only, and a job's path has two.
    methods = paths.get(getattr(request.scope.get("route"), "path", None), ["get"])
    allowed = ", ".join(methods).upper().replace("GET", "GET, HEAD")
    detail = f"{quoted(path)} does not take this method. Use {allowed}; /docs has examples."
    reply = problem_reply(request.scope, ProblemError.of("method_not_allowed", detail).problem)
    reply.headers["Allow"] = allowed
    return reply
