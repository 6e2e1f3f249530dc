"""What an entry in the table of operations consists of."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from schemas.limits import Limits
from schemas.models import ModelRequest

JSON = "application/json"
CSV = "text/csv"

Request = TypeVar("Request", bound=ModelRequest)

Payload = dict[str, Any]
"""A response before it is written: plain data, dataclasses and numpy arrays."""

Rows = Iterable[Sequence[str | float | None]]
"""A table, with its header first."""


def _ignore(_fraction: float) -> None:
    pass


@dataclass(frozen=True)
class Context:
    """What an operation may use beside its request. `progress` is told the share that is done."""

    limits: Limits = field(default_factory=Limits)
    progress: Callable[[float], None] = _ignore


@dataclass(frozen=True)
class Operation(Generic[Request]):
    """One question. Its route, its caching, its job form and its command follow from this."""

    name: str
    summary: str
    description: str
    request: type[Request]
    response: type[BaseModel]
    run: Callable[[Request, Context], Payload]
    rows: Callable[[Request, Context], Rows] | None = None
    can_be_job: bool = True
    examples: dict[str, Payload] = field(default_factory=dict)

    @property
    def path(self) -> str:
        return f"/v1/{self.name}"

    @property
    def media_types(self) -> tuple[str, ...]:
        """The forms that its answer can take, the default first."""
        return (JSON, CSV) if self.rows else (JSON,)
