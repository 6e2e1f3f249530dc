"""Sources and their periods as they are written. The rules about their values are the solver's."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, Field, WithJsonSchema, WrapValidator

from fluidq.schemas.base import Generator, Input, Label, Listed, PerState, Word, one_of, tag_of
from fluidq.schemas.form_hints import form
from fluidq.schemas.numbers import Count, Number, Rate, Share, Time, Whole
from fluidq.schemas.problem import quoted
from fluidq.schemas.spellings import is_blank
from fluidq.schemas.traces import FitStates, Trace
from fluidq.schemas.units import FREQUENCY, RATE, TIME
from fluidq.schemas.wording import any_case, invalid


def _however_many(value: object, read_count: Callable[[object], int]) -> int:
    """An absurd count is let through, so that it is refused for the size that it leads to."""
    if isinstance(value, int | float) and 2**53 < value < 1e308:
        return int(value)
    return read_count(value)


HowMany = Annotated[Count, WrapValidator(_however_many)]
# Generated clients of earlier releases may send these fields as text.
_NumberOrText = Annotated[Number, WithJsonSchema({"type": ["number", "string"]})]


class Erlang(Input):
    """A sum of equal exponential stages: more regular than an exponential."""

    form_label = "Erlang"

    distribution: Word[Literal["erlang"]] = Field(description="The kind of period.")
    mean: Time = Field(examples=[1], description="The mean of the whole period.")
    stages: HowMany = Field(
        examples=[2], description="The more stages, the more regular the period."
    )


class Hyperexponential(Input):
    """An exponential whose mean is drawn at random: less regular than an exponential."""

    form_label = "Hyperexponential"

    distribution: Word[Literal["hyperexponential"]] = Field(description="The kind of period.")
    probabilities: Listed[_NumberOrText] = Field(
        examples=[[0.5, 0.5]], description="Of each mean; they sum to 1."
    )
    means: Annotated[Listed[Number], TIME] = Field(
        examples=[[0.5, 1.5]], description="One for each probability."
    )


class PhaseType(Input):
    """The time until a Markov chain leaves its phases."""

    form_label = "Phase type"

    distribution: Word[Literal["phase_type"]] = Field(description="The kind of period.")
    initial: Listed[_NumberOrText] = Field(
        title="Initial probabilities",
        examples=[[1, 0]],
        description="The probability of starting in each phase.",
    )
    generator: Generator = Field(
        examples=[[[-2, 2], [0, -2]]],
        description="Rates between phases; a row sums to minus the rate at which the period ends.",
    )


class Lomax(Input):
    """A heavy tail: P(T > t) = (1 + t/θ)^−shape, with θ = mean·(shape − 1)."""

    form_label = "Lomax"

    distribution: Word[Literal["lomax"]] = Field(description="The kind of period.")
    mean: Time = Field(examples=[1], description="The mean of the period.")
    shape: _NumberOrText = Field(
        examples=[2.5], description="Above 1; the lower, the heavier the tail."
    )


class Exponential(Input):
    """The same as giving the mean alone."""

    form_label = "Exponential"

    distribution: Word[Literal["exponential"]] = Field(description="The kind of period.")
    mean: Time = Field(examples=[1], description="The mean of the period.")


class MeanAndCv(Input):
    """The phase-type period of fewest phases that has this mean and spread."""

    form_label = "Mean and spread"

    mean: Time = Field(examples=[1], description="The mean of the period.")
    cv: _NumberOrText = Field(
        title="Deviation ÷ mean (cv)",
        examples=[0.5],
        description="The standard deviation over the mean; an exponential has 1.",
    )


_DISTRIBUTIONS = {
    "exponential": Exponential,
    "erlang": Erlang,
    "hyperexponential": Hyperexponential,
    "phase_type": PhaseType,
    "lomax": Lomax,
}


def _period_form(value: object) -> Any:
    if not isinstance(value, dict):
        return type(value) if isinstance(value, Input) else Number
    if any_case(value.get("distribution")) in ("deterministic", "constant", "fixed"):
        raise invalid(
            'A fixed length has no Markov chain. Come near it with "erlang": with 25 stages a '
            "period has a standard deviation of a fifth of its mean.",
            "distribution",
        )
    if "cv" in value and "distribution" not in value:
        return MeanAndCv
    return tag_of(value, "distribution", _DISTRIBUTIONS)


Period = Annotated[
    float | Exponential | MeanAndCv | Erlang | Hyperexponential | PhaseType | Lomax,
    one_of(_period_form),
    BeforeValidator(lambda value: _without_blanks(value)),
    TIME,
    Field(examples=[1], json_schema_extra=form(number=("Exponential", "Mean"))),
]


class SourceClass(Input):
    count: Annotated[Whole, Field(ge=0), WrapValidator(_however_many)] = Field(
        default=1, title="How many", description="How many such sources there are."
    )
    name: Label | None = Field(default=None, description="Used in the labels of the states.")


_LOW_PRIORITY = form(only_in="space_priority")
_LowRate = Annotated[Rate, Field(title="Low-priority rate", json_schema_extra=_LOW_PRIORITY)]
_LowRates = Annotated[
    PerState, RATE, Field(title="Low-priority rate in each state", json_schema_extra=_LOW_PRIORITY)
]


class OnOffSource(SourceClass):
    """Sends at its peak rate while on, and nothing while off."""

    form_label = "On-off"

    peak_rate: Rate = Field(examples=[1], description="The rate while on.")
    on: Period = Field(
        title="On period", description="The mean of an exponential on-period, or a distribution."
    )
    off: Period = Field(
        title="Off period",
        examples=[4],
        description="The mean of an exponential off-period, or a distribution.",
    )
    low_priority_rate: _LowRate = Field(
        default=0.0, description="For space_priority only: sent while on, on top of the peak rate."
    )


_RATES = "The rate in each state."
_LOW_RATES = "For space_priority only: sent in each state, on top of its rate."


class MarkovSource(SourceClass):
    """Sends at a rate that depends on the state of a Markov chain."""

    form_label = "Markov"

    generator: Generator = Field(
        examples=[[[-1, 1], [2, -2]]], description="The rows of the chain's generator."
    )
    rates: Annotated[PerState, RATE] = Field(
        title="Rate in each state", examples=[[0, 1]], description=_RATES
    )
    low_priority_rates: _LowRates = Field(default=0.0, description=_LOW_RATES)


class BirthDeathSource(SourceClass):
    """Sends at a rate that depends on a state which moves one step at a time."""

    form_label = "Birth-death"

    birth: Annotated[Listed[Number], FREQUENCY] = Field(
        title="Birth rates", examples=[[1]], description="The rate from each state to the next."
    )
    death: Annotated[Listed[Number], FREQUENCY] = Field(
        title="Death rates",
        examples=[[2]],
        description="The rate back from each state but the first.",
    )
    rates: Annotated[PerState, RATE] = Field(
        title="Rate in each state", examples=[[0, 1]], description=_RATES
    )
    low_priority_rates: _LowRates = Field(default=0.0, description=_LOW_RATES)


class ConstantSource(SourceClass):
    """Sends at one rate all the time."""

    form_label = "Constant rate"

    rate: Rate = Field(examples=[1], description="The rate of each such source.")
    low_priority_rate: _LowRate = Field(
        default=0.0, description="For space_priority only: sent on top of the rate."
    )


def _no_limit(value: object) -> object:
    return None if any_case(value) in ("inf", "infinity") else value


class SessionSource(SourceClass):
    """Calls or streams that arrive at random, and each send at one rate while they last."""

    form_label = "Calls or streams"

    arrival_rate: Annotated[Number, FREQUENCY] = Field(
        examples=[1], description="How many begin in a unit of time."
    )
    duration: Time = Field(examples=[2], description="The mean of their exponential length.")
    rate: Rate = Field(examples=[1], description="What each sends.")
    limit: Annotated[Whole | None, BeforeValidator(_no_limit)] = Field(
        default=None,
        title="Most at once",
        description="Any more are turned away. Default: no limit.",
        json_schema_extra=form(blank="no limit"),
    )
    low_priority_rate: _LowRate = Field(
        default=0.0, description="For space_priority only: sent by each, on top of its rate."
    )


class TraceSource(SourceClass):
    """Measured traffic: replayed as it is, or as the source that /v1/fit makes of it."""

    form_label = "Measured trace"

    trace: Trace
    states: FitStates = Field(
        default=None, title="Most states", json_schema_extra=form(blank="auto")
    )
    low_priority_share: Share = Field(
        default=0.0,
        ge=0,
        le=1,
        description="For space_priority only: the share of it that has low priority.",
        json_schema_extra=form(only_in="space_priority"),
    )


AnySource = (
    OnOffSource | MarkovSource | BirthDeathSource | ConstantSource | SessionSource | TraceSource
)
_SOURCES: tuple[type[Input], ...] = get_args(AnySource)
_COMMON_FIELDS = frozenset(SourceClass.model_fields)
_FIELDS = {kind: frozenset(kind.model_fields) for kind in _SOURCES}
_FORMS = (
    "peak_rate, on and off; generator and rates; birth, death and rates; "
    "arrival_rate, duration and rate; rate; or trace"
)


def _source_form(value: object) -> Any:
    """The kind of source that has most of the fields given, so that a typo is told as one."""
    if type(value) in _FIELDS:
        return type(value)
    if not isinstance(value, dict):
        raise invalid(f"Give an object, not {quoted(value)}. A source has {_FORMS}.")
    if value.keys() <= _COMMON_FIELDS:
        raise invalid(f"Say what this source sends. Give {_FORMS}.")
    return max(_SOURCES, key=lambda kind: len(_FIELDS[kind].intersection(value)))


def _capacity_form(value: object) -> Any:
    return _source_form(value) if isinstance(value, dict | BaseModel) else Number


def _without_blanks(value: object) -> object:
    """In a MATLAB array of structs, each has the others' fields too, left empty."""
    if not isinstance(value, dict):
        return value
    # A birth-death source of one state has no birth rates, and needs none.
    has_one_state = value.get("birth") == [] and not (value.get("generator") or value.get("on"))
    kept = ("birth", "death") if has_one_state and value.get("rates", []) != [] else ()
    return {key: item for key, item in value.items() if key in kept or not is_blank(item)}


Source = Annotated[AnySource, one_of(_source_form), BeforeValidator(_without_blanks)]
Capacity = Annotated[
    float | AnySource,
    one_of(_capacity_form),
    BeforeValidator(_without_blanks),
    RATE,
    Field(title="Link", examples=[1], json_schema_extra=form(number=("Constant", "Capacity"))),
]
