"""The request and response of /v1/output."""

from pydantic import Field

from fluidq.schemas.base import Output
from fluidq.schemas.models import ModelRequest
from fluidq.schemas.times import ModelAnswer, Times


class OutputRequest(ModelRequest):
    """A first-order model with inflow and outflow."""

    times: Times = Field(default=[], description="Where to give the cdf of the periods.")


class OutputRate(Output):
    """A rate, and the share of the time for which fluid leaves at it."""

    rate: float
    probability: float


class OutputPeriod(Output):
    """The length of a busy or an idle period. All is null if none ever begins."""

    mean: float | None
    cdf: list[float] | None = Field(description="P(length ≤ t) at each of `times`.")
    cdf_error: list[float] | None = Field(description="The estimated absolute error of each.")


class OutputResponse(ModelAnswer):
    """What leaves the queue in the long run."""

    mean_rate: float = Field(description="The throughput.")
    rates: list[OutputRate] = Field(description="Ascending; those that never occur are left out.")
    times: list[float]
    busy_period: OutputPeriod = Field(description="The buffer is not empty.")
    idle_period: OutputPeriod = Field(description="It is empty, though fluid may pass through.")
