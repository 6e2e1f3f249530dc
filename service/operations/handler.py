"""What the code behind an operation consists of."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from fluidq.schemas.base import Input
from fluidq.service.stages.context import Context
from fluidq.service.wire.payload import Payload, Rows

Request = TypeVar("Request", bound=Input)


@dataclass(frozen=True)
class Parts(Generic[Request]):
    """How the items of a long request are shared between solver processes.

    `spans` cuts the request, as it was sent, into at most so many runs of items, or into none if it
    is not worth it. `run` gives a result for each item of a span. The operation itself then runs
    with all these as `Context.part_results`.
    """

    spans: Callable[[Request, Context, int], list[range]]
    run: Callable[[Request, Context, range], list[Payload]]


@dataclass(frozen=True)
class Handler(Generic[Request]):
    """How one operation is answered: `run` gives JSON's data, and `rows` those of a CSV."""

    description: str
    run: Callable[[Request, Context], Payload]
    rows: Callable[[Request, Context], Rows] | None = None
    examples: dict[str, Payload] = field(default_factory=dict)
    parts: Parts[Request] | None = None
