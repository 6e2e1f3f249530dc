"""Links in series, classes by priority or by weight, and how a request points at one of them."""

from typing import Annotated, Literal

from pydantic import Field

from fluidq.schemas.base import (
    Input,
    Label,
    Listed,
    OptionalGenerator,
    Output,
    PerState,
    Word,
    one_of,
)
from fluidq.schemas.form_hints import form
from fluidq.schemas.named import CAPACITY, MOST_CLASSES, SOURCES, TYPE
from fluidq.schemas.named_sources import Capacity, Source
from fluidq.schemas.numbers import Number, Positive, Whole
from fluidq.schemas.results import Quantile
from fluidq.schemas.units import RATE

_MOST_PARTS = 1000


class TrafficClass(Input):
    """One priority. It has either `sources` or `rates`."""

    name: Label | None = Field(default=None, description='Default: "class 0", "class 1", …')
    sources: Listed[Source] = Field(default=[], max_length=MOST_CLASSES, description=SOURCES)
    rates: Annotated[PerState | None, RATE] = Field(
        default=None,
        title="Rate in each state of the common chain",
        description="Its inflow in each state of the model's `generator`.",
        json_schema_extra=form(advanced=True),
    )


class StrictPriority(Input):
    """A link that serves a class only with what the higher ones leave. Buffers are infinite."""

    type: Word[Literal["strict_priority"]] = Field(description=TYPE)
    classes: Listed[TrafficClass] = Field(
        max_length=_MOST_PARTS, description="Highest first.", json_schema_extra=form(item="Class")
    )
    capacity: Capacity = Field(description=CAPACITY)
    generator: OptionalGenerator = Field(
        default=None,
        title="Generator of the common chain",
        description="The chain that all classes with `rates` share.",
        json_schema_extra=form(advanced=True),
    )

    @classmethod
    def _hint(cls, unknown: str) -> str:
        if unknown in ("buffer", "threshold"):
            return f"{_INFINITE} For classes that share a finite buffer, use space_priority."
        return "It belongs inside a class." if unknown == "sources" else super()._hint(unknown)


class WeightedClass(Input):
    """One class of traffic, with a buffer of its own."""

    name: Label | None = Field(default=None, description='Default: "class 0", "class 1", …')
    weight: Positive = Field(
        default=1.0, description="Its share of the link is this over the sum of all weights."
    )
    sources: Listed[Source] = Field(max_length=MOST_CLASSES, description=SOURCES)


class WeightedSharing(Input):
    """Weighted fair queueing. A class with a backlog gets its weight's share of the link, and what
    one class leaves goes to the others by weight. Buffers are infinite."""

    type: Word[Literal["weighted_sharing"]] = Field(description=TYPE)
    classes: Listed[WeightedClass] = Field(
        max_length=_MOST_PARTS,
        description="Two from chains of states; any number by replay.",
        json_schema_extra=form(item="Class"),
    )
    capacity: Annotated[Number, RATE] = Field(description="The link's speed.")

    @classmethod
    def _hint(cls, unknown: str) -> str:
        if unknown in ("sources", "weight", "weights"):
            return "Each class has its own sources and weight."
        return _INFINITE if unknown in ("buffer", "buffers") else super()._hint(unknown)


class Tandem(Input):
    """Links in series. The sources feed the first, and each the next. Buffers are infinite."""

    type: Word[Literal["tandem"]] = Field(description=TYPE)
    sources: Listed[Source] = Field(max_length=MOST_CLASSES, description=SOURCES)
    capacities: Annotated[Listed[Number], RATE] = Field(
        max_length=_MOST_PARTS,
        title="Capacity of each link, in order",
        description="The speed of each link, in order.",
        json_schema_extra=form(item="Link"),
    )

    @classmethod
    def _hint(cls, unknown: str) -> str:
        return _INFINITE if unknown in ("buffer", "buffers") else super()._hint(unknown)


NetworkModel = StrictPriority | WeightedSharing | Tandem

_INFINITE = "Its buffers are infinite: size each from the ccdf or the quantiles of its backlog."


class PartChoice(Input):
    """The fields that point at one class or one link."""

    class_: Annotated[
        int | str | None, one_of(lambda value: Label if isinstance(value, str) else Whole | None)
    ] = Field(default=None, alias="class", description="One class: by name, or from 0.")
    node: Whole | None = Field(default=None, description="tandem: one link, counted from 0.")


class Backlog(Output):
    """What waits of one class, or at one link."""

    name: str
    offered_rate: float = Field(description="Its mean inflow.")
    mean: float
    mean_delay: float | None = Field(description="Null if nothing flows.")
    prob_empty: float
    ccdf: list[float] = Field(description="P(backlog > x) at the curves' levels.")
    ccdf_error: list[float] = Field(description="The estimated absolute error of each.")
    quantiles: list[Quantile]


class SharedBacklog(Backlog):
    """What waits of one class under weighted sharing. The errors are absolute estimates."""

    mean_error: float
    prob_empty_error: float
    quantile_errors: list[float] = Field(description="In the order of `quantiles`.")
