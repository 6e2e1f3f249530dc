"""The request and response of /v1/transient."""

from typing import Annotated

from pydantic import Field

from fluidq.schemas.base import Listed, Output
from fluidq.schemas.models import ModelRequest
from fluidq.schemas.numbers import Amount, NonNegative, Number
from fluidq.schemas.times import ModelAnswer, StartState
from fluidq.schemas.units import AMOUNT, TIME


class TransientRequest(ModelRequest):
    """A start, and the times after it at which to look. The model may be unstable."""

    start_level: Amount = Field(default=0.0, description="The level at time 0.")
    start_state: StartState = None
    times: Annotated[Listed[NonNegative], TIME] = Field(min_length=1, description="In any order.")
    levels: Annotated[Listed[Number], AMOUNT] = Field(
        default=[], description="Where to give the ccdf."
    )


class TransientPoint(Output):
    """The distribution at one time. Errors are estimates, and absolute."""

    time: float
    mean: float = Field(description="The mean level.")
    prob_empty: float
    prob_full: float | None = Field(description="Null for an infinite buffer.")
    lost: float | None = Field(
        description="The expected amount lost so far; null for an infinite buffer."
    )
    state_probabilities: list[float]
    ccdf: list[float] = Field(description="P(X > x) at each of `levels`.")
    error: float = Field(description="The greatest error of any probability in this point.")
    ccdf_error: list[float] = Field(description="That of each entry of `ccdf`.")
    mean_error: float
    lost_error: float | None


class TransientResponse(ModelAnswer):
    """The distribution of the level at each time."""

    states: list[str] = Field(description="Labels, in the order of `state_probabilities`.")
    levels: list[float]
    points: list[TransientPoint] = Field(description="In the order of `times`.")
