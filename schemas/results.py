"""The parts of a stationary answer."""

from pydantic import Field

from fluidq.schemas.base import Output
from fluidq.schemas.measures import Measures as Measures
from fluidq.schemas.warnings import Notice as Notice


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
    Psi: list[list[float]] = Field(
        description="A ratio of densities, so it is scaled by the rates and its rows do not sum to "
        "1. In a first-order forward term it is that of /v1/first-return × rate[i] / |rate[j]|."
    )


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


class ReplayFigures(Output):
    """The same question, answered by a replay of the traces. Lists keep the answer's order."""

    measures: Measures | None = None
    achieved: float | None = Field(default=None, description="The measure that a sweep aims at.")
    found: int | float | None = Field(default=None, description="The value that a sweep seeks.")
    mean: float | None = Field(default=None, description="The mean of a delay.")
    ccdf: list[float] = Field(description="At the levels or times that the request lists.")
    quantiles: list[float | None]
    elasticities: list[float | None]
    part_means: list[float] = Field(description="The mean backlog of each class or link.")


class LevelSeries(Output):
    """The level of a replay in at most 500 steps, to plot."""

    starts: list[float] = Field(description="Of each step, from the replay's start and with gaps.")
    durations: list[float]
    clock: list[float] | None = Field(description="The starts on the wall, in seconds since 1970.")
    levels: list[float] = Field(description="The mean in each step.")
    lows: list[float]
    highs: list[float]
