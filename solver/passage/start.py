"""Where a question about time begins: a level, and the law of the state there."""

import math
from bisect import bisect_right

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import InvalidModelError
from fluidq.solver.fields import read_numbers
from fluidq.solver.linalg.stationary_vector import stationary_vectors
from fluidq.solver.model import FluidModel
from fluidq.solver.parameters import read_distribution

StartState = int | ArrayLike | None
"""A state's index, a probability for each state, or None for the stationary law."""

_PATH = ("start_state",)


def start_law(model: FluidModel, level: float, state: StartState) -> Floats:
    """The probability of starting in each state, once `level` and `state` are checked."""
    if not (0 <= level <= model.buffer and math.isfinite(level)):
        limit = f"from 0 to {model.buffer:g}" if math.isfinite(model.buffer) else "of 0 or more"
        detail = f"The start, {level:g}, is outside the buffer. Give a level {limit}."
        raise InvalidModelError(detail, ("start_level",))
    if state is None:
        return _stationary_law(model, level)
    given = read_numbers(state, _PATH)
    if given.ndim:
        return _probabilities(given, model.size)
    if float(given) not in range(model.size):
        detail = f"There is no state {state!s}. Give an index from 0 to {model.size - 1}."
        raise InvalidModelError(detail, _PATH)
    return np.eye(1, model.size, int(given)).ravel()


def _stationary_law(model: FluidModel, level: float) -> Floats:
    home = bisect_right([border.level for border in model.borders], level) - 1
    place = model.borders[home] if level == model.borders[home].level else model.regimes[home]
    laws = stationary_vectors(place.generator)
    if place.live is not None and (laws @ place.live).any():
        laws = laws[laws @ place.live > 0]
    if len(laws) > 1:
        raise InvalidModelError(
            f"The generator at level {level:g} has {len(laws)} closed classes, so no single "
            "stationary law to draw the first state from. Give start_state: a state, or a "
            "probability for each.",
            _PATH,
        )
    return np.asarray(laws[0])


def _probabilities(given: Floats, size: int) -> Floats:
    if given.shape != (size,):
        found = f"{len(given)} values" if given.ndim == 1 else f"shape {given.shape}"
        detail = f"The model has {size} states but this has {found}."
        raise InvalidModelError(f"{detail} Give one state, or a probability for each.", _PATH)
    return read_distribution(given, "start_state")
