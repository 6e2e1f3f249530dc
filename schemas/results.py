"""The parts of a stationary answer."""

from pydantic import Field

from fluidq.schemas.base import Output
from fluidq.schemas.units import AMOUNT, RATE, TIME, Dimension


class Measures(Output):
    """Figures of the stationary distribution. Those from `offered_rate` on need flows."""

    mean: float | None = Field(description="The mean level.")
    variance: float | None = Field(description="The variance of the level.")
    prob_empty: float = Field(description="The probability that the level is 0.")
    prob_full: float | None = Field(description="The probability that a finite buffer is full.")
    loss_rate: float | None = Field(description="Fluid lost per unit of time.")
    decay_rate: float | None = Field(description="The η of an e^(−ηx) tail.")
    state_probabilities: list[float] = Field(description="The probability of each state.")
    offered_rate: float | None = Field(description="The mean inflow.")
    throughput: float | None = Field(description="The offered rate less the loss rate.")
    loss_ratio: float | None = Field(description="The share of the offered fluid that is lost.")
    mean_delay: float | None = Field(description="The mean level divided by the throughput.")
    utilisation: float | None = Field(
        default=None, description="Named models: the throughput over the mean capacity."
    )
    high_loss_ratio: float | None = Field(
        default=None, description="space_priority: the loss ratio of the high priority."
    )
    low_loss_ratio: float | None = Field(
        default=None, description="space_priority: the loss ratio of the low priority."
    )
    mean_tokens: float | None = Field(default=None, description="shaper: the mean token level.")
    prob_bucket_full: float | None = Field(
        default=None, description="shaper: the probability that the token bucket is full."
    )
    tail_index: float | None = Field(default=None, description="The ν of a heavy x^(−ν) tail.")


class Mass(Output):
    """The probability that the level rests exactly on one value."""

    level: float
    total: float
    per_state: list[float]


class Term(Output):
    """Adds pi·exp(K d) to the density of `states`, and pi·exp(K d)·Psi to that of the others."""

    states: list[int] = Field(description="Ascending.")
    other_states: list[int] = Field(description="All the rest, ascending.")
    pi: list[float]
    K: list[list[float]]
    Psi: list[list[float]]


class Regime(Output):
    """The density between two neighbouring masses: the sum of its two terms."""

    lower: float
    upper: float | None = Field(description="Null at the top of an infinite buffer.")
    mean_drift: float | None = Field(
        description="Under this regime's generator; null if that has several closed classes."
    )
    forward: Term | None = Field(default=None, description="With d = x − lower.")
    backward: Term | None = Field(default=None, description="With d = upper − x.")


class StateCurves(Output):
    """Joint curves of level and state: a row for each level, a column for each state."""

    pdf: list[list[float]]
    cdf: list[list[float]]
    ccdf: list[list[float]]


class Curves(Output):
    """The distribution at the levels asked for."""

    levels: list[float]
    pdf: list[float] = Field(
        description="The right limit; the left limit at the buffer. Empty with bounds."
    )
    cdf: list[float] = Field(description="P(X ≤ x).")
    ccdf: list[float] = Field(description="P(X > x), accurate relative to its own size.")
    per_state: StateCurves | None = None


class Quantile(Output):
    """The least level whose cdf reaches a probability."""

    probability: float
    level: float | None


class Diagnostics(Output):
    """How the answer was found. Residuals and the error estimate are relative."""

    method: str
    iterations: int | None = None
    matrix_residual: float | None = Field(default=None, description="Of the equations for K, Psi.")
    boundary_residual: float | None = Field(default=None, description="Of the balance equations.")
    error_estimate: float | None = Field(default=None, description="If the method approximates.")


class Notice(Output):
    """Something to know about an answer that is given all the same."""

    code: str
    detail: str
    pointer: str | None = Field(default=None, description="The field concerned, if one is.")


DIMENSIONS = {
    **dict.fromkeys(["mean", "mean_tokens", "max_level", "level", "lost"], AMOUNT),
    **dict.fromkeys(["loss_rate", "offered_rate", "throughput", "rate"], RATE),
    **dict.fromkeys(["mean_delay", "time"], TIME),
    **dict.fromkeys(["decay_rate", "pdf"], Dimension(-1, 0)),
    "variance": Dimension(2, 0),
}
"""Of the measures and of the columns of tables, by name. All others are plain numbers."""
