"""The table of operations. Routes, caching, job forms, commands and client calls follow from it.

It imports no schema until one is asked for, so that `fluidq --help` is quick.
"""

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fluidq.schemas.base import Output
    from fluidq.schemas.request import Request

JSON = "application/json"
CSV = "text/csv"


@dataclass(frozen=True)
class Operation:
    """One POST route. The file of its name in `service/operations/` computes the answer.

    For "first-return", the module `schemas` holds `FirstReturnRequest` and `FirstReturnResponse`.
    """

    name: str
    schemas: str
    summary: str
    has_csv: bool = False
    can_be_job: bool = True
    reports_progress: bool = False
    takes_file: bool = False

    @property
    def path(self) -> str:
        return f"/v1/{self.name}"

    @property
    def identifier(self) -> str:
        """The name as Python spells it."""
        return self.name.replace("-", "_")

    @property
    def media_types(self) -> tuple[str, ...]:
        """The forms that its answer can take, the default first."""
        return (JSON, CSV) if self.has_csv else (JSON,)

    @cached_property
    def request(self) -> type["Request"]:
        return self._schema("Request")

    @cached_property
    def response(self) -> type["Output"]:
        return self._schema("Response")

    def _schema(self, suffix: str) -> type[Any]:
        module = import_module(f"fluidq.schemas.{self.schemas}")
        schema: type[Any] = getattr(module, self.name.title().replace("-", "") + suffix)
        return schema


_TABLE = (
    Operation("solve", "solve", "Solve a model", has_csv=True),
    Operation("validate", "validate", "Check a model without solving it", can_be_job=False),
    Operation("dimension", "planning", "Size a buffer, a link or a load", reports_progress=True),
    Operation("sweep", "planning", "Vary up to three numbers", has_csv=True, reports_progress=True),
    Operation(
        "sensitivity",
        "planning",
        "Find which number matters most",
        has_csv=True,
        reports_progress=True,
    ),
    Operation("batch", "batch", "Solve many models", has_csv=True, reports_progress=True),
    Operation("delay", "times", "Find the distribution of the delay", has_csv=True),
    Operation("passage", "times", "Find passage probabilities and times", has_csv=True),
    Operation("first-return", "times", "Find the first-return matrix"),
    Operation(
        "transient",
        "transient",
        "Find the level at given times",
        has_csv=True,
        reports_progress=True,
    ),
    Operation("output", "output", "Find the output rate and the busy periods", has_csv=True),
    Operation("trace", "trace_operations", "Read a measured trace", takes_file=True),
    Operation("replay", "trace_operations", "Run a trace through a link", takes_file=True),
    Operation(
        "fit", "trace_operations", "Fit a source to a trace", takes_file=True, reports_progress=True
    ),
    Operation(
        "size",
        "sizing",
        "Size a link or a buffer for a measured trace",
        takes_file=True,
        reports_progress=True,
    ),
    Operation(
        "rank",
        "sizing",
        "Size many links, and list them worst first",
        has_csv=True,
        takes_file=True,
        reports_progress=True,
    ),
)

OPERATIONS = {operation.name: operation for operation in _TABLE}
