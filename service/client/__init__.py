"""A Python client for the HTTP service. It imports neither the solver nor scipy."""

from schemas.problem import ProblemError
from service.client.client import Client
from service.client.jobs import RemoteJob

__all__ = ["Client", "ProblemError", "RemoteJob"]
