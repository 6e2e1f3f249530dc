"""A Python client for the HTTP service. It imports neither the solver nor scipy."""

from importlib import import_module
from typing import TYPE_CHECKING

from fluidq.schemas.problem import ProblemError
from fluidq.service.client.traces import as_trace

if TYPE_CHECKING:
    from fluidq.service.client.client import Client
    from fluidq.service.client.jobs import RemoteJob
else:
    # The library makes its requests as the client does, and needs no httpx for that.
    def __getattr__(name: str) -> object:
        if not (home := {"Client": "client", "RemoteJob": "jobs"}.get(name)):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{home}"), name)


__all__ = ["Client", "ProblemError", "RemoteJob", "as_trace"]
