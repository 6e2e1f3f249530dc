"""Visits the numbers of a checked request, each with the dimension that its field declares."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import BaseModel

from fluidq.schemas.problem import Location
from fluidq.schemas.traces import Trace
from fluidq.schemas.units import Dimension

Node = TypeVar("Node")
Visit = Callable[[Any, Location, Dimension | None], Any]


def map_numbers(
    node: Node, visit: Visit, at: Location = (), dimension: Dimension | None = None
) -> Node:
    """A copy with `visit(value, location, dimension)` for each number and each whole trace.

    The copy is not checked again.
    """
    changed: Any = node
    if isinstance(node, float | Trace):
        changed = visit(node, at, dimension)
    elif isinstance(node, list):
        changed = [map_numbers(item, visit, (*at, i), dimension) for i, item in enumerate(node)]
    elif isinstance(node, dict) and dimension:  # Not the unchecked requests of a batch.
        changed = {k: map_numbers(item, visit, (*at, k), dimension) for k, item in node.items()}
    elif isinstance(node, BaseModel):
        fields = type(node).model_fields
        changed = node.model_copy(
            update={
                name: map_numbers(
                    item, visit, (*at, fields[name].alias or name), dimension_of(type(node), name)
                )
                for name, item in node
                if name in node.model_fields_set
            }
        )
    result: Node = changed
    return result


@cache
def dimension_of(schema: type[BaseModel], name: str) -> Dimension | None:
    field = schema.model_fields[name]
    marks = (*field.metadata, *_marks(field.annotation))
    return next((mark for mark in marks if isinstance(mark, Dimension)), None)


def _marks(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        yield from get_args(annotation)[1:]
    for member in get_args(annotation):
        yield from _marks(member)


def replaced_at(node: Node, at: Location, value: object) -> Node:
    """A copy with `value` `at` this place. It is not checked again."""
    changed: Any
    if not at:
        changed = value
    elif isinstance(node, list):
        changed = [
            replaced_at(item, at[1:], value) if i == at[0] else item for i, item in enumerate(node)
        ]
    else:
        assert isinstance(node, BaseModel)
        name = str(at[0])
        changed = node.model_copy(update={name: replaced_at(getattr(node, name), at[1:], value)})
    result: Node = changed
    return result


def found_at(node: Any, at: Location) -> Any:
    for step in at:
        node = node[step] if isinstance(step, int) else getattr(node, step)
    return node
