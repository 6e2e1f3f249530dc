"""The request and the response of /v1/validate."""

from pydantic import Field

from fluidq.schemas.base import Output
from fluidq.schemas.matrix import MatrixModel
from fluidq.schemas.request import Response
from fluidq.schemas.results import Notice
from fluidq.schemas.solve import SolveRequest


class ValidateRequest(SolveRequest):
    """A model to check without solving it. Any request of /v1/solve is taken as it is."""


class Size(Output):
    """What the cost of a solve depends on."""

    states: int | float = Field(description="Counting stops at 1e100.")
    regimes: int


class ValidateResponse(Response):
    """What is known of a valid model before it is solved."""

    model_hash: str = Field(description="The one that /v1/solve gives.")
    size: Size
    states: list[str] = Field(description="Labels, in the order of every per-state list.")
    mean_drift: float | None = Field(description="In the highest regime.")
    mean_drifts: list[float | None] = Field(
        description="By regime; null where the generator has several closed classes."
    )
    stable: bool = Field(description="Whether the level stays bounded.")
    warnings: list[Notice]
    matrix_form: MatrixModel | None = Field(
        description="The same queue as a matrix model, with every per-state list in full."
    )
