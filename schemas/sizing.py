"""The requests and responses of /v1/size and /v1/rank."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fluidq.schemas.base import Label, Listed, Output, one_of
from fluidq.schemas.numbers import Count, NonNegative, Positive, Share
from fluidq.schemas.problem import Problem
from fluidq.schemas.request import Request, Response
from fluidq.schemas.results import Notice
from fluidq.schemas.trace_operations import Losses, TraceRequest, TraceResponse
from fluidq.schemas.traces import Trace
from fluidq.schemas.units import AMOUNT, PLAIN, RATE, TIME, Dimension
from fluidq.schemas.wording import any_case, invalid


def _none(value: object) -> object:
    """A query and a command line have no null."""
    return None if any_case(value) in ("none", "null") else value


def _split(value: object) -> object:
    """A comma separates sizes, unless it stands between digits as a decimal mark might."""
    if not isinstance(value, str):
        return value
    parts = value.split(",")
    if any(a[-1:].isdigit() and b[:1].isdigit() and not b.isdigit() for a, b in pairwise(parts)):
        raise invalid("A comma between digits may be a decimal mark. Give each size its unit.")
    return parts


class SizingFields(Request):
    """A loss target, and either the buffer or the capacity. The other is found."""

    loss_ratio: Annotated[Share, Field(gt=0, lt=1)] = Field(
        title="Loss target", description='The share that may be lost: 1e-6, or "0.1%".'
    )
    buffer: Annotated[NonNegative | None, AMOUNT] = Field(
        default=None, description='Find the capacity for this buffer: "1 MB", or a time, "50 ms".'
    )
    capacity: Annotated[Positive | None, RATE] = Field(
        default=None, description='Find the buffer for this capacity: "100 Mbit/s".'
    )
    count: Count = Field(default=1, description="Size for so many independent sources like it.")
    confidence: Annotated[Annotated[Share, Field(gt=0, lt=1)] | None, BeforeValidator(_none)] = (
        Field(
            default=0.9,
            description="The chance that a next period of the same length meets the target. "
            "Default 0.9; null or none adds no margin.",
        )
    )
    bursts: Trace | None = Field(
        default=None, description="A short, fine trace of the same traffic, laid over the trace."
    )
    growth: Annotated[Share, Field(gt=-1, le=1000)] | None = Field(
        default=None, description='The growth in a year: 0.3, or "30%".'
    )
    horizon: Annotated[NonNegative | None, TIME] = Field(
        default=None, description='How far ahead to size, with that growth: "2 y".'
    )
    steps: Annotated[Listed[NonNegative], BeforeValidator(_split), PLAIN] = Field(
        default=[], max_length=1000, description='The sizes on offer: "1 Gbit/s, 10 Gbit/s".'
    )

    @model_validator(mode="after")
    def _one_sought(self) -> Self:
        if self.buffer is None and self.capacity is None:
            raise invalid("Give a buffer to find the capacity, or a capacity.", "buffer")
        if self.buffer is not None and self.capacity is not None:
            raise invalid("Give a buffer or a capacity, not both: the other is found.", "capacity")
        if self.horizon is not None and self.growth is None:
            raise invalid('A horizon needs the growth in a year. Give it, such as "30%".', "growth")
        if self.count > 1 and not getattr(self, "fit", True):
            raise invalid(
                "Only the fit can size for copies. Turn fit on, or give their sum.", "fit"
            )
        if self.count > 1 and self.bursts:
            raise invalid(
                "Copies are fitted, with no bursts. Give their sum as the trace.", "count"
            )
        return self

    @property
    def sought(self) -> Literal["capacity", "buffer"]:
        return "capacity" if self.capacity is None else "buffer"

    @property
    def dimension(self) -> Dimension:
        """That of the size, and so of `steps` and `current`."""
        return RATE if self.capacity is None else AMOUNT


_FIT = "Whether a source is fitted to the trace too, and sized beside the replay."


class SizeRequest(SizingFields, TraceRequest):
    """A trace, a loss target, and either the buffer or the capacity. The other is found."""

    fit: bool = Field(default=True, description=_FIT)
    current: Annotated[NonNegative | None, PLAIN] = Field(
        default=None, title="Size in place", description="The size that is now in place."
    )
    report: Label | None = Field(
        default=None, description="A title. The response then has a report to print, in HTML."
    )


def _current_form(value: object) -> Any:
    return dict[str, NonNegative] if isinstance(value, dict) else NonNegative | None


class RankRequest(SizingFields):
    """The fields of a sizing, with a trace of many series or with many traces."""

    trace: Trace | None = Field(default=None, description="An export with a series for each link.")
    traces: dict[Label, Trace] | None = Field(
        default=None, description="In its place: a trace for each link, by name."
    )
    fit: bool = Field(default=False, description=_FIT)
    current: Annotated[float | dict[str, float] | None, one_of(_current_form), PLAIN] = Field(
        default=None, title="Size in place", description="One size, or a size for each name."
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.trace is None) == (not self.traces):
            raise invalid("Give either a trace of many series, or traces by name.", "trace")
        return self


class SizeParts(Output):
    """They add up to `value`."""

    measured: float = Field(description="What the trace needed; for copies, what their fit needs.")
    bursts: float = Field(description="What the bursts add.")
    growth: float = Field(description="What the growth adds.")
    model: float = Field(title="Fitted source", description="What it needs beyond the replay.")
    margin: float = Field(description="What the confidence adds.")


class Backtest(Output):
    """The same rule, sized on earlier parts of the trace and replayed on the part after each."""

    trials: int
    held: int = Field(description="How many of them met the target.")


class CurrentSize(Losses):
    """The size that is in place, and when it loses today."""

    value: float
    loss_ratio: float = Field(description="By replay, with any bursts and with no growth.")
    meets: bool = Field(description="Whether that is within the target.")
    runs_out: Annotated[float | None, TIME] = Field(
        description="The time until the size to order passes it: 0 if it has, null if never."
    )


class Trend(Output):
    """The growth that the trace's weekly means show. It is never applied unasked."""

    growth: float = Field(description="In a year.")
    low: float = Field(description="The lower end of its 90% interval.")
    high: float = Field(description="The upper end.")
    weeks: int


class CurvePoint(Output):
    """A buffer, and the capacity that the replay needs with it."""

    buffer: Annotated[float, AMOUNT]
    capacity: Annotated[float, RATE]
    drain_time: Annotated[float | None, TIME] = Field(description="The buffer ÷ the capacity.")


class SizeResponse(Losses, Response):
    """The size to order, and what it rests on. The episodes are those at `replay_value`."""

    sought: Literal["capacity", "buffer"]
    value: float = Field(description="The size to order.")
    unit: str | None = Field(description="That of every size, if they have one.")
    drain_time: Annotated[float | None, TIME] = Field(description="The buffer ÷ the capacity.")
    step: float | None = Field(description="The least of `steps` that is at least `value`.")
    replay_value: float | None = Field(
        description="What the trace needs, with bursts and growth. Null for copies."
    )
    model_value: float | None = Field(description="What its fitted source needs, with growth.")
    achieved: float | None = Field(description="The fitted source's loss ratio at `model_value`.")
    confidence: float | None = Field(description="Null if there is no margin.")
    parts: SizeParts
    backtest: Backtest | None
    current: CurrentSize | None
    trend: Trend | None = Field(description="Null for a trace of fewer than four weeks.")
    mean_rate: Annotated[float, RATE] = Field(description="As measured, times `count`.")
    peak_rate: Annotated[float, RATE] = Field(description="Likewise.")
    curve: list[CurvePoint] = Field(description="With no margin. Empty for copies, and in a rank.")
    trace: TraceResponse | None = Field(description="How it was read. Null in a rank.")
    report: str | None = Field(default=None, description="One page of HTML, if it was asked for.")
    warnings: list[Notice]


class RankedLink(SizeResponse):
    """One link that was sized."""

    name: str
    load: float | None = Field(description="`value` ÷ the size in place, if that is above 0.")


class UnsizedLink(Output):
    """One link that could not be read or sized."""

    name: str
    error: Problem


class RankResponse(Response):
    """The links, worst first."""

    links: list[RankedLink | UnsizedLink] = Field(
        description="By `load`; then those with no size in place, by `value`; then the errors."
    )
    warnings: list[Notice]
