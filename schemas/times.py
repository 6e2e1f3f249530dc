"""The requests and responses of /v1/first-return, /v1/passage and /v1/delay."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from fluidq.schemas.base import Listed, Output, StateRef, Vector, Word, one_of
from fluidq.schemas.models import ModelRequest, StationaryRequest
from fluidq.schemas.networks import PartChoice
from fluidq.schemas.numbers import Amount, AmountBound, NonNegative, Number, Probability
from fluidq.schemas.request import Response
from fluidq.schemas.results import Diagnostics, Notice, ReplayFigures
from fluidq.schemas.spellings import unboxed
from fluidq.schemas.units import AMOUNT, FREQUENCY, TIME

Times = Annotated[Listed[Number], TIME]
_OneState = Annotated[StateRef | None, BeforeValidator(unboxed)]


def _start_form(value: object) -> object:
    """A list of one number stays a list: only the model tells an index from a probability."""
    is_list = isinstance(value, list) and not isinstance(unboxed(value), str)
    return Vector if is_list else _OneState


StartState = Annotated[
    int | str | list[float] | None,
    one_of(_start_form),
    Field(
        description="By index or by name, or a probability for each state. Default: the "
        "stationary law of the generator at the start level."
    ),
]


class FirstReturnRequest(ModelRequest):
    """A first-order model with one regime, stable or not."""

    s: Annotated[NonNegative, FREQUENCY] = Field(
        default=0.0, description="Where to take the Laplace transform in time; 0 for none."
    )
    method: Word[Literal["auto", "newton", "qbd"]] = Field(
        default="auto", description="Doubling, Newton's method or Ramaswami's QBD."
    )


class PassageRequest(ModelRequest):
    """A start, and one or two levels to reach. The model may be unstable."""

    start_level: Amount = Field(description="Between the targets, or on one.")
    start_state: StartState = None
    lower: Annotated[Number | None, AMOUNT] = Field(
        default=None, description="A target at or below the start."
    )
    upper: AmountBound = Field(default=None, description="A target at or above the start.")
    times: Times = Field(default=[], description="Where to give the cdf.")


class DelayRequest(PartChoice, StationaryRequest):
    """A first-order model with inflow and outflow."""

    times: Times = Field(default=[], description="Where to give cdf and ccdf.")
    quantiles: Listed[Probability] = Field(
        default=[], description="Probabilities at which to give the delay."
    )


class ModelAnswer(Response):
    model_hash: str = Field(description="The one that /v1/solve gives.")
    diagnostics: Diagnostics
    warnings: list[Notice]


class FirstReturnResponse(ModelAnswer):
    """In which state the level first comes back down to where it started."""

    states: list[str] = Field(description="Labels, by index.")
    up_states: list[int] = Field(description="Those with a positive rate: the rows of Psi.")
    down_states: list[int] = Field(description="Those with a negative rate: the columns of Psi.")
    Psi: list[list[float]] = Field(
        description="E[exp(−s·time); the return is in the column's state], from the row's state. "
        "At s = 0 these are probabilities, unlike a solve's `Psi`, which is scaled by the rates."
    )
    mean_drift: float | None = Field(description="Null if there are several closed classes.")
    drift: Literal["negative", "zero", "positive"] | None = Field(
        description="Null if there are closed classes whose drifts differ in sign."
    )


class Atom(Output):
    """A passage time that has a probability of its own."""

    time: float
    probability: float


class PassageResponse(ModelAnswer):
    """Which target is hit first, and when."""

    states: list[str] = Field(description="Labels, in the order of `mean_time_by_state`.")
    prob_lower: float | None = Field(description="That `lower` is hit first; null if not given.")
    prob_upper: float | None = Field(description="That `upper` is hit first; null if not given.")
    prob_never: float = Field(description="That no target is ever hit.")
    mean_time: float | None = Field(description="Until either target is hit; null if infinite.")
    mean_time_by_state: list[float] | None = Field(description="Adds up to `mean_time`.")
    atoms: list[Atom] = Field(description="From paths that keep one speed in each regime.")
    times: list[float]
    cdf: list[float] = Field(description="The probability that a target is hit by each time.")
    cdf_error: list[float] = Field(description="The estimated absolute error of each.")


class DelayQuantile(Output):
    """The least delay whose cdf reaches a probability."""

    probability: float
    time: float | None
    error: float | None = Field(default=None, description="That of `time`, if it is simulated.")


class DelayResponse(ModelAnswer):
    """The first-in-first-out delay of an admitted drop of fluid."""

    mean: float
    times: list[float]
    cdf: list[float] = Field(description="P(delay ≤ t).")
    ccdf: list[float] = Field(description="P(delay > t), accurate relative to its own size.")
    ccdf_error: list[float] | None = Field(
        default=None,
        description="If the delay is simulated: the absolute error of `cdf` and `ccdf`.",
    )
    quantiles: list[DelayQuantile]
    replay: ReplayFigures | None = Field(default=None, description="Beside a fitted answer.")
