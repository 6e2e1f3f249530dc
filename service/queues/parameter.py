"""The number in a model that a sweep or a search varies, or several that move together."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn, Self

from pydantic import BaseModel, ValidationError

from fluidq.schemas.base import members
from fluidq.schemas.models import AnyModel
from fluidq.schemas.problem import Location, ProblemError, pointer, quoted
from fluidq.schemas.request_tree import dimension_of, map_numbers, replaced_at
from fluidq.schemas.traces import Trace
from fluidq.schemas.units import Dimension
from fluidq.schemas.wording import suggest
from fluidq.service.queues.capacity import constant_capacity
from fluidq.service.wire.failures import field_problem


@dataclass(frozen=True)
class Parameter:
    """The numbers at `paths` in `model`. The first one's `value` is None if absent or infinite.

    The levels in `drain_times` were given as times, and follow the capacity.
    """

    model: AnyModel
    paths: tuple[Location, ...]
    value: float | None
    whole: bool
    dimension: Dimension | None
    drain_times: Mapping[Location, float]

    @classmethod
    def find(
        cls,
        model: AnyModel,
        vary: str | Sequence[str],
        drain_times: Mapping[Location, float] | None = None,
        at: Location = ("vary",),
    ) -> Self:
        """Follows the JSON pointers that lie `at` this place in the request."""
        pointers = (
            {at: vary} if isinstance(vary, str) else {(*at, i): v for i, v in enumerate(vary)}
        )
        numbers = []
        for place, each in pointers.items():
            try:
                numbers.append(_follow(model, each))
            except _PointerError as error:
                raise ProblemError.of("invalid_model", str(error), place) from None
        paths, values, wholes, dimensions = zip(*numbers, strict=True)
        dimension = dimensions[0] if len(set(dimensions)) == 1 else None
        found = cls(model, tuple(dict.fromkeys(paths)), values[0], any(wholes), dimension, {})
        return found.within(model, drain_times or {})

    @property
    def path(self) -> Location:
        return self.paths[0]

    def within(self, model: AnyModel, drain_times: Mapping[Location, float]) -> Self:
        """The same numbers in a model that differs in others."""
        following = {at: time for at, time in drain_times.items() if at not in self.paths}
        return replace(self, model=model, drain_times=following)

    def set_to(self, value: float) -> AnyModel:
        """The model with these numbers changed, and checked like one that was sent so."""
        model = self.model
        for path in self.paths:
            model = _replaced(model, path, value, ("model",))
        if not self.drain_times or (capacity := constant_capacity(model)) == constant_capacity(
            self.model
        ):
            return model
        if capacity is None:
            detail = "A level is given as a time, so the capacity must be the same in all states."
            raise ProblemError.of("invalid_model", detail, ("model", *self.path))
        for at, time in self.drain_times.items():
            model = replaced_at(model, at, time * capacity)
        return model

    def shown(self, value: float) -> float:
        """A value as a response gives it: a count has no decimal point."""
        return int(value) if self.whole and value.is_integer() and abs(value) < 2**53 else value


def real_numbers(model: AnyModel) -> list[str]:
    """Pointers to all that are given, but for counts and a generator's zeros and diagonal."""
    found = []

    def note(value: object, at: Location, _: Dimension | None) -> None:
        in_generator = _is_generator(at[:-2])
        if isinstance(value, float) and not (in_generator and (at[-1] == at[-2] or not value)):
            found.append(pointer(at))

    map_numbers(model, note)
    return found


class _PointerError(Exception):
    """A pointer leads to no number that can vary."""


def _refuse(detail: str) -> NoReturn:
    raise _PointerError(detail)


def _follow(model: AnyModel, vary: str) -> tuple[Location, float | None, bool, Dimension | None]:
    """A number's path and value, whether it is whole, and its dimension.

    The pointer may start at the request, as an error's does.
    """
    node: Any = model
    path: Location = ()
    kinds: set[Any] = set()
    dimension = None
    for step in vary.strip().removeprefix("/").removeprefix("model/").split("/"):
        owner = node
        if isinstance(owner, Trace) and step != "scale":
            _refuse("Of a trace, only the scale can vary. Point at that, its count, or the link.")
        key, node = _child(owner, step, path)
        path = (*path, key)
        kinds = {float if isinstance(node, float) else type(node)}
        if isinstance(key, str):
            kinds, dimension = _declared(owner, key)
    if isinstance(node, list) and len(node) == 1 and isinstance(node[0], float):
        path, node, kinds = (*path, 0), node[0], {float}
    if isinstance(node, list | BaseModel):
        _refuse(f"{pointer(path)} is not one number. Point at a number inside it.")
    if str in kinds or not kinds & {int, float}:
        _refuse(f"{pointer(path)} does not hold a number. Point at one, such as /buffer.")
    return path, node, float not in kinds, dimension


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
    if isinstance(node, Trace):
        # Checking the whole trace again would read all its values.
        if not 0 < value < math.inf:
            raise ProblemError.of("invalid_model", "Give a number above 0.", (*at, key))
        return node.model_copy(update={"scale": value})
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
