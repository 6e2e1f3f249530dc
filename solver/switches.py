"""A change of state at the moment when the level reaches a border."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.errors import FieldPath, InvalidModelError
from fluidq.solver.fields import PROBABILITY_ROUNDING, read_numbers

GivenSwitch = Mapping[Any, int | str] | ArrayLike
"""Successors by index or by name, for the states that change; or a matrix of probabilities."""


@dataclass(frozen=True, eq=False)
class Switch:
    """State `sources[i]` becomes `targets[j]` with probability `chances[i, j]`. The rest stay."""

    sources: Indices
    targets: Indices
    chances: Floats

    def apply(self, flows: Floats) -> Floats:
        """Rows over the states, times the switch's stochastic matrix."""
        switched = flows.copy()
        switched[..., self.sources] = 0.0
        switched[..., self.targets] += flows[..., self.sources] @ self.chances
        return switched

    def successors(self, states: Mask) -> Mask:
        return self.apply(states.astype(float)) > 0

    def matrix(self, size: int) -> Floats:
        return self.apply(np.eye(size))


def read_switch(value: GivenSwitch | None, path: FieldPath, labels: Sequence[str]) -> Switch | None:
    """None if no state changes. A mapping and its matrix give the same `Switch`."""
    if value is None:
        return None
    switch = (
        _from_successors(value, path, labels)
        if isinstance(value, Mapping)
        else _from_matrix(read_numbers(value, path), path, len(labels))
    )
    return switch if len(switch.sources) else None


def _from_successors(
    given: Mapping[Any, int | str], path: FieldPath, labels: Sequence[str]
) -> Switch:
    def index(state: int | str) -> int:
        if isinstance(state, str) and state in labels:
            return labels.index(state)
        if (type(state) is int or isinstance(state, Integral)) and 0 <= int(state) < len(labels):
            return int(state)
        detail = f"There is no state {state!r}. Give a name, or an index below {len(labels)}."
        raise InvalidModelError(detail, path)

    successors = {index(source): index(target) for source, target in given.items()}
    if len(successors) < len(given):
        raise InvalidModelError("A state is listed twice. Give each one successor.", path)
    sources = sorted(source for source, target in successors.items() if source != target)
    ends = [successors[source] for source in sources]
    targets = np.array(sorted(set(ends)), np.intp)
    return Switch(np.array(sources, np.intp), targets, np.equal.outer(ends, targets) * 1.0)


def _from_matrix(matrix: Floats, path: FieldPath, size: int) -> Switch:
    if matrix.shape != (size, size):
        raise InvalidModelError(
            f"The model has {size} states but this has shape {matrix.shape}. Give a {size} by "
            f"{size} matrix of probabilities, or map each state that changes to its successor.",
            path,
        )
    if (matrix < 0).any():
        raise InvalidModelError(
            "A switch holds probabilities, not rates. Make this entry zero or more.",
            (*path, *map(int, np.argwhere(matrix < 0)[0])),
        )
    totals = matrix.sum(axis=1)
    if (wrong := ~(abs(totals - 1) <= PROBABILITY_ROUNDING)).any():
        row = int(wrong.argmax())
        raise InvalidModelError(
            f"Row {row} sums to {totals[row]:.8g}. Make it sum to 1: it holds the probabilities of "
            f"what state {row} becomes, and a state that stays has 1 on the diagonal.",
            (*path, row),
        )
    sources = np.flatnonzero(np.count_nonzero(matrix, axis=1) > (matrix.diagonal() > 0))
    rows = matrix[sources] / totals[sources, None]
    targets = np.flatnonzero(rows.any(axis=0))
    return Switch(sources, targets, rows[:, targets])
