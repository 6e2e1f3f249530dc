"""The part of a model that lies between the targets, with a border of its own at the start."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fluidq.solver.arrays import Floats, Mask
from fluidq.solver.errors import InvalidModelError
from fluidq.solver.model import FluidModel, Regime
from fluidq.solver.passage.start import StartState, start_law
from fluidq.solver.regime.censoring import BROWNIAN, FALLING, RISING, kinds_of
from fluidq.solver.stationary.borders import Roles, roles_of

LOWER, UPPER = range(2)


@dataclass(frozen=True, eq=False)
class Domain:
    """Regime k lies above border k. The level starts on border `start`, with the state's `law`."""

    regimes: tuple[Regime, ...]
    generators: tuple[Floats, ...]
    roles: Roles
    start: int
    law: Floats
    targets: Mask
    """By side (`LOWER`, `UPPER`), border and state: the pairs that end the passage."""

    @property
    def has_switches(self) -> bool:
        return bool(self.roles.on_rise or self.roles.on_fall)

    @property
    def levels(self) -> Floats:
        """By border. There must be a regime."""
        ends = [self.regimes[0].lower, *(regime.upper for regime in self.regimes)]
        return np.array(ends[: len(self.generators)])

    @property
    def all_generators(self) -> list[Floats]:
        return [*self.generators, *(regime.generator for regime in self.regimes)]

    @property
    def has_one_generator(self) -> bool:
        """Whether the state moves in the same way at every level."""
        first = self.generators[0]
        return not self.has_switches and all(np.array_equal(g, first) for g in self.all_generators)

    @property
    def at_target(self) -> Mask:
        return np.asarray(self.targets[LOWER] | self.targets[UPPER])


def passage_domain(
    model: FluidModel, level: float, state: StartState, lower: float | None, upper: float | None
) -> Domain:
    """For a start at (`level`, `state`). A target beyond the buffer is as good as none."""
    law = start_law(model, level, state)
    _check_targets(level, lower, upper)
    upper = None if upper is None or upper > model.buffer or math.isinf(upper) else upper
    domain = cut(model, lower or 0.0, level, model.buffer if upper is None else upper, law)
    domain.targets[LOWER, 0], domain.targets[UPPER, -1] = lower is not None, upper is not None
    # A passage ends as the level arrives, before any switch.
    on_fall = {k: each for k, each in domain.roles.on_fall.items() if k or lower is None}
    last = len(domain.regimes)
    on_rise = {k: each for k, each in domain.roles.on_rise.items() if k < last or upper is None}
    domain = replace(domain, roles=replace(domain.roles, on_rise=on_rise, on_fall=on_fall))
    if domain.regimes:
        # Nothing arrives at a target in a state that moves away from it, so this asks for a return.
        domain.targets[:, domain.start] &= ~_moves_away(domain)
    return domain


def cut(
    model: FluidModel, bottom: float, level: float, top: float, law: Floats, *marks: float
) -> Domain:
    """The model from `bottom` to `top`, started at `level`, with no targets.

    Each of `marks` gets a border too.
    """
    borders = np.array([border.level for border in model.borders])
    inner = borders[(borders > bottom) & (borders < top)]
    ends = np.unique([bottom, level, top, *marks, *inner]).tolist()
    homes = (borders.searchsorted(ends, side="right") - 1).tolist()
    regimes = tuple(
        replace(model.regimes[home], lower=low, upper=high, live=None)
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
    own = {k: model.borders[home] for k, home in enumerate(homes) if borders[home] == ends[k]}
    on_rise = {k: border.on_rise for k, border in own.items() if border.on_rise and k}
    on_fall = {
        k: border.on_fall for k, border in own.items() if border.on_fall and k < len(regimes)
    }
    roles = Roles(np.array(above), np.array(below), 1, on_rise, on_fall)
    targets = np.zeros((2, *roles.above.shape), bool)
    return Domain(regimes, generators, roles, ends.index(level), law, targets)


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


def _moves_away(domain: Domain) -> Mask:
    """The states that leave a start at an end of the domain. Brownian motion is back at once."""
    border = domain.start
    inward = domain.roles.below[border] if border else domain.roles.above[0]
    return np.asarray((inward > 0) & (domain.regimes[max(border - 1, 0)].variances == 0))


def _check_targets(level: float, lower: float | None, upper: float | None) -> None:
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
