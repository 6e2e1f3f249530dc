"""The requests and responses of /v1/dimension and /v1/sweep."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fluidq.schemas.base import Input, Listed, Output, Word, one_of
from fluidq.schemas.measures import MEASURES
from fluidq.schemas.models import StationaryRequest, Target, Variation
from fluidq.schemas.networks import PartChoice
from fluidq.schemas.numbers import Amount, Bound, NonNegative, Positive
from fluidq.schemas.problem import Problem, quoted
from fluidq.schemas.request import Response
from fluidq.schemas.results import Measures, Notice
from fluidq.schemas.times import StartState
from fluidq.schemas.units import PLAIN, TIME
from fluidq.schemas.wording import any_case, invalid, suggest

Pointer = Annotated[
    str,
    Field(
        max_length=200,
        description="A JSON pointer to a number in the model, such as /buffer or /sources/0/count.",
    ),
]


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
    """A figure of one class, or of one link."""

    figure: Word[Literal["mean", "mean_delay", "prob_empty"]] = Field(
        description="As in `priorities` and `nodes`."
    )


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
    if "figure" in keys:
        return PartFigure
    if "delay" in keys:
        return DelayAbove
    return CcdfAtTime if "time" in keys or "start" in keys else CcdfAt


Measure = Annotated[Figure | CcdfAt | CcdfAtTime | DelayAbove | PartFigure, one_of(_measure_form)]


def figure_of(measure: Measure) -> str | None:
    """Its row in the table of measures; None for a tail, which is a probability."""
    name = measure.figure if isinstance(measure, PartFigure) else measure
    return name if isinstance(name, str) else None


_Ends = Annotated[Listed[Bound], Field(min_length=2, max_length=2)]


class DimensionRequest(StationaryRequest):
    """A model, the number in it to size, and the bound that a measure must meet."""

    vary: Pointer
    measure: Measure = Field(
        description="A name from `measures`, or the tail of the level or of the delay."
    )
    at_most: Annotated[Positive | None, PLAIN] = Field(
        default=None, description="The bound on the measure, in the measure's unit."
    )
    at_least: Annotated[Positive | None, PLAIN] = Field(
        default=None, description="In place of `at_most`: a bound from below."
    )
    between: Annotated[_Ends | None, PLAIN] = Field(
        default=None, description="The least and the greatest value to try; null for no such end."
    )

    @model_validator(mode="after")
    def _one_bound(self) -> Self:
        if self.at_most is None and self.at_least is None:
            raise invalid("This field is required. Give it, or at_least.", "at_most")
        if self.at_most is not None and self.at_least is not None:
            raise invalid("Give either at_most or at_least, not both.", "at_least")
        return self

    @property
    def bound(self) -> float:
        return self.at_most or self.at_least or 0.0

    @property
    def variations(self) -> list[Variation]:
        return [Variation(self.vary, ("between",), highest=(self.between or [None])[-1])]

    @property
    def targets(self) -> list[Target]:
        return [Target(self.measure, (), self.at_most)]


class DimensionResponse(Response):
    """The value at which the bound is just met."""

    value: int | float = Field(description="It meets the bound. For a count, the last that does.")
    unit: str | None = Field(default=None, description="That of `value`, if it has one.")
    drain_time: float | None = Field(
        default=None, description="For a buffer or a threshold: `value` ÷ a constant capacity."
    )
    achieved: float = Field(description="The measure at this value.")
    replay_value: float | None = Field(
        default=None,
        description="Where one trace feeds a constant link: the value that its replay needs.",
    )
    measures: Measures | None = Field(
        description="Null if the whole queue has no stationary answer, and the measure needs none."
    )
    solves: int = Field(description="How many values were tried.")
    warnings: list[Notice]


class SweepRequest(StationaryRequest):
    """A model, and the values to give one number in it."""

    vary: Pointer
    values: Annotated[Listed[Bound], PLAIN] = Field(
        min_length=1, description='In any order; "inf" for an infinite buffer.'
    )
    measure: Measure | None = Field(
        default=None, description="As in a sizing. Each point then has it as `achieved`."
    )

    @property
    def variations(self) -> list[Variation]:
        return [Variation(self.vary, ("values",), self.values)]

    @property
    def targets(self) -> list[Target]:
        return [Target(self.measure)] if self.measure else []


class SweepPoint(Output):
    """One value, with either its measures or the problem that it has."""

    value: int | float | None = Field(description="Null for infinity.")
    achieved: float | None = Field(default=None, description="The `measure`, if one is given.")
    measures: Measures | None = Field(
        default=None, description="Absent if there is an error, or no stationary answer."
    )
    warnings: list[Notice] = Field(default=[], description="Those of a solve at this value.")
    error: Problem | None = Field(default=None, description="Why this value has no answer.")


class SweepResponse(Response):
    """The measures at each value."""

    unit: str | None = Field(default=None, description="That of the values, if they have one.")
    points: list[SweepPoint] = Field(description="In the order of `values`.")
    warnings: list[Notice] = Field(default=[], description="Those about a trace in the model.")
