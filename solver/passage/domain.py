"""The part of a model that lies between the targets, with a border of its own at the start."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fluidq.solver.arrays import Floats, Mask
from fluidq.solver.errors import InvalidModelError
from fluidq.solver.model import FluidModel, Regime
from fluidq.solver.regime.censoring import BROWNIAN, FALLING, RISING, kinds_of
from fluidq.solver.stationary.borders import Roles, roles_of

LOWER, UPPER = range(2)


@dataclass(frozen=True, eq=False)
class Domain:
    """Regime k lies above border k. `start` is a (border, state) pair."""

    regimes: tuple[Regime, ...]
    generators: tuple[Floats, ...]
    roles: Roles
    start: tuple[int, int]
    targets: Mask
    """By side (`LOWER`, `UPPER`), border and state: the pairs that end the passage."""

    @property
    def at_target(self) -> Mask:
        return np.asarray(self.targets[LOWER] | self.targets[UPPER])


def passage_domain(
    model: FluidModel, level: float, state: int, lower: float | None, upper: float | None
) -> Domain:
    """For a start at (`level`, `state`). A target beyond the buffer is as good as none."""
    _check(model, level, state, lower, upper)
    upper = None if upper is None or upper > model.buffer or math.isinf(upper) else upper
    bottom, top = lower or 0.0, model.buffer if upper is None else upper
    borders = np.array([border.level for border in model.borders])
    ends = np.unique([bottom, level, top, *borders[(borders > bottom) & (borders < top)]]).tolist()
    homes = (borders.searchsorted(ends, side="right") - 1).tolist()
    regimes = tuple(
        replace(model.regimes[home], lower=low, upper=high)
        for home, low, high in zip(homes, ends, ends[1:], strict=False)
    )
    given = roles_of(model)
    generators, above, below = zip(
        *(
            _border(model, given, home, end)
            for home, end in zip(homes, ends, strict=True)
            if math.isfinite(end)
        ),
        strict=True,
    )
    roles, start = Roles(np.array(above), np.array(below)), (ends.index(level), state)
    targets = np.zeros((2, *roles.above.shape), bool)
    targets[LOWER, 0], targets[UPPER, -1] = lower is not None, upper is not None
    if regimes and _moves_away(regimes, roles, start):
        # Nothing arrives at a target in a state that moves away from it, so this asks for a return.
        targets[:, start[0], state] = False
    return Domain(regimes, generators, roles, start, targets)


def _border(
    model: FluidModel, roles: Roles, home: int, level: float
) -> tuple[Floats, Floats, Floats]:
    """The generator and the roles at a level: those of border `home`, or of the regime above it."""
    if level == model.borders[home].level:
        return model.borders[home].generator, roles.above[home], roles.below[home]
    regime = model.regimes[home]
    kinds = kinds_of(regime.rates, regime.variances)
    above, below = (np.isin(kinds, (kind, BROWNIAN)).astype(float) for kind in (RISING, FALLING))
    return regime.generator, above, below


def _moves_away(regimes: tuple[Regime, ...], roles: Roles, start: tuple[int, int]) -> bool:
    """Whether the start leaves an end of the domain inward. Brownian motion is back at once."""
    border, state = start
    if border == 0:
        return bool(roles.above[start] and not regimes[0].variances[state])
    return bool(roles.below[start] and not regimes[border - 1].variances[state])


def _check(
    model: FluidModel, level: float, state: int, lower: float | None, upper: float | None
) -> None:
    if not (0 <= level <= model.buffer and math.isfinite(level)):
        limit = f"from 0 to {model.buffer:g}" if math.isfinite(model.buffer) else "of 0 or more"
        detail = f"The start, {level:g}, is outside the buffer. Give a level {limit}."
        raise InvalidModelError(detail, ("start_level",))
    if state not in range(model.size):
        detail = f"There is no state {state}. Give an index from 0 to {model.size - 1}."
        raise InvalidModelError(detail, ("start_state",))
    if lower is None and upper is None:
        raise InvalidModelError("There is no target. Give lower, upper or both.", ("lower",))
    if lower is not None and not 0 <= lower <= level:
        remedy = "Levels count from 0" if lower < 0 else "Give a target above the start as upper"
        detail = f"The lower target, {lower:g}, is not between 0 and the start, {level:g}."
        raise InvalidModelError(f"{detail} {remedy}.", ("lower",))
    if upper is not None and not upper >= level:
        detail = f"The upper target, {upper:g}, is below the start, {level:g}."
        raise InvalidModelError(f"{detail} Give a target below the start as lower.", ("upper",))
    if lower == upper:
        detail = "Both targets are the same level. Give one of them, or set them apart."
        raise InvalidModelError(detail, ("upper",))
