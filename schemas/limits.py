"""How large a request may be. Each limit is checked before the memory is spent."""

import math

from pydantic import BaseModel, Field

from fluidq.schemas.problem import Location, ProblemError

_MERGE = "Merge states that behave alike"


class Limits(BaseModel):
    """The limits on one request; the service reads each from `FLUIDQ_` and its name."""

    max_body_bytes: int = Field(default=160 * 2**20, gt=0, description="Bytes in a request.")
    max_depth: int = Field(default=16, gt=0, le=200, description="Nesting of lists and objects.")
    max_values: int = Field(
        default=10_000_000, gt=0, description="Values in one request, or in one response."
    )
    max_states: int = Field(default=2000, gt=0, description="States in a model.")
    max_likely_states: int = Field(
        default=1_000_000, gt=0, description="States that count, in a multiplexer beyond that."
    )
    max_regimes: int = Field(default=2000, gt=0, description="Regimes in a model.")
    max_levels: int = Field(
        default=100_000, gt=0, description="Levels of a curve; likewise times and quantiles."
    )
    max_cells: int = Field(
        default=20_000_000,
        gt=0,
        description="Regimes × states², levels × states, and the cells of a trace's table.",
    )
    max_sweep_values: int = Field(default=1000, gt=0, description="Values in a sweep.")
    max_trace_rows: int = Field(
        default=5_000_000, gt=0, description="Rows in a trace; likewise bins of events."
    )
    max_batch_requests: int = Field(default=10_000, gt=0, description="Requests in a batch.")

    def check(self, name: str, count: int, what: str, remedy: str, at: Location | None) -> None:
        """Refuses a `count` of `what` that is beyond the limit called `name`."""
        if count > (limit := getattr(self, name)):
            size = f"{count:,}" if count < 10**18 else f"1e{math.log10(count) // 1:.0f} or more"
            detail = (
                f"This request needs {size} {what}, and the limit is {limit:,}. "
                f"{remedy}, or raise FLUIDQ_{name.upper()}."
            )
            raise ProblemError.of("too_large", detail, at, limit=limit)

    def check_model(self, states: int, regimes: int = 1, remedy: str = _MERGE) -> None:
        """Refuses a model of this size, before any of it is built."""
        at = ("model",)
        self.check("max_states", states, "states", remedy, at)
        self.check("max_regimes", regimes, "regimes", "Use fewer thresholds", at)
        what = f"matrix entries ({regimes:,} regimes × {states:,}² states)"
        self.check("max_cells", regimes * states**2, what, "Use fewer states or thresholds", at)

    def check_points(self, points: int, states: int, at: Location) -> None:
        """Refuses too many levels, times or quantiles for a model with this many states."""
        self.check("max_levels", points, "points", "Ask for fewer", at)
        what = f"entries ({points:,} points × {states:,} states)"
        self.check("max_cells", points * states, what, "Ask for fewer points", at)
