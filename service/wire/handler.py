"""What the code behind an operation consists of, and what it may use."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from fluidq.schemas.base import Input
from fluidq.schemas.limits import Limits

Request = TypeVar("Request", bound=Input)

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
class Handler(Generic[Request]):
    """How one operation is answered: `run` gives JSON's data, and `rows` those of a CSV."""

    description: str
    run: Callable[[Request, Context], Payload]
    rows: Callable[[Request, Context], Rows] | None = None
    examples: dict[str, Payload] = field(default_factory=dict)
