"""From a matrix model on the wire to the solver's."""

import math
import struct
from collections.abc import Mapping, Sequence
from itertools import starmap
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fluidq.schemas import matrix as wire
from fluidq.schemas.limits import Limits
from fluidq.schemas.problem import quoted
from fluidq.schemas.spellings import unboxed
from fluidq.schemas.wording import suggest
from fluidq.solver.errors import FieldPath, InvalidModelError
from fluidq.solver.model import FluidModel, Threshold
from fluidq.solver.switches import GivenSwitch

# These fields have the same name and meaning on both sides, and are left out when absent.
_REGIME_FIELDS = ("rates", "inflow", "outflow", "variances", "drop")
_THRESHOLD_FIELDS = (*_REGIME_FIELDS, "generator_at", "direction_at")
_MODEL_FIELDS = (
    *_REGIME_FIELDS,
    "states",
    "lower_boundary",
    "upper_boundary",
    "generator_at_empty",
    "generator_at_full",
    "variance_jump",
)
_LISTS = ("states", "generator")


def build_matrix_model(model: wire.MatrixModel, limits: Limits) -> FluidModel:
    size = _size(model)
    limits.check_model(size, len(model.thresholds) + 1)
    names = {name: index for index, name in enumerate(model.states or ())}
    generator = _generator(model, size, names, ())
    thresholds = [
        Threshold(
            threshold.level,
            generator=_generator(threshold, size, names, ("thresholds", index)),
            on_rise=_switch(threshold.on_rise, size, names, ("thresholds", index, "on_rise")),
            on_fall=_switch(threshold.on_fall, size, names, ("thresholds", index, "on_fall")),
            **_given(threshold, _THRESHOLD_FIELDS),
        )
        for index, threshold in enumerate(model.thresholds)
    ]
    return FluidModel(
        [] if generator is None else generator,
        buffer=math.inf if model.buffer is None else model.buffer,
        thresholds=thresholds,
        on_empty=_switch(model.on_empty, size, names, ("on_empty",)),
        on_full=_switch(model.on_full, size, names, ("on_full",)),
        **_given(model, _MODEL_FIELDS),
    )


def state_index(state: int | str, names: Mapping[str, int], size: int, path: FieldPath) -> int:
    """The index of a state given by index or by name. Digits that name no state are an index."""
    if isinstance(state, str) and state in names:
        return names[state]
    if (index := _as_index(state)) is None:
        hint = suggest(str(state), names) if names else "List the names in states."
        raise InvalidModelError(f"No state is called {quoted(state)}. {hint}", path)
    if index >= size:
        raise InvalidModelError(
            f"There is no state {index}: the model has {size}, and they count from 0. "
            f"Give an index below {size}, or a name.",
            path,
        )
    return index


def start_state(
    given: int | str | list[float] | None, labels: Sequence[str]
) -> int | list[float] | None:
    """A start as the solver takes it. Among several states, a list of one number is an index."""
    if isinstance(given, list) and len(given) == 1 and given[0].is_integer():
        is_index = given[0] >= 0 and (len(labels) > 1 or not given[0])
        given = int(given[0]) if is_index else given
    if given is None or isinstance(given, list):
        return given
    names = {label: index for index, label in enumerate(labels)}
    return state_index(given, names, len(labels), ("start_state",))


def _as_index(state: int | str) -> int | None:
    if isinstance(state, int):
        return state
    digits = state.strip()
    return int(digits) if digits.isdecimal() and len(digits) < 16 else None


def _given(source: wire.Dynamics, names: Sequence[str]) -> dict[str, Any]:
    """R writes one value for all states as a list of one."""
    given = ((name, value) for name in names if (value := getattr(source, name)) is not None)
    return {name: value if name.startswith(_LISTS) else unboxed(value) for name, value in given}


def _size(model: wire.MatrixModel) -> int:
    """The number of states. Transitions alone decide it only if no per-state list does."""
    for by_state in (model.generator, model.states, *_given(model, _REGIME_FIELDS).values()):
        if isinstance(by_state, list) and by_state:
            return len(by_state)
    ends = (end for step in model.transitions or () for end in (step.source, step.target))
    return 1 + max((_as_index(end) or 0 for end in ends), default=0)


def _as_array(rows: list[list[float]]) -> ArrayLike:
    """Packing reads long rows twice as fast as numpy does. Any fault of shape is the solver's."""
    if set(map(len, rows)) != {len(rows)}:
        return rows
    pack = struct.Struct(f"{len(rows)}d").pack
    return np.frombuffer(b"".join(starmap(pack, rows))).reshape(len(rows), -1)


def _switch(
    given: wire.Switch, size: int, names: Mapping[str, int], path: FieldPath
) -> GivenSwitch | None:
    if not isinstance(given, dict):
        return given
    successors: dict[int, int] = {}
    for source, target in given.items():
        here = (*path, source)
        if (index := state_index(source, names, size, here)) in successors:
            raise InvalidModelError("This state is listed twice. Give it one successor.", here)
        successors[index] = state_index(target, names, size, here)
    return successors


def _generator(
    given: wire.Dynamics, size: int, names: Mapping[str, int], path: FieldPath
) -> ArrayLike | None:
    if given.transitions is None:
        return given.generator and _as_array(given.generator)
    rates: dict[tuple[int, int], float] = {}
    for index, step in enumerate(given.transitions):
        here = (*path, "transitions", index)
        source = state_index(step.source, names, size, (*here, "from"))
        target = state_index(step.target, names, size, (*here, "to"))
        if source == target:
            detail = "This transition leads to its own state. Leave it out: it changes nothing."
            raise InvalidModelError(detail, here)
        rates[source, target] = rates.get((source, target), 0.0) + step.rate
    if math.isinf(sum(rates.values())):
        detail = "The sum of these rates overflows. Use a shorter unit of time."
        raise InvalidModelError(detail, (*path, "transitions"))
    generator = np.zeros((size, size))
    for position, rate in rates.items():
        generator[position] = rate
    return generator
