"""The requests and responses of /v1/dimension, /v1/sweep and /v1/sensitivity."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from fluidq.schemas.base import Input, Listed, Output, one_of
from fluidq.schemas.measure_forms import (
    CcdfAt,
    CcdfAtTime,
    DelayAbove,
    Measure,
    PartFigure,
    figure_of,
)
from fluidq.schemas.models import StationaryRequest, Target, Variation
from fluidq.schemas.numbers import Bound, Positive, Probability
from fluidq.schemas.problem import Location, Problem
from fluidq.schemas.request import Response
from fluidq.schemas.results import Measures, Notice, Quantile, ReplayFigures
from fluidq.schemas.units import PLAIN
from fluidq.schemas.wording import invalid

__all__ = ["CcdfAt", "CcdfAtTime", "DelayAbove", "Measure", "PartFigure", "figure_of"]

_MOST_AXES, _MOST_BOUNDS, _MOST_POINTERS = 3, 100, 100

Pointer = Annotated[str, Field(max_length=200)]
_Together = Annotated[Listed[Pointer], Field(min_length=1, max_length=_MOST_POINTERS)]
Vary = Annotated[
    str | list[str], one_of(lambda value: _Together if isinstance(value, list) else Pointer)
]
Values = Annotated[Listed[Bound], Field(min_length=1)]
_Ends = Annotated[Listed[Bound], Field(min_length=2, max_length=2)]

_VARY = (
    "A JSON pointer to a number in the model, such as /buffer or /sources/0/count. "
    "Or a list of pointers, whose numbers all take the same value."
)
_VALUES = 'In any order; "inf" for an infinite buffer.'
_MEASURE = "A name from `measures`, a tail, or a figure of one source, class or link."


def pointers_of(vary: str | list[str]) -> list[str]:
    return [vary] if isinstance(vary, str) else vary


class MeasureBound(Input):
    """A measure, and the bound that it must meet."""

    measure: Measure = Field(description=_MEASURE)
    at_most: Annotated[Positive | None, PLAIN] = Field(
        default=None, description="The bound on the measure, in the measure's unit."
    )
    at_least: Annotated[Positive | None, PLAIN] = Field(
        default=None, description="In place of `at_most`: a bound from below."
    )

    @model_validator(mode="after")
    def _one_side(self) -> Self:
        _check_one_side(self.at_most, self.at_least)
        return self


def _check_one_side(at_most: float | None, at_least: float | None) -> None:
    if at_most is None and at_least is None:
        raise invalid("This field is required. Give it, or at_least.", "at_most")
    if at_most is not None and at_least is not None:
        raise invalid("Give either at_most or at_least, not both.", "at_least")


class Search(Input):
    """The number to size, and the bound or the bounds that it must meet."""

    vary: Vary = Field(description=_VARY)
    measure: Measure | None = Field(default=None, description=_MEASURE)
    at_most: Annotated[Positive | None, PLAIN] = Field(
        default=None, description="The bound on the measure, in the measure's unit."
    )
    at_least: Annotated[Positive | None, PLAIN] = Field(
        default=None, description="In place of `at_most`: a bound from below."
    )
    bounds: Listed[MeasureBound] = Field(
        default=[],
        max_length=_MOST_BOUNDS,
        description="In place of `measure` and its bound: several, which must all be met.",
    )
    between: Annotated[_Ends | None, PLAIN] = Field(
        default=None, description="The least and the greatest value to try; null for no such end."
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.bounds:
            for name in ("measure", "at_most", "at_least"):
                if getattr(self, name) is not None:
                    raise invalid(f"Give either bounds or {name}. Move this into bounds.", name)
        elif self.measure is None:
            raise invalid("This field is required. Give it, or bounds.", "measure")
        else:
            _check_one_side(self.at_most, self.at_least)
        return self

    def bounds_by_place(self, at: Location = ()) -> dict[Location, MeasureBound]:
        """Every bound, in either form, by where it is in a request that has this search `at`."""
        if self.bounds:
            return {(*at, "bounds", index): each for index, each in enumerate(self.bounds)}
        fields = {name: getattr(self, name) for name in MeasureBound.model_fields}
        return {at: MeasureBound.model_construct(**fields)}

    def _variations(self, at: Location) -> list[Variation]:
        highest = (self.between or [None])[-1]
        return [Variation(each, (*at, "between"), None, highest) for each in pointers_of(self.vary)]

    def _targets(self, at: Location) -> list[Target]:
        bounds = self.bounds_by_place(at).items()
        return [Target(each.measure, place, each.at_most) for place, each in bounds]


class DimensionRequest(Search, StationaryRequest):
    """A model, the number in it to size, and the bounds that its measures must meet."""

    @property
    def variations(self) -> list[Variation]:
        return self._variations(())

    @property
    def targets(self) -> list[Target]:
        return self._targets(())


_BINDING = "The index of the bound that decides the value; null if none does."


class DimensionResponse(Response):
    """The value at which the bounds are just met."""

    value: int | float = Field(description="It meets the bound. For a count, the last that does.")
    unit: str | None = Field(default=None, description="That of `value`, if it has one.")
    drain_time: float | None = Field(
        default=None, description="For a buffer or a threshold: `value` ÷ a constant capacity."
    )
    achieved: float = Field(description="The measure at this value: of several, the binding one.")
    binding: int | None = Field(default=None, description=_BINDING)
    achieved_by_bound: list[float] = Field(default=[], description="The measure of each bound.")
    replay_value: float | None = Field(
        default=None,
        description="Beside a fitted answer: the value that the replay of the traces needs.",
    )
    measures: Measures | None = Field(
        description="Null if the whole queue has no stationary answer, and the measure needs none."
    )
    solves: int = Field(description="How many values were tried.")
    warnings: list[Notice]


class SweepAxis(Input):
    """One number of the model, and the values to give it."""

    vary: Vary = Field(description=_VARY)
    values: Annotated[Values, PLAIN] = Field(description=_VALUES)


class SweepRequest(StationaryRequest):
    """A model, and the values to give one, two or three numbers in it."""

    vary: Vary | None = Field(default=None, description=_VARY)
    values: Annotated[Values | None, PLAIN] = Field(default=None, description=_VALUES)
    axes: Listed[SweepAxis] = Field(
        default=[],
        max_length=_MOST_AXES,
        description="In place of `vary` and `values`: a point for each combination, with the "
        "last axis changing fastest.",
    )
    measure: Measure | None = Field(
        default=None, description="As in a sizing. Each point then has it as `achieved`."
    )
    find: Search | None = Field(
        default=None, description="A sizing without its model. Each point has its value as `found`."
    )
    quantiles: Listed[Probability] = Field(
        default=[], description="Probabilities at which each point gives the level."
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        for name in ("vary", "values"):
            if self.axes and getattr(self, name) is not None:
                raise invalid(f"Give either axes or {name}. Move this into axes.", name)
            if not self.axes and getattr(self, name) is None:
                raise invalid("This field is required. Give it, or axes.", name)
        return self

    @property
    def axes_by_place(self) -> dict[Location, SweepAxis]:
        """Every axis, in either form, by where it is in the request."""
        if self.axes:
            return {("axes", index): axis for index, axis in enumerate(self.axes)}
        return {(): SweepAxis.model_construct(vary=self.vary, values=self.values)}

    @property
    def variations(self) -> list[Variation]:
        swept = [
            Variation(each, (*at, "values"), axis.values)
            for at, axis in self.axes_by_place.items()
            for each in pointers_of(axis.vary)
        ]
        return swept + (self.find._variations(("find",)) if self.find else [])

    @property
    def targets(self) -> list[Target]:
        sought = self.find._targets(("find",)) if self.find else []
        return sought + ([Target(self.measure)] if self.measure else [])


class SweepPoint(Output):
    """One value, with either its measures or the problem that it has."""

    value: int | float | list[int | float | None] | None = Field(
        description="With `axes`, a list with a value of each. Null for infinity."
    )
    found: int | float | None = Field(default=None, description="The value that `find` asks for.")
    binding: int | None = Field(default=None, description=_BINDING)
    solves: int | None = Field(default=None, description="How many values `find` tried.")
    drain_time: float | None = Field(
        default=None, description="Of a buffer that is found, or swept by times."
    )
    achieved: float | None = Field(
        default=None, description="The `measure` if one is given, and else that of `find`."
    )
    measures: Measures | None = Field(
        default=None, description="Absent if there is an error, or no stationary answer."
    )
    quantiles: list[Quantile] | None = Field(default=None, description="If some are asked for.")
    warnings: list[Notice] = Field(default=[], description="Those of a solve at this value.")
    replay: ReplayFigures | None = Field(default=None, description="Beside a fitted answer.")
    error: Problem | None = Field(default=None, description="Why this value has no answer.")


class SweepResponse(Response):
    """The measures at each value."""

    unit: str | None = Field(default=None, description="That of the values, if they have one.")
    axis_units: list[str | None] | None = Field(default=None, description="With `axes`: of each.")
    found_unit: str | None = Field(default=None, description="That of `found`, if it has one.")
    points: list[SweepPoint] = Field(description="In the order of the values.")
    warnings: list[Notice] = Field(default=[], description="Those about a trace in the model.")


class SensitivityRequest(StationaryRequest):
    """A model, a measure, and the numbers whose effect on it is wanted."""

    measure: Measure = Field(description=_MEASURE)
    vary: Listed[Pointer] = Field(
        default=[], description="JSON pointers into the model. Default: every real number in it."
    )

    @property
    def targets(self) -> list[Target]:
        return [Target(self.measure)]


class Elasticity(Output):
    """By how many percent the measure grows when one number grows by 1%."""

    vary: str = Field(description="The pointer to the number.")
    elasticity: float | None = Field(
        description="d ln(measure) ÷ d ln(number). At a kink, the mean of `below` and `above`."
    )
    error: float | None = Field(description="An estimate of its absolute error.")
    below: float | None = Field(default=None, description="At a kink: as the number falls.")
    above: float | None = Field(default=None, description="At a kink: as the number grows.")


class SensitivityResponse(Response):
    """How the measure responds to each number."""

    achieved: float = Field(description="The measure of the model as it was sent.")
    elasticities: list[Elasticity] = Field(description="In the order of `vary`.")
    replay: ReplayFigures | None = Field(default=None, description="Beside a fitted answer.")
    warnings: list[Notice]
