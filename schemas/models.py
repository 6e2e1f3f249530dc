"""Every type of model, and the request that all operations extend."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, get_args

from pydantic import Field

from fluidq.schemas.base import Input, Word, one_of, tag_of
from fluidq.schemas.matrix import MatrixModel
from fluidq.schemas.named import NamedModel
from fluidq.schemas.networks import NetworkModel
from fluidq.schemas.problem import Location
from fluidq.schemas.request import Request
from fluidq.schemas.stores import StoreModel

if TYPE_CHECKING:
    from fluidq.schemas.planning import Measure

AnyModel = MatrixModel | NamedModel | NetworkModel | StoreModel

MODEL_TYPES: dict[str, type[Input]] = {
    get_args(schema.model_fields["type"].annotation)[0]: schema for schema in get_args(AnyModel)
}

Model = Annotated[AnyModel, one_of(lambda value: tag_of(value, "type", MODEL_TYPES, "matrix"))]


class Variation(NamedTuple):
    """A number in the model that a request varies: over `values`, or in a search if they are None.

    The request's numbers `at` this place have its dimension. A search stays below `highest`.
    """

    vary: str
    at: Location
    values: Sequence[float | None] | None = None
    highest: float | None = None


class Target(NamedTuple):
    """A measure that a request aims at. Its bounds, if any, are in the object `at` this place."""

    measure: "Measure"
    at: Location = ()
    at_most: float | None = None


class ModelRequest(Request):
    """A request about one model."""

    model: Model = Field(description="A matrix model, or a named one with its `type`.")

    @property
    def variations(self) -> list[Variation]:
        return []

    @property
    def targets(self) -> list[Target]:
        return []

    @classmethod
    def _hint(cls, unknown: str) -> str:
        if any(unknown in schema.model_fields for schema in MODEL_TYPES.values()):
            return 'It belongs inside model: send {"model": {...}}.'
        return super()._hint(unknown)


class StationaryRequest(ModelRequest):
    """A request about a model's long run, which bounds can answer too."""

    method: Word[Literal["auto", "bound", "replay", "fit"]] = Field(
        default="auto",
        description="`bound`: proven bounds on the safe side, for a multiplexer of any size. "
        "`replay`: run the model on its traces themselves, which is the default for a store and a "
        "policer. `fit`: answer from sources fitted to them, which is the default elsewhere.",
    )
