"""The questions that can be asked, from a request's bytes to its response's bytes.

Nothing here knows of HTTP, caches or executors. Every failure is a `ProblemError`.
"""

from service.operations.operation import CSV, JSON, Context, Operation
from service.operations.reading import cache_key, read_request
from service.operations.table import OPERATIONS
from service.operations.writing import respond

__all__ = [
    "CSV",
    "JSON",
    "OPERATIONS",
    "Context",
    "Operation",
    "cache_key",
    "read_request",
    "respond",
]
