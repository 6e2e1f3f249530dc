"""The one constant speed of a link, at which a buffer or a threshold may be given as a time."""

from typing import Any

from pydantic import BaseModel

from fluidq.schemas.problem import Location


def is_level(path: Location) -> bool:
    """Whether this place in a model holds its buffer or a threshold."""
    is_mark = path[:1] in (("thresholds",), ("early_drop",)) and path[2:] == ("level",)
    return is_mark or path in (("buffer",), ("threshold",))


def constant_capacity(owner: Any) -> Any:
    """That of a model, or of a request that has a model or a capacity; None if there is none."""
    model = getattr(owner, "model", owner)
    if hasattr(model, "capacity"):
        return None if isinstance(model.capacity, BaseModel) else model.capacity
    if hasattr(model, "capacities"):
        return min(model.capacities, default=None)
    parts = (model, *getattr(model, "thresholds", ()))
    speeds = {speed for part in parts for speed in _speeds(getattr(part, "outflow", None))}
    return speeds.pop() if len(speeds) == 1 else None


def _speeds(outflow: Any) -> list[Any]:
    if not isinstance(outflow, list):
        return [] if outflow is None else [outflow]
    is_diagonal = outflow and isinstance(outflow[0], list)
    return (
        [speed for i, row in enumerate(outflow) for speed in row[i : i + 1]]
        if is_diagonal
        else outflow
    )
