"""The requests and responses of /v1/trace, /v1/replay and /v1/fit."""

from typing import Annotated

from pydantic import Field

from fluidq.schemas.base import Listed, Output
from fluidq.schemas.numbers import AmountBound, Probability, Rate
from fluidq.schemas.problem import Preview
from fluidq.schemas.request import Request, Response
from fluidq.schemas.results import Notice, Quantile
from fluidq.schemas.traces import FitStates, Kind, Trace
from fluidq.schemas.units import AMOUNT, TIME


class TraceRequest(Request):
    """A trace to read."""

    trace: Trace

    @classmethod
    def _hint(cls, unknown: str) -> str:
        if unknown in Trace.model_fields:
            return 'It belongs inside trace: send {"trace": {...}}.'
        return super()._hint(unknown)


class Series(Output):
    """The trace in at most 500 steps, to plot."""

    times: list[float] = Field(description="The start of each step from 0, with gaps closed up.")
    starts: list[float] = Field(default=[], description="The same, with the gaps.")
    durations: list[float] = Field(default=[], description="Each step's time, without gaps.")
    clock: list[float] | None = Field(
        default=None,
        description="Each start in seconds since 1970 on the file's own clock, if it has dates. "
        "Shown as UTC, they are the times in the file.",
    )
    rates: list[float] = Field(description="The mean rate in it.")
    peaks: list[float] = Field(description="The highest rate in it.")


class TraceResponse(Response):
    """How a trace was read."""

    format: str = Field(description="Such as csv, xlsx, prometheus or values.")
    kind: Kind
    reading: dict[str, str] = Field(
        description="Each choice made in reading it: column, unit, separator, dates and so on."
    )
    names: list[str] = Field(default=[], description="The series or columns in the file.")
    preview: Preview | None = None
    start: str | None = Field(default=None, description="On the file's clock, if it has dates.")
    end: str | None = Field(default=None, description="Likewise.")
    offset: float | None = Field(
        default=None,
        description="With no dates or times of day: where the trace begins, as its `start` counts.",
    )
    samples: int
    interval: float = Field(description="The usual length of a sample.")
    duration: float = Field(description="Without the gaps.")
    mean_rate: float
    peak_rate: float
    p95_rate: float | None = Field(
        default=None,
        description="As billed: the highest rate left when the top 5% of the time is dropped.",
    )
    series: Series
    warnings: list[Notice]


class ReplayRequest(TraceRequest):
    """A trace, and the link to run it through."""

    capacity: Rate = Field(gt=0, description="The link's speed.")
    buffer: AmountBound = Field(
        default=None, description="Its size, or its time at that speed; infinite if left out."
    )
    quantiles: Listed[Probability] = Field(
        default=[], description="Shares of the time at which to give the level."
    )


class ReplayMeasures(Output):
    """Averages over the trace's duration."""

    loss_ratio: float | None = Field(description="Null if the trace offers nothing.")
    mean: float = Field(description="The mean level.")
    max_level: float
    prob_empty: float = Field(description="The share of the time with an empty buffer.")
    mean_delay: float | None = Field(description="The mean level divided by the throughput.")


class Episode(Output):
    """An unbroken run of samples that lost traffic, or one hour or day on the file's clock."""

    start: Annotated[float, TIME] = Field(description="From the trace's start, gaps included.")
    time: str | None = Field(description="The same in ISO 8601, if the trace has dates.")
    duration: Annotated[float, TIME]
    lost: Annotated[float, AMOUNT]
    loss_ratio: float = Field(description="The share of what arrived in that time.")


class Losses(Output):
    """When a replay lost traffic."""

    episodes: list[Episode] = Field(default=[], description="The ten that lost most, worst first.")
    worst_hour: Episode | None = Field(
        default=None,
        description="The hour of the highest loss ratio. Null if nothing is lost, or if the trace "
        "is shorter than an hour or has longer samples.",
    )
    worst_day: Episode | None = Field(default=None, description="Likewise the day.")


class ReplayResponse(Losses, Response):
    """The queue run once from empty, at a steady rate in each interval."""

    measures: ReplayMeasures
    quantiles: list[Quantile]
    warnings: list[Notice]


class FitRequest(TraceRequest):
    """A trace to make a Markov source of."""

    states: FitStates = None


class FittedSource(Output):
    """Ready to paste into a model's `sources`, with the response's `units` beside the model."""

    generator: list[list[float]]
    rates: list[float]


class FitCheck(Output):
    """The capacity that a buffer needs for a loss ratio: by the trace, and by the source."""

    buffer: float
    loss_ratio: float
    replay_capacity: float
    model_capacity: float


class FitResponse(Response):
    """A Markov source that has the trace's mean rate, and queues as it does."""

    source: FittedSource
    checks: list[FitCheck]
    warnings: list[Notice]
