"""The ways in which a request names the one figure that it aims at."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fluidq.schemas.base import Input, Word, one_of
from fluidq.schemas.measures import MEASURES
from fluidq.schemas.networks import PartChoice
from fluidq.schemas.numbers import Amount, NonNegative, Whole
from fluidq.schemas.problem import quoted
from fluidq.schemas.times import StartState
from fluidq.schemas.units import TIME
from fluidq.schemas.wording import any_case, invalid, suggest

_OF_SOURCES = ("loss_ratio", "loss_rate")
_OF_BACKLOGS = ("mean", "mean_delay", "prob_empty")


class CcdfAt(PartChoice):
    """The probability that the level exceeds a value."""

    ccdf_at: Amount = Field(description="The x of P(X > x).")


class CcdfAtTime(PartChoice):
    """The probability that the level exceeds a value, at a time after a start."""

    ccdf_at: Amount = Field(description="The x of P(X(t) > x).")
    time: Annotated[NonNegative, TIME] = Field(description="The t.")
    start_level: Amount = Field(default=0.0, description="The level at time 0.")
    start_state: StartState = None


class DelayAbove(PartChoice):
    """The probability that admitted fluid waits longer than a time."""

    delay_above: Annotated[NonNegative, TIME] = Field(description="The t of P(delay > t).")


class PartFigure(PartChoice):
    """A figure of one class, one link, or one entry of a multiplexer's `sources`."""

    figure: Word[
        Literal["mean", "mean_delay", "prob_empty", "loss_ratio", "loss_rate", "offered_rate"]
    ] = Field(description="As in `priorities`, `backlogs`, `nodes` and `by_source`.")
    source: Whole | None = Field(default=None, description="multiplexer: counted from 0.")

    @model_validator(mode="after")
    def _figure_applies(self) -> Self:
        if self.source is not None and self.figure in _OF_BACKLOGS:
            detail = "Sources share one buffer. Give loss_ratio or loss_rate, or leave out source."
            raise invalid(detail, "figure")
        if (self.class_, self.node) != (None, None) and self.figure in _OF_SOURCES:
            detail = "A class or a link loses nothing. Give mean, mean_delay or prob_empty."
            raise invalid(detail, "figure")
        return self


def _figure(value: object) -> object:
    if isinstance(name := any_case(value), str) and name in MEASURES:
        return name
    hint = suggest(name if isinstance(name, str) else "", MEASURES)
    raise invalid(
        f"This is {quoted(value)}, which is not a measure. {hint} "
        'For a tail, give {"ccdf_at": x} or {"delay_above": t}.'
    )


Figure = Annotated[str, BeforeValidator(_figure), Field(json_schema_extra={"enum": [*MEASURES]})]


def _measure_form(value: object) -> Any:
    if not isinstance(value, dict):
        return type(value) if isinstance(value, Input) else Figure
    keys = " ".join(map(str, value)).lower()
    if "figure" in keys or "source" in keys:
        return PartFigure
    if "delay" in keys:
        return DelayAbove
    return CcdfAtTime if "time" in keys or "start" in keys else CcdfAt


Measure = Annotated[Figure | CcdfAt | CcdfAtTime | DelayAbove | PartFigure, one_of(_measure_form)]


def figure_of(measure: Measure) -> str | None:
    """Its row in the table of measures; None for a tail, which is a probability."""
    name = measure.figure if isinstance(measure, PartFigure) else measure
    return name if isinstance(name, str) else None
