"""The routes that watch the service. They need no key."""

from contextlib import suppress

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from fluidq.schemas.problem import ProblemError
from fluidq.schemas.status import Health, Readiness
from fluidq.service.api.lifespan import Service
from fluidq.service.api.openapi import problems

router = APIRouter(tags=["Monitoring"])


@router.get("/healthz")
async def get_health() -> Health:
    """Whether the API process is alive. This asks neither the executor nor Redis."""
    return Health(status="ok")


@router.get("/readyz", responses=problems(503))
async def get_readiness(service: Service) -> Readiness:
    """Whether solves can run: a solver process answers, or Redis has room and a worker."""
    await service.executor.check_ready()
    return Readiness(
        status="ok",
        executor=service.settings.executor,
        cache="ok" if await service.cache.is_up() else "unavailable",
    )


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(service: Service) -> Response:
    """Latency, cache hits, queue depth and failures, in the text format of Prometheus."""
    load, ready = None, False
    with suppress(ProblemError):
        load = await service.executor.load()
        await service.executor.check_ready()
        ready = True
    metrics = service.metrics
    metrics.ready.set(ready)
    metrics.cache_up.set(await service.cache.is_up())
    metrics.intake.set(service.intake.held)
    return Response(metrics.render(load), media_type="text/plain; version=0.0.4")
