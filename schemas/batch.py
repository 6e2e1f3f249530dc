"""The request and the response of /v1/batch."""

from typing import Annotated, Any

from pydantic import Field, WrapValidator

from fluidq.schemas.base import Listed, Output
from fluidq.schemas.problem import Problem
from fluidq.schemas.request import Request, Response, Units
from fluidq.schemas.solve import SolveRequest, SolveResponse


def _id_field() -> Any:
    description = "Any text or number of your own. The result repeats it."
    return Field(default=None, description=description, exclude_if=lambda given: given is None)


class BatchItem(SolveRequest):
    """A request to /v1/solve, which may have an `id`."""

    id: str | int | float | None = _id_field()


# Each is checked when its turn comes, so that its faults are its own.
_Unchecked = Annotated[BatchItem, WrapValidator(lambda document, _: document)]


class BatchRequest(Request):
    """Many requests to /v1/solve in one."""

    units: Units | None = Field(
        default=None, description="The `units` of each request that has none of its own."
    )
    requests: Listed[_Unchecked] = Field(description="Each as it would be sent to /v1/solve.")

    @classmethod
    def _hint(cls, unknown: str) -> str:
        if unknown in SolveRequest.model_fields:
            return 'It belongs in each request: send {"requests": [{"model": {...}}, ...]}.'
        return super()._hint(unknown)


class Answered(SolveResponse):
    """What /v1/solve gives, with the request's `id`."""

    id: str | int | float | None = _id_field()


class Unanswered(Output):
    """A request of a batch that has no answer."""

    id: str | int | float | None = _id_field()
    error: Problem = Field(description="As from /v1/solve: its pointers start at this request.")


class BatchResponse(Response):
    """What /v1/solve gives for each request. Each result names its own `units`."""

    results: list[Answered | Unanswered] = Field(description="In the order of `requests`.")
