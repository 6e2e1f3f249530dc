"""The requests and responses of /v1/trace, /v1/replay and /v1/fit."""

from pydantic import Field

from fluidq.schemas.base import Listed, Output
from fluidq.schemas.numbers import AmountBound, Probability, Rate
from fluidq.schemas.request import Request, Response
from fluidq.schemas.results import Notice, Quantile
from fluidq.schemas.traces import FitStates, Kind, Trace


class TraceRequest(Request):
    """A trace to read."""

    trace: Trace

    @classmethod
    def _hint(cls, unknown: str) -> str:
        if unknown in Trace.model_fields:
            return 'It belongs inside trace: send {"trace": {...}}.'
        return super()._hint(unknown)


class Series(Output):
    """The trace in at most 500 steps, to plot. Gaps are closed up."""

    times: list[float] = Field(description="The start of each step, from 0.")
    rates: list[float] = Field(description="The mean rate in it.")
    peaks: list[float] = Field(description="The highest rate in it.")


class TraceResponse(Response):
    """How a trace was read."""

    format: str = Field(description="Such as csv, xlsx, prometheus or values.")
    kind: Kind
    reading: dict[str, str] = Field(
        description="Each choice made in reading it: column, unit, separator, dates and so on."
    )
    samples: int
    interval: float
    duration: float = Field(description="Without the gaps.")
    mean_rate: float
    peak_rate: float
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


class ReplayResponse(Response):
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
