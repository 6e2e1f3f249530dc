"""A Python client for the HTTP service. It imports neither the solver nor scipy."""

from fluidq.schemas.problem import ProblemError
from fluidq.service.client.client import Client
from fluidq.service.client.jobs import RemoteJob
from fluidq.service.client.traces import as_trace

__all__ = ["Client", "ProblemError", "RemoteJob", "as_trace"]
