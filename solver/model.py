"""A Markov-modulated fluid queue, checked when it is made."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import StrEnum

from numpy.typing import ArrayLike

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.errors import FieldPath, InvalidModelError, Notice
from fluidq.solver.fields import read_choice, read_choices, read_generator, read_vector
from fluidq.solver.parameters import check_buffer


class Boundary(StrEnum):
    """What a Brownian state does at level 0 or at the buffer."""

    REFLECTING = "reflecting"
    ABSORBING = "absorbing"


class Direction(StrEnum):
    """Where a state goes from a threshold when the drifts on both sides leave it open."""

    STAY = "stay"
    UP = "up"
    DOWN = "down"


class VarianceJump(StrEnum):
    """What stays continuous where a variance changes: σ·f (Stratonovich) or σ²·f (Itô)."""

    STRATONOVICH = "stratonovich"
    ITO = "ito"


@dataclass(frozen=True, eq=False)
class Threshold:
    """A level and what changes above it; whatever is left out carries over from below."""

    level: float
    _: KW_ONLY
    generator: ArrayLike | None = None
    rates: ArrayLike | None = None
    inflow: ArrayLike | None = None
    outflow: ArrayLike | None = None
    variances: ArrayLike | None = None
    generator_at: ArrayLike | None = None
    direction_at: Direction | Sequence[Direction] = Direction.STAY


@dataclass(frozen=True, eq=False)
class Regime:
    """The dynamics between two neighbouring borders, with every default filled in."""

    lower: float
    upper: float
    generator: Floats
    rates: Floats
    variances: Floats
    inflow: Floats | None = None
    outflow: Floats | None = None


@dataclass(frozen=True, eq=False)
class Border:
    """Level 0, a threshold or a finite buffer, with every default filled in.

    `choices` holds each state's `Boundary` at the two ends and its `Direction` at a threshold.
    """

    level: float
    generator: Floats
    choices: tuple[Boundary, ...] | tuple[Direction, ...]


@dataclass(frozen=True, eq=False)
class FluidModel:
    """A fluid queue of first or second order, with any buffer and any number of thresholds.

    Give `rates` (net drifts), or `inflow` and `outflow`. `variances` are σ². A single value
    stands for all states. The checked model is in `labels`, `regimes` and `borders`: regime k
    lies above border k.
    """

    generator: ArrayLike
    rates: ArrayLike | None = None
    _: KW_ONLY
    inflow: ArrayLike | None = None
    outflow: ArrayLike | None = None
    variances: ArrayLike = 0.0
    buffer: float = math.inf
    thresholds: Sequence[Threshold] = ()
    states: Sequence[str] | None = None
    lower_boundary: Boundary | Sequence[Boundary] = Boundary.REFLECTING
    upper_boundary: Boundary | Sequence[Boundary] = Boundary.REFLECTING
    generator_at_empty: ArrayLike | None = None
    generator_at_full: ArrayLike | None = None
    variance_jump: VarianceJump = VarianceJump.STRATONOVICH

    labels: tuple[str, ...] = field(init=False, repr=False)
    regimes: tuple[Regime, ...] = field(init=False, repr=False)
    borders: tuple[Border, ...] = field(init=False, repr=False)
    warnings: tuple[Notice, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        notices: list[Notice] = []
        regimes = _regimes(self, notices)
        checked = {
            "labels": _labels(self.states, len(regimes[0].rates)),
            "regimes": regimes,
            "borders": _borders(self, regimes, notices),
            "variance_jump": read_choice(self.variance_jump, VarianceJump, ("variance_jump",)),
        }
        for name, value in (*checked.items(), ("warnings", tuple(notices))):
            object.__setattr__(self, name, value)

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.labels)


def with_finite_buffer(model: FluidModel, buffer: float) -> FluidModel | None:
    """A copy with another size, where that changes nothing else and so needs no check."""
    top = model.regimes[-1]
    if not (top.lower < buffer < math.inf and top.lower < model.buffer < math.inf):
        return None
    regimes = (*model.regimes[:-1], replace(top, upper=float(buffer)))
    borders = (*model.borders[:-1], replace(model.borders[-1], level=float(buffer)))
    vars(sized := copy(model)).update(buffer=buffer, regimes=regimes, borders=borders)
    return sized


def _labels(states: Sequence[str] | None, size: int) -> tuple[str, ...]:
    if states is None:
        return tuple(map(str, range(size)))
    if len(states) != size:
        raise InvalidModelError(
            f"The generator has {size} states but {len(states)} are named. Name each once.",
            ("states",),
        )
    first_use: dict[str, int] = {}
    for index, name in enumerate(states if len(set(states)) < size else ()):
        if first_use.setdefault(name, index) != index:
            raise InvalidModelError(
                f"Two states are called {name!r}. Give each its own name.", ("states", index)
            )
    return tuple(states)


def _levels(model: FluidModel) -> list[float]:
    """The ends of all regimes, ascending."""
    levels = [0.0]
    for index, threshold in enumerate(model.thresholds):
        if not levels[-1] < threshold.level < model.buffer:
            raise InvalidModelError(
                f"The level {threshold.level:g} is not between {levels[-1]:g} and the buffer "
                f"({model.buffer:g}). List thresholds in ascending order, inside the buffer.",
                ("thresholds", index, "level"),
            )
        levels.append(float(threshold.level))
    return [*levels, float(model.buffer)]


def _regimes(model: FluidModel, notices: list[Notice]) -> tuple[Regime, ...]:
    generator = read_generator(model.generator, ("generator",), notices)
    size = len(generator)
    rates, inflow, outflow = _drift(model, None, (), size)
    variances = read_vector(model.variances, ("variances",), size)
    check_buffer(model.buffer, has_variance=not model.buffer and bool(variances.any()))
    levels = _levels(model)
    regimes = [Regime(0.0, levels[1], generator, rates, variances, inflow, outflow)]
    for index, change in enumerate(model.thresholds):
        path = ("thresholds", index)
        if change.generator is not None:
            generator = read_generator(change.generator, (*path, "generator"), notices, size)
        if change.variances is not None:
            variances = read_vector(change.variances, (*path, "variances"), size)
        rates, inflow, outflow = _drift(change, regimes[-1], path, size)
        lower, upper = levels[index + 1 : index + 3]
        regimes.append(Regime(lower, upper, generator, rates, variances, inflow, outflow))
    return tuple(regimes)


def _drift(
    given: FluidModel | Threshold, below: Regime | None, path: FieldPath, size: int
) -> tuple[Floats, Floats | None, Floats | None]:
    """A regime's net rates, inflow and outflow."""
    inflow, outflow = (below.inflow, below.outflow) if below else (None, None)
    if given.inflow is not None:
        inflow = read_vector(given.inflow, (*path, "inflow"), size)
    if given.outflow is not None:
        outflow = read_vector(given.outflow, (*path, "outflow"), size)
    if inflow is None and outflow is None:
        if given.rates is not None:
            return read_vector(given.rates, (*path, "rates"), size, signed=True), None, None
        if below:
            return below.rates, None, None
        raise InvalidModelError("Give rates, or inflow and outflow.", ("rates",))
    if given.rates is not None or (below and below.inflow is None):
        flow = "outflow" if given.inflow is None else "inflow"
        raise InvalidModelError(
            "Net rates and flows cannot be mixed. Use rates throughout the model, "
            "or inflow and outflow throughout.",
            (*path, flow if given.rates is None else "rates"),
        )
    if inflow is None or outflow is None:
        missing = "inflow" if inflow is None else "outflow"
        raise InvalidModelError(f"Inflow and outflow go together. Give {missing} too.", (missing,))
    rates = inflow - outflow
    # Three sources of 0.1 on a link of 0.3 are in balance, though binary fractions say otherwise.
    rates[abs(rates) <= 2 * EPS * outflow] = 0.0
    return rates, inflow, outflow


def _borders(
    model: FluidModel, regimes: Sequence[Regime], notices: list[Notice]
) -> tuple[Border, ...]:
    size = len(regimes[0].rates)

    def generator(value: ArrayLike | None, beside: Regime, *path: str | int) -> Floats:
        return beside.generator if value is None else read_generator(value, path, notices, size)

    floor = read_choices(model.lower_boundary, Boundary, ("lower_boundary",), size)
    at_empty = generator(model.generator_at_empty, regimes[0], "generator_at_empty")
    borders = [Border(0.0, at_empty, floor)]
    for index, (threshold, above) in enumerate(zip(model.thresholds, regimes[1:], strict=True)):
        path = ("thresholds", index)
        resting = generator(threshold.generator_at, above, *path, "generator_at")
        directions = read_choices(threshold.direction_at, Direction, (*path, "direction_at"), size)
        borders.append(Border(above.lower, resting, directions))
    ceiling = read_choices(model.upper_boundary, Boundary, ("upper_boundary",), size)
    at_full = generator(model.generator_at_full, regimes[-1], "generator_at_full")
    if math.isfinite(model.buffer):
        borders.append(Border(regimes[-1].upper, at_full, ceiling))
    elif model.generator_at_full is not None:
        detail = "The buffer is infinite and never full, so generator_at_full has no effect."
        notices.append(Notice("unused_field", detail, ("generator_at_full",)))
    return tuple(borders)
