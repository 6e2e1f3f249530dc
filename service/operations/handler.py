"""What the code behind an operation consists of."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from fluidq.schemas.base import Input
from fluidq.service.stages.context import Context
from fluidq.service.wire.payload import Payload, Rows

Request = TypeVar("Request", bound=Input)


@dataclass(frozen=True)
class Handler(Generic[Request]):
    """How one operation is answered: `run` gives JSON's data, and `rows` those of a CSV."""

    description: str
    run: Callable[[Request, Context], Payload]
    rows: Callable[[Request, Context], Rows] | None = None
    examples: dict[str, Payload] = field(default_factory=dict)
