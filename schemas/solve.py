"""The request and the response of /v1/solve."""

import math
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from fluidq.schemas.base import Input, Listed
from fluidq.schemas.models import StationaryRequest
from fluidq.schemas.named import Multiplexer, PriorityClasses, Servers, Shaper, SourceLoss
from fluidq.schemas.named_sources import OnOffSource
from fluidq.schemas.networks import Backlog, SharedBacklog
from fluidq.schemas.numbers import Count, Number, Positive, Probability, Whole
from fluidq.schemas.request import Response
from fluidq.schemas.results import (
    Curves,
    Diagnostics,
    LevelSeries,
    Mass,
    Measures,
    Notice,
    Quantile,
    Regime,
    ReplayFigures,
)
from fluidq.schemas.units import AMOUNT
from fluidq.schemas.wording import invalid

DEFAULT_POINTS = 200
_SURELY_SMALL = 100


class CurveRequest(Input):
    """Where to evaluate the distribution: at `levels`, or at `points` evenly spaced from 0."""

    levels: Annotated[Listed[Number] | None, AMOUNT] = Field(
        default=None, description="Any levels, in any order."
    )
    points: Count = Field(
        default=DEFAULT_POINTS,
        description="How many levels, from 0 to `max_level`. The nearest move onto the "
        "thresholds, unless `max_level` is given.",
    )
    max_level: Annotated[Positive | None, AMOUNT] = Field(
        default=None, description="The last level. Default: one that shows the distribution."
    )
    per_state: bool = Field(default=False, description="Also give the curves of each state.")

    @classmethod
    def _means_empty(cls, name: str, fields: dict[str, Any]) -> bool:
        has_grid = fields.get("max_level") or fields.get("points") not in (None, [], DEFAULT_POINTS)
        return name == "levels" and not has_grid

    @model_validator(mode="after")
    def _one_grid(self) -> Self:
        # A client that writes out every default sends points too.
        if self.levels is not None and (self.points != DEFAULT_POINTS or self.max_level):
            extra = "max_level" if self.max_level else "points"
            raise invalid(f"Give either levels or {extra}, not both.", extra)
        return self

    @property
    def count(self) -> int:
        """The number of levels asked for."""
        return self.points if self.levels is None else len(self.levels)


def _switch(value: object) -> object:
    return ({} if value else None) if isinstance(value, bool) else value


class SolveRequest(StationaryRequest):
    """A model, and which parts of its stationary distribution to give."""

    curves: Annotated[CurveRequest | None, BeforeValidator(_switch)] = Field(
        default=CurveRequest(),
        description="Where to give pdf, cdf and ccdf; null for nowhere. Default: 200 points.",
    )
    quantiles: Listed[Probability] = Field(
        default=[], description="Probabilities at which to give the level."
    )
    moments: Annotated[Whole, Field(ge=0, le=20)] = Field(
        default=2, description="How many of E[X], E[X²], … to give."
    )
    coefficients: bool = Field(
        default=True, description="Whether each regime has its `forward` and `backward` terms."
    )

    @property
    def telling_defaults(self) -> tuple[str, ...]:
        """A model that may be too large for coefficients warns those who ask for them outright."""
        asks = self.coefficients and "coefficients" in self.model_fields_set
        if not (asks and isinstance(self.model, Multiplexer | Shaper)):
            return ()
        sizes = (
            each.count + 1
            if isinstance(each, OnOffSource) and type(each.on) is type(each.off) is float
            else math.inf
            for each in self.model.sources
        )
        return ("coefficients",) if sum(map(math.log, sizes)) > math.log(_SURELY_SMALL) else ()


class SolveResponse(Response):
    """The stationary distribution of the level. Null marks what does not apply or is infinite."""

    model_hash: str = Field(
        description="SHA-256 of the canonical model: the same however the model is spelled."
    )
    states: list[str] = Field(
        description="Labels, in the order of every per-state list. Beyond the limit on states, "
        "all these lists are empty."
    )
    measures: Measures
    classes: PriorityClasses | None = Field(default=None, description="For space_priority.")
    priorities: list[Backlog] | None = Field(default=None, description="For strict_priority.")
    backlogs: list[SharedBacklog] | None = Field(default=None, description="For weighted_sharing.")
    by_source: list[SourceLoss] | None = Field(
        default=None, description="For a multiplexer with no variance: each entry of `sources`."
    )
    nodes: list[Backlog] | None = Field(default=None, description="For tandem: each link.")
    servers: Servers | None = Field(default=None, description="For autoscaler.")
    blocking: list[float | None] | None = Field(
        default=None,
        description="If a source is of sessions: the share of them that is turned away, for each "
        "entry of `sources`; null for other kinds.",
    )
    replay: ReplayFigures | None = Field(default=None, description="Beside a fitted answer.")
    series: LevelSeries | None = Field(default=None, description="In a replay, with curves.")
    masses: list[Mass] = Field(description="At level 0, every threshold and a finite buffer.")
    regimes: list[Regime] = Field(
        description="The density between them; empty if it has no matrix-exponential form."
    )
    curves: Curves | None
    quantiles: list[Quantile]
    moments: list[float | None] = Field(description="E[X], E[X²], …")
    diagnostics: Diagnostics
    warnings: list[Notice]
