"""The named models as they are written, and what they add to an answer.

The rules about their values are the solver's.
"""

from typing import Annotated, Literal

from pydantic import Field

from fluidq.schemas.base import Input, Listed, Output, Word
from fluidq.schemas.form_hints import form
from fluidq.schemas.named_sources import Capacity, HowMany, Source
from fluidq.schemas.numbers import Amount, AmountBound, Bound, Number, Rate, Time, Whole
from fluidq.schemas.units import FREQUENCY, RATE, VARIANCE

# Far more than any limit on states allows; a longer list is not worth reading.
MOST_CLASSES = 2000

TYPE = "The kind of system."
SOURCES = "Classes of identical, independent sources."
CAPACITY = "The link's speed, or a source for a speed that varies."
_BUFFER = "The buffer's size, or its time at a constant capacity; infinite if left out."
INFINITE = form(blank="infinite")


class EarlyDrop(Input):
    """Above a level, a share of the arriving traffic is dropped. It counts as lost."""

    level: Amount = Field(examples=[1], description="Above the level before, and below the buffer.")
    share: Number = Field(examples=[0.1], description="From 0 to 1. It replaces the share before.")


class Multiplexer(Input):
    """Sources that share one buffer and one link."""

    type: Word[Literal["multiplexer"]] = Field(description=TYPE)
    sources: Listed[Source] = Field(max_length=MOST_CLASSES, description=SOURCES)
    capacity: Capacity = Field(description=CAPACITY)
    buffer: AmountBound = Field(default=None, description=_BUFFER, json_schema_extra=INFINITE)
    variance: Annotated[Number, VARIANCE] = Field(
        default=0.0, title="Variance σ²", description="σ² of Brownian noise on the level."
    )
    early_drop: Listed[EarlyDrop] = Field(
        default=[],
        description="The levels above which traffic is dropped before the buffer is full.",
        json_schema_extra=form(item="Drop"),
    )


class SpacePriority(Input):
    """A multiplexer that admits low-priority traffic below a threshold only."""

    type: Word[Literal["space_priority"]] = Field(description=TYPE)
    sources: Listed[Source] = Field(max_length=MOST_CLASSES, description=SOURCES)
    capacity: Capacity = Field(description=CAPACITY)
    threshold: Amount = Field(description="The level above which low priority is shed.")
    buffer: AmountBound = Field(default=None, description=_BUFFER, json_schema_extra=INFINITE)
    variance: Annotated[Number, VARIANCE] = Field(
        default=0.0, title="Variance σ²", description="σ² of Brownian noise on the level."
    )
    variance_above: Annotated[Number | None, VARIANCE] = Field(
        default=None,
        description="σ² above the threshold, if that differs.",
        json_schema_extra=form(blank="as below"),
    )


class Shaper(Input):
    """A spacer, a leaky bucket or a two-level shaper. The level is the backlog of data."""

    type: Word[Literal["shaper"]] = Field(description=TYPE)
    sources: Listed[Source] = Field(max_length=MOST_CLASSES, description=SOURCES)
    token_rate: Rate = Field(description="The rate at which tokens arrive.")
    bucket_size: Amount = Field(
        default=0.0, description="The tokens that can be saved; 0 makes a spacer."
    )
    peak_limit: Annotated[Bound, RATE] = Field(
        default=None,
        description="The fastest that data may leave; no limit if left out.",
        json_schema_extra=form(blank="none"),
    )


class Tcp(Input):
    """A source whose window grows by one while the buffer is not full, and halves while it is."""

    type: Word[Literal["tcp"]] = Field(description=TYPE)
    windows: HowMany = Field(
        title="Window sizes", description="The largest window. State i is window i + 1."
    )
    rate_step: Rate = Field(
        title="Rate per window step", description="Window w sends at w times this rate."
    )
    capacity: Rate = Field(description="The link's speed.")
    increase_rate: Annotated[Number, FREQUENCY] = Field(
        description="How often the window grows by one."
    )
    decrease_rate: Annotated[Number, FREQUENCY] = Field(
        description="How often it halves while the buffer is full."
    )
    buffer: AmountBound = Field(
        default=None, description="The buffer's size.", json_schema_extra=INFINITE
    )


class Step(Input):
    """One more server, wanted once the level rises to `up`, until the level falls to `down`."""

    up: Amount = Field(title="Start at", examples=[2], description="The backlog that asks for it.")
    down: Amount = Field(title="Stop at", examples=[1], description="Below `up`; it may be 0.")


class Autoscaler(Input):
    """Servers that come and go with the backlog."""

    type: Word[Literal["autoscaler"]] = Field(description=TYPE)
    sources: Listed[Source] = Field(max_length=MOST_CLASSES, description=SOURCES)
    server_rate: Rate = Field(description="The speed of one server.")
    servers: Annotated[Whole, Field(ge=0)] = Field(
        default=0, title="Servers always on", description="These never stop."
    )
    steps: Listed[Step] = Field(
        default=[],
        max_length=MOST_CLASSES,
        description="One for each further server, in ascending order of both marks.",
        json_schema_extra=form(item="Step"),
    )
    startup: Time = Field(
        default=0.0,
        title="Start-up time",
        description="The mean of the exponential time that a wanted server takes to start.",
    )
    buffer: AmountBound = Field(
        default=None,
        description="The buffer's size; infinite if left out.",
        json_schema_extra=INFINITE,
    )


class Servers(Output):
    """How many of an autoscaler's servers run."""

    mean: float = Field(title="Mean servers", description="The mean number running.")
    probabilities: list[float] = Field(description="Of each number running, from 0.")
    start_rate: Annotated[float, FREQUENCY] = Field(
        title="Start rate", description="How often a server starts running."
    )


NamedModel = Multiplexer | SpacePriority | Shaper | Tcp | Autoscaler


class ClassLoss(Output):
    """What one class of traffic offers and loses."""

    offered_rate: float
    loss_rate: float
    loss_ratio: float | None = Field(description="Null if the class offers nothing.")


class SourceLoss(Output):
    """What one entry of `sources` offers and loses. All lose in proportion to what they send."""

    offered_rate: float
    loss_rate: float | None = Field(description="Null where the whole has none.")
    loss_ratio: float | None = Field(description="Null also if it offers nothing.")


class PriorityClasses(Output):
    """The two classes of a space_priority model."""

    high: ClassLoss = Field(description="Lost when the buffer is full.")
    low: ClassLoss = Field(description="Shed above the threshold, and in part while on it.")
