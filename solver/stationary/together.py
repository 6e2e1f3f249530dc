"""Many small models at once. One alone spends its time on Python calls, which a stack shares.

A stack does the same arithmetic and the same checks for each model. One that fails a check or
needs a warning is left to a solve of its own, so that every refusal and warning comes from there.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress

import numpy as np

from fluidq.solver.errors import FluidError
from fluidq.solver.model import FluidModel
from fluidq.solver.stationary.checks import ORDINARY_ERROR
from fluidq.solver.stationary.model_stack import ModelStack, shape_of
from fluidq.solver.stationary.solution import Solution
from fluidq.solver.stationary.solved_stack import SolvedStack
from fluidq.solver.stationary.stability import Drifts, require_motion

MOST_STATES = 47
"""Beyond this, arithmetic outweighs calls, and a stack saves little."""
MOST_CELLS = 2**18
"""The regimes × states² of the models that are worth holding at once."""


@np.errstate(all="ignore")
def solve_together(models: Sequence[FluidModel]) -> list[Solution | None]:
    """The solution of each model, or None for one that is left to `solve`."""
    groups: dict[Hashable, list[FluidModel]] = defaultdict(list)
    for model in models:
        if model.buffer and model.size <= MOST_STATES:
            with suppress(FluidError):
                require_motion(model)
                groups[shape_of(model)].append(model)
    found: dict[FluidModel, Solution] = {}
    for group in groups.values():
        drifts = Drifts([regime for model in group for regime in model.regimes])
        found |= _solved([model for model in group if drifts.is_stable(model)], drifts)
    return list(map(found.get, models))


def _solved(models: list[FluidModel], drifts: Drifts) -> dict[FluidModel, Solution]:
    if len(models) < 2:
        return {}
    try:
        solved = SolvedStack(ModelStack(models), drifts)
        measures = solved.measures
    except (FluidError, ArithmeticError, np.linalg.LinAlgError):
        half = len(models) // 2
        return _solved(models[:half], drifts) | _solved(models[half:], drifts)
    errors = np.maximum(solved.errors.estimate, solved.unknowns.crossing_error)
    ordinary = (errors <= ORDINARY_ERROR) & solved.reaches_all & solved.has_whole_tail
    return {
        models[index]: Solution.within(solved, index)
        for index in np.flatnonzero(ordinary).tolist()
        if measures[index]
    }
