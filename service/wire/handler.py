"""What the code behind an operation consists of, and what it may use."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from fluidq.schemas.base import Input
from fluidq.schemas.limits import Limits
from fluidq.schemas.problem import Location
from fluidq.service.wire.trace_sources import MeasuredTrace
from fluidq.service.wire.units import UnitSystem

Request = TypeVar("Request", bound=Input)

Payload = dict[str, Any]
"""A response before it is written: plain data, dataclasses and numpy arrays."""

Rows = Iterable[Sequence[str | float | None]]
"""A table, with its header first."""


def _ignore(_fraction: float) -> None:
    pass


@dataclass(frozen=True)
class Context:
    """What an operation may use beside its request. `progress` is told the share that is done.

    Every number in the request is in `units`. `traces` holds what was read of each trace in it.
    """

    limits: Limits = field(default_factory=Limits)
    progress: Callable[[float], None] = _ignore
    units: UnitSystem = field(default_factory=UnitSystem)
    traces: Mapping[Location, MeasuredTrace] = field(default_factory=dict)


@dataclass(frozen=True)
class Handler(Generic[Request]):
    """How one operation is answered: `run` gives JSON's data, and `rows` those of a CSV."""

    description: str
    run: Callable[[Request, Context], Payload]
    rows: Callable[[Request, Context], Rows] | None = None
    examples: dict[str, Payload] = field(default_factory=dict)
