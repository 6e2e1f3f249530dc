"""Finds the value at which a measure just meets a bound."""

import math
from collections.abc import Callable
from contextlib import suppress

from scipy.optimize import brentq

from fluidq.solver.errors import InvalidModelError, NumericalFailureError, UnsupportedError
from fluidq.solver.planning.axis import Axis
from fluidq.solver.planning.trials import Trial, Trials
from fluidq.solver.planning.verdict import Sizing, is_undecided, verdict

_TOLERANCE = 1e-9
# Enough to tell where solves begin to fail, or how deep a dip is.
_COARSE = 1e-3
_MAX_STEPS = 300


def dimension(
    measure: Callable[[float], float],
    at_most: float,
    start: float,
    *,
    between: tuple[float, float] = (-math.inf, math.inf),
    whole: bool = False,
    from_below: bool = False,
) -> Sizing:
    """The value at which `measure` just stays within `at_most`, to nine digits or a whole number.

    The measure may rise, fall, or have one dip, and may raise `FluidError` where it has no
    value. The search walks from `start` to where the measure comes closer to the bound, until it
    has a value on each side, and then closes in by Brent's method on the logarithm.
    `BoundNotMetError` tells of the best value, if none meets the bound. With `from_below`, the
    measure must reach the bound instead of staying within it.
    """
    if not at_most > 0:
        raise InvalidModelError("Give a bound above zero.", ("at_most",))
    axis, trials = _axis(start, *between, whole), Trials(measure, at_most, from_below)
    if isinstance(error := trials.at(axis.start).error, UnsupportedError):
        raise error
    for turn in range(_MAX_STEPS):
        if crossing := trials.crossing(axis.start):
            if _interpolate(trials, axis, *crossing):
                continue
            options = _within(trials, axis, *crossing)
        else:
            options = _onward(trials, axis)
        if not options:
            return verdict(trials, axis)
        trials.at(options[turn % len(options)])
    raise NumericalFailureError("The search did not settle. Narrow it with between.")


def _axis(start: float, low: float, high: float, whole: bool) -> Axis:
    if whole:
        low = float(math.ceil(low)) if math.isfinite(low) else low
        high = float(math.floor(high)) if math.isfinite(high) else high
    if not low <= high:
        what = "whole number" if whole else "value"
        raise InvalidModelError(
            f"No {what} lies in this range. Give the lower end, then the upper.", ("between",)
        )
    return Axis(min(max(float(start), low), high), low, high, whole)


def _onward(trials: Trials, axis: Axis) -> list[float]:
    """Values that may come closer to the bound, while all answers are on one side of it."""
    closest = trials.closest() or trials.ordered
    edges = ((closest[-1], 1), (closest[0], -1))
    neighbours = [trials.beside(edge, side) for edge, side in edges]
    is_dip = len(closest) == 1 and all(other and not other.error for other in neighbours)
    options = []
    for (edge, side), other in zip(edges, neighbours, strict=True):
        further = [trial for trial in trials.ordered if (trial.value - edge.value) * side > 0]
        # A numerical failure, unlike an unstable or invalid value, may have answers behind it.
        if all(isinstance(trial.error, NumericalFailureError) for trial in further):
            options.append(axis.beyond(trials.ordered[-1 if side > 0 else 0].value, side))
        if other and (is_dip or other.error):
            tolerance = _COARSE if is_dip or is_undecided(other) else _TOLERANCE
            options.append(axis.inside(edge.value, other.value, tolerance))
    return [value for value in options if value is not None]


def _within(trials: Trials, axis: Axis, left: Trial, right: Trial) -> list[float]:
    """Values that narrow a crossing from either end, past any failures between them."""
    gaps = [(left, trials.beside(left, 1)), (right, trials.beside(right, -1))]
    options = [axis.inside(end.value, other.value, _TOLERANCE) for end, other in gaps if other]
    return [value for value in options if value is not None]


class _NoSlopeError(Exception):
    """A trial with an error, or a measure of zero, gives interpolation nothing to go by."""


def _interpolate(trials: Trials, axis: Axis, left: Trial, right: Trial) -> bool:
    """Closes in on a crossing as far as Brent's method can; tells whether it learned anything."""

    def excess(value: float) -> float:
        trial = trials.at(float(round(value)) if axis.whole else value)
        if not math.isfinite(trial.excess):
            raise _NoSlopeError
        # An exact hit is not the end: the measure may stay at the bound for a while.
        return trial.excess or -1e-300

    before = len(trials.ordered)
    if trials.beside(left, 1) is right and axis.is_narrow(left.value, right.value):
        with suppress(_NoSlopeError):
            step = 0.5 if axis.whole else math.ulp(0.0)
            brentq(excess, left.value, right.value, xtol=step, rtol=_TOLERANCE, disp=False)
    return len(trials.ordered) > before
