"""A Markov-modulated fluid queue, checked when it is made."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.checked_model import Border, Boundary, Direction, Drop, Regime
from fluidq.solver.errors import FieldPath, InvalidModelError, Notice, UnsupportedError
from fluidq.solver.fields import read_choice, read_choices, read_generator, read_shares, read_vector
from fluidq.solver.live_states import with_live_states
from fluidq.solver.parameters import check_ascending, check_buffer
from fluidq.solver.switches import GivenSwitch, read_switch

__all__ = ["Border", "Boundary", "Direction", "FluidModel", "Regime", "Threshold", "VarianceJump"]

UNCOUNTED_LOSS = "uncounted_loss"


class VarianceJump(StrEnum):
    """What stays continuous where a variance changes: σ·f (Stratonovich) or σ²·f (Itô)."""

    STRATONOVICH = "stratonovich"
    ITO = "ito"


@dataclass(frozen=True, eq=False)
class Threshold:
    """A level and what changes above it; whatever is left out carries over from below.

    `on_rise` switches the state when the level gets here from below, and `on_fall` from above.
    """

    level: float
    _: KW_ONLY
    generator: ArrayLike | None = None
    rates: ArrayLike | None = None
    inflow: ArrayLike | None = None
    outflow: ArrayLike | None = None
    variances: ArrayLike | None = None
    generator_at: ArrayLike | None = None
    direction_at: Direction | Sequence[Direction] = Direction.STAY
    drop: ArrayLike | None = None
    on_rise: GivenSwitch | None = None
    on_fall: GivenSwitch | None = None


@dataclass(frozen=True, eq=False)
class FluidModel:
    """A fluid queue of first or second order, with any buffer and any number of thresholds.

    Give `rates` (net drifts), or `inflow` and `outflow`. `variances` are σ². A single value
    stands for all states. `drop` is the share of the inflow that is lost before the buffer.
    `on_empty` and `on_full` switch the state when the level gets to 0 and to the buffer.

    The checked model is in `labels`, `regimes` and `borders`: regime k lies above border k.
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
    drop: ArrayLike | None = None
    on_empty: GivenSwitch | None = None
    on_full: GivenSwitch | None = None
    muted: Sequence[str] = field(default=(), repr=False)
    """Codes of warnings that the maker of the model has seen to, and that its answers leave out."""

    labels: tuple[str, ...] = field(init=False, repr=False)
    regimes: tuple[Regime, ...] = field(init=False, repr=False)
    borders: tuple[Border, ...] = field(init=False, repr=False)
    warnings: tuple[Notice, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        notices: list[Notice] = []
        regimes = _regimes(self, notices)
        labels = _labels(self.states, len(regimes[0].rates))
        borders = _borders(self, regimes, labels, notices)
        if any(border.on_rise or border.on_fall for border in borders):
            _check_switches(self, regimes, borders)
            regimes, borders = with_live_states(regimes, borders)
        checked = {
            "labels": labels,
            "regimes": regimes,
            "borders": borders,
            "variance_jump": read_choice(self.variance_jump, VarianceJump, ("variance_jump",)),
        }
        warnings = tuple(notice for notice in notices if notice.code not in self.muted)
        for name, value in (*checked.items(), ("warnings", warnings)):
            object.__setattr__(self, name, value)

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.labels)

    @property
    def has_switches(self) -> bool:
        return self.borders[0].live is not None

    @property
    def has_drop(self) -> bool:
        return any(regime.drop for regime in self.regimes)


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


def _regimes(model: FluidModel, notices: list[Notice]) -> tuple[Regime, ...]:
    generator = read_generator(model.generator, ("generator",), notices)
    size = len(generator)
    rates, flows = _drift(model, None, (), size)
    variances = read_vector(model.variances, ("variances",), size)
    check_buffer(model.buffer, has_variance=not model.buffer and bool(variances.any()))
    marks = [threshold.level for threshold in model.thresholds]
    check_ascending(marks, model.buffer, "thresholds")
    levels = [0.0, *map(float, marks), float(model.buffer)]
    regimes = [Regime(0.0, levels[1], generator, rates, variances, *flows)]
    for index, change in enumerate(model.thresholds):
        path = ("thresholds", index)
        if change.generator is not None:
            generator = read_generator(change.generator, (*path, "generator"), notices, size)
        if change.variances is not None:
            variances = read_vector(change.variances, (*path, "variances"), size)
        rates, flows = _drift(change, regimes[-1], path, size)
        lower, upper = levels[index + 1 : index + 3]
        regimes.append(Regime(lower, upper, generator, rates, variances, *flows))
    notices += _lowered_inflow(model, regimes)
    return tuple(map(Regime.without_negligible_drifts, regimes))


def _drift(
    given: FluidModel | Threshold, below: Regime | None, path: FieldPath, size: int
) -> tuple[Floats, tuple[Floats | None, Floats | None, Drop | None]]:
    """A regime's net rates; and its admitted inflow, its outflow and its drop."""
    inflow, outflow = (below.offered, below.outflow) if below else (None, None)
    if given.inflow is not None:
        inflow = read_vector(given.inflow, (*path, "inflow"), size)
    if given.outflow is not None:
        outflow = read_vector(given.outflow, (*path, "outflow"), size)
    if inflow is None and outflow is None:
        if given.drop is not None:
            detail = "A drop is a share of the inflow. Give inflow and outflow in place of rates."
            raise InvalidModelError(detail, (*path, "drop"))
        if given.rates is not None:
            return read_vector(given.rates, (*path, "rates"), size, signed=True), (None, None, None)
        if below:
            return below.rates, (None, None, None)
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
    shares = below.drop.share if below and below.drop else None
    if given.drop is not None:
        shares = read_shares(given.drop, (*path, "drop"), size)
    drop, scale = None, outflow
    if shares is not None and shares.any():
        drop, scale = Drop(inflow, shares), outflow + inflow * (shares < 1)
        inflow = inflow * (1 - shares)
    rates = inflow - outflow
    # Three sources of 0.1 on a link of 0.3 are in balance, though binary fractions say otherwise.
    rates[abs(rates) <= 2 * EPS * scale] = 0.0
    return rates, (inflow, outflow, drop)


def _lowered_inflow(model: FluidModel, regimes: Sequence[Regime]) -> list[Notice]:
    for index, threshold in enumerate(model.thresholds):
        below, above = regimes[index].offered, regimes[index + 1].offered
        if above is not below and np.count_nonzero(np.asarray(below) > np.asarray(above)):
            detail = (
                f"The inflow is lower above level {threshold.level:g}. The difference is taken as "
                "never offered, so it is not counted as lost. If it is discarded, keep the inflow "
                "as it is and give the discarded share as drop."
            )
            return [Notice(UNCOUNTED_LOSS, detail, ("thresholds", index, "inflow"))]
    return []


def _borders(
    model: FluidModel, regimes: Sequence[Regime], labels: Sequence[str], notices: list[Notice]
) -> tuple[Border, ...]:
    size = len(labels)

    def generator(value: ArrayLike | None, beside: Regime, *path: str | int) -> Floats:
        return beside.generator if value is None else read_generator(value, path, notices, size)

    floor = read_choices(model.lower_boundary, Boundary, ("lower_boundary",), size)
    at_empty = generator(model.generator_at_empty, regimes[0], "generator_at_empty")
    on_empty = read_switch(model.on_empty, ("on_empty",), labels)
    borders = [Border(0.0, at_empty, floor, None, on_empty)]
    for index, (threshold, above) in enumerate(zip(model.thresholds, regimes[1:], strict=True)):
        path = ("thresholds", index)
        resting = generator(threshold.generator_at, above, *path, "generator_at")
        directions = read_choices(threshold.direction_at, Direction, (*path, "direction_at"), size)
        on_rise = read_switch(threshold.on_rise, (*path, "on_rise"), labels)
        on_fall = read_switch(threshold.on_fall, (*path, "on_fall"), labels)
        borders.append(Border(above.lower, resting, directions, on_rise, on_fall))
    ceiling = read_choices(model.upper_boundary, Boundary, ("upper_boundary",), size)
    at_full = generator(model.generator_at_full, regimes[-1], "generator_at_full")
    on_full = read_switch(model.on_full, ("on_full",), labels)
    if math.isfinite(model.buffer):
        return (*borders, Border(regimes[-1].upper, at_full, ceiling, on_full))
    for name in ("generator_at_full", "on_full"):
        if getattr(model, name) is not None:
            detail = f"The buffer is infinite and never full, so {name} has no effect."
            notices.append(Notice("unused_field", detail, (name,)))
    return tuple(borders)


def _check_switches(
    model: FluidModel, regimes: Sequence[Regime], borders: Sequence[Border]
) -> None:
    if any(np.count_nonzero(regime.variances) for regime in regimes):
        detail = (
            "A switch needs a first-order model, and this one has Brownian states. Leave the "
            "variances out, or use a fast transition beyond the level in place of the switch."
        )
    elif not model.buffer:
        detail = "A buffer of 0 is empty and full at once, so no switch acts. Give a positive size."
    else:
        return
    k = next(k for k, border in enumerate(borders) if border.on_rise or border.on_fall)
    if not 0 < k < len(regimes):
        raise UnsupportedError(detail, ("on_full" if k else "on_empty",))
    raise UnsupportedError(
        detail, ("thresholds", k - 1, "on_rise" if borders[k].on_rise else "on_fall")
    )
