"""The one number in a model that a sweep or a search varies."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn, Self

from pydantic import BaseModel, ValidationError

from fluidq.schemas.base import members
from fluidq.schemas.models import AnyModel
from fluidq.schemas.problem import Location, ProblemError, pointer, quoted
from fluidq.schemas.request_tree import dimension_of, replaced_at
from fluidq.schemas.traces import Trace
from fluidq.schemas.units import Dimension
from fluidq.schemas.wording import suggest
from fluidq.service.queues.capacity import constant_capacity
from fluidq.service.wire.failures import field_problem


@dataclass(frozen=True)
class Parameter:
    """The number at `path` in `model`. Its `value` is None if it is absent or infinite.

    The levels in `drain_times` were given as times, and follow the capacity.
    """

    model: AnyModel
    path: Location
    value: float | None
    whole: bool
    dimension: Dimension | None
    drain_times: Mapping[Location, float]

    @classmethod
    def find(
        cls, model: AnyModel, vary: str, drain_times: Mapping[Location, float] | None = None
    ) -> Self:
        """Follows a JSON pointer, which may start at the request as an error's does."""
        steps = vary.strip().removeprefix("/").removeprefix("model/").split("/")
        node: Any = model
        path: Location = ()
        kinds: set[Any] = set()
        dimension = None
        for step in steps:
            owner = node
            key, node = _child(owner, step, path)
            path = (*path, key)
            kinds = {float if isinstance(node, float) else type(node)}
            if isinstance(key, str):
                kinds, dimension = _declared(owner, key)
            if isinstance(node, Trace):
                _refuse("A trace is fitted once, and cannot vary. Point at its count, or the link.")
        if isinstance(node, list) and len(node) == 1 and isinstance(node[0], float):
            path, node, kinds = (*path, 0), node[0], {float}
        if isinstance(node, list | BaseModel):
            _refuse(f"{pointer(path)} is not one number. Point at a number inside it.")
        if str in kinds or not kinds & {int, float}:
            _refuse(f"{pointer(path)} does not hold a number. Point at one, such as /buffer.")
        following = {at: time for at, time in (drain_times or {}).items() if at != path}
        return cls(model, path, node, float not in kinds, dimension, following)

    def set_to(self, value: float) -> AnyModel:
        """The model with this number changed, and checked like one that was sent so."""
        model: AnyModel = _replaced(self.model, self.path, value, ("model",))
        if not self.drain_times or (capacity := constant_capacity(model)) == constant_capacity(
            self.model
        ):
            return model
        if capacity is None:
            _refuse("A level is given as a time, so the capacity must stay the same in all states.")
        for at, time in self.drain_times.items():
            model = replaced_at(model, at, time * capacity)
        return model

    def shown(self, value: float) -> float:
        """A value as a response gives it: a count has no decimal point."""
        return int(value) if self.whole and value.is_integer() and abs(value) < 2**53 else value


def _refuse(detail: str) -> NoReturn:
    raise ProblemError.of("invalid_model", detail, ("vary",))


def _fields(node: BaseModel) -> dict[str, Any]:
    """The values of an object's fields, under their names on the wire."""
    fields = type(node).model_fields
    return {field.alias or name: getattr(node, name) for name, field in fields.items()}


def _child(node: Any, step: str, path: Location) -> tuple[str | int, Any]:
    where = pointer(path) or "The model"
    if isinstance(node, BaseModel):
        if step not in (fields := _fields(node)):
            _refuse(f"{where} has no field {quoted(step)}. {suggest(step, fields)}")
        return step, fields[step]
    if not isinstance(node, list):
        state = "is not given" if node is None else "is a single value"
        _refuse(f"{where} {state}. Point at that, or write it out in the model.")
    if not step.isdecimal() or int(step) >= len(node):
        _refuse(f"{where} has {len(node)} entries, counted from 0. Give the index of one.")
    if _is_generator(path[:-1]) and int(step) == path[-1]:
        _refuse("A generator's diagonal follows from its row. Point at a rate off the diagonal.")
    return int(step), node[int(step)]


def _is_generator(path: Location) -> bool:
    """Whether these rows sum to zero. Those of a phase-type period fall short by its exits."""
    return bool(path) and str(path[-1]).startswith("generator") and not {"on", "off"} & {*path}


def _declared(owner: BaseModel, key: str) -> tuple[set[Any], Dimension | None]:
    """The types that a field may have, and its dimension."""
    fields = type(owner).model_fields
    name = next(name for name, field in fields.items() if (field.alias or name) == key)
    return {*members(fields[name].annotation)}, dimension_of(type(owner), name)


def _replaced(node: Any, path: Location, value: float, at: Location) -> Any:
    """A copy of `node`, which lies `at` this place in the request, with `value` at `path`."""
    if not path:
        return value
    key, rest = path[0], path[1:]
    items: Any = _fields(node) if isinstance(node, BaseModel) else list(node)
    items[key] = _replaced(items[key], rest, value, (*at, key))
    if not isinstance(node, BaseModel):
        if _is_generator(at) and isinstance(key, int):
            _rebalance(node, items[key], key)
        return items
    try:
        return type(node).model_validate({name: items[name] for name in _given(node) | {key}})
    except ValidationError as error:
        raise field_problem(error, at) from None


def _given(node: BaseModel) -> set[Any]:
    return {type(node).model_fields[name].alias or name for name in node.model_fields_set}


def _rebalance(old: list[list[float]], row: list[float], state: int) -> None:
    """Moves a changed row's diagonal along, so that it fits as well or as badly as it did."""
    if state >= len(row):
        return
    before, after = (sum(rates[:state]) + sum(rates[state + 1 :]) for rates in (old[state], row))
    if before:
        diagonal = row[state] / before * after
    else:
        has_diagonal = any(any(rates[index : index + 1]) for index, rates in enumerate(old))
        diagonal = row[state] - after if has_diagonal else 0.0
    if math.isfinite(diagonal):
        row[state] = diagonal
