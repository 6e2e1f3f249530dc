"""Every type of model, and the request that all operations extend."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from fluidq.schemas.base import Input, Word, one_of, tag_of
from fluidq.schemas.matrix import MatrixModel
from fluidq.schemas.named import NamedModel
from fluidq.schemas.networks import NetworkModel
from fluidq.schemas.request import Request

AnyModel = MatrixModel | NamedModel | NetworkModel

MODEL_TYPES: dict[str, type[Input]] = {
    get_args(schema.model_fields["type"].annotation)[0]: schema for schema in get_args(AnyModel)
}

Model = Annotated[AnyModel, one_of(lambda value: tag_of(value, "type", MODEL_TYPES, "matrix"))]


class ModelRequest(Request):
    """A request about one model."""

    model: Model = Field(description="A matrix model, or a named one with its `type`.")

    @classmethod
    def _hint(cls, unknown: str) -> str:
        if any(unknown in schema.model_fields for schema in MODEL_TYPES.values()):
            return 'It belongs inside model: send {"model": {...}}.'
        return super()._hint(unknown)


class StationaryRequest(ModelRequest):
    """A request about a model's long run, which bounds can answer too."""

    method: Word[Literal["auto", "bound"]] = Field(
        default="auto",
        description="`bound`: proven bounds on the safe side, for a multiplexer of any size.",
    )
