"""Sources and their periods as they are written. The rules about their values are the solver's."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, WrapValidator

from fluidq.schemas.base import Input, Label, Listed, Matrix, PerState, Word, one_of, tag_of
from fluidq.schemas.numbers import Count, Number
from fluidq.schemas.problem import quoted
from fluidq.schemas.wording import invalid


def _however_many(value: object, read_count: Callable[[object], int]) -> int:
    """An absurd count is let through, so that it is refused for the size that it leads to."""
    if isinstance(value, int | float) and 2**53 < value < 1e308:
        return int(value)
    return read_count(value)


HowMany = Annotated[Count, WrapValidator(_however_many)]


class Erlang(Input):
    """A sum of equal exponential stages: more regular than an exponential."""

    distribution: Word[Literal["erlang"]] = Field(description="The kind of period.")
    mean: Number = Field(description="The mean of the whole period.")
    stages: HowMany = Field(description="The more stages, the more regular the period.")


class Hyperexponential(Input):
    """An exponential whose mean is drawn at random: less regular than an exponential."""

    distribution: Word[Literal["hyperexponential"]] = Field(description="The kind of period.")
    probabilities: Listed[Number] = Field(description="Of each mean; they sum to 1.")
    means: Listed[Number] = Field(description="One for each probability.")


class PhaseType(Input):
    """The time until a Markov chain leaves its phases."""

    distribution: Word[Literal["phase_type"]] = Field(description="The kind of period.")
    initial: Listed[Number] = Field(description="The probability of starting in each phase.")
    generator: Matrix = Field(
        description="Rates between phases; a row sums to minus the rate at which the period ends."
    )


class Lomax(Input):
    """A heavy tail: P(T > t) = (1 + t/θ)^−shape, with θ = mean·(shape − 1)."""

    distribution: Word[Literal["lomax"]] = Field(description="The kind of period.")
    mean: Number = Field(description="The mean of the period.")
    shape: Number = Field(description="Above 1; the lower, the heavier the tail.")


_DISTRIBUTIONS = {
    "erlang": Erlang,
    "hyperexponential": Hyperexponential,
    "phase_type": PhaseType,
    "lomax": Lomax,
}


def _period_form(value: object) -> Any:
    is_object = isinstance(value, dict | BaseModel)
    return tag_of(value, "distribution", _DISTRIBUTIONS) if is_object else Number


Period = Annotated[float | Erlang | Hyperexponential | PhaseType | Lomax, one_of(_period_form)]


class SourceClass(Input):
    count: HowMany = Field(default=1, description="How many such sources there are.")
    name: Label | None = Field(default=None, description="Used in the labels of the states.")


class OnOffSource(SourceClass):
    """Sends at its peak rate while on, and nothing while off."""

    peak_rate: Number = Field(description="The rate while on.")
    on: Period = Field(description="The mean of an exponential on-period, or a distribution.")
    off: Period = Field(description="The mean of an exponential off-period, or a distribution.")
    low_priority_rate: Number = Field(
        default=0.0, description="For space_priority only: sent while on, on top of the peak rate."
    )


_RATES = "The rate in each state."
_LOW_RATES = "For space_priority only: sent in each state, on top of its rate."


class MarkovSource(SourceClass):
    """Sends at a rate that depends on the state of a Markov chain."""

    generator: Matrix = Field(description="The rows of the chain's generator.")
    rates: PerState = Field(description=_RATES)
    low_priority_rates: PerState = Field(default=0.0, description=_LOW_RATES)


class BirthDeathSource(SourceClass):
    """Sends at a rate that depends on a state which moves one step at a time."""

    birth: Listed[Number] = Field(description="The rate from each state to the next.")
    death: Listed[Number] = Field(description="The rate back from each state but the first.")
    rates: PerState = Field(description=_RATES)
    low_priority_rates: PerState = Field(default=0.0, description=_LOW_RATES)


_SOURCES: tuple[type[Input], ...] = (OnOffSource, MarkovSource, BirthDeathSource)
_FORMS = "peak_rate, on and off; generator and rates; or birth, death and rates"


def _source_form(value: object) -> Any:
    """The kind of source that has most of the fields given, so that a typo is told as one."""
    if isinstance(value, _SOURCES):
        return type(value)
    if not isinstance(value, dict):
        raise invalid(f"Give an object, not {quoted(value)}. A source has {_FORMS}.")
    if value.keys() <= SourceClass.model_fields.keys():
        raise invalid(f"Say what this source sends. Give {_FORMS}.")
    return max(_SOURCES, key=lambda kind: len(kind.model_fields.keys() & value.keys()))


def _capacity_form(value: object) -> Any:
    return _source_form(value) if isinstance(value, dict | BaseModel) else Number


Source = Annotated[OnOffSource | MarkovSource | BirthDeathSource, one_of(_source_form)]
Capacity = Annotated[float | OnOffSource | MarkovSource | BirthDeathSource, one_of(_capacity_form)]
