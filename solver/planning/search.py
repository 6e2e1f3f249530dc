"""Finds the value at which measures just meet their bounds."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from scipy.optimize import brentq

from fluidq.solver.errors import InvalidModelError, NumericalFailureError, UnsupportedError
from fluidq.solver.planning.axis import Axis
from fluidq.solver.planning.evaluations import ROUNDING, Bound, Crossing, Evaluation, Evaluations
from fluidq.solver.planning.verdict import Sizing, deciding_crossing, is_undecided, verdict

_TOLERANCE = 1e-9
# Enough to tell where solves begin to fail, or how deep a dip is.
_COARSE = 1e-3
_MAX_STEPS = 300
# A solve costs the cube of a count, so a second crossing is sought only up to this multiple.
_COUNT_REACH = 4


def dimension(
    measure: Callable[[float], float],
    at_most: float,
    start: float,
    *,
    between: tuple[float, float] = (-math.inf, math.inf),
    whole: bool = False,
    from_below: bool = False,
    most: bool = False,
) -> Sizing:
    """The value at which `measure` just stays within `at_most`, to nine digits or a whole number.

    The measure may rise, fall, or have one dip, and may raise `FluidError` where it has no
    value. Of a dip's two crossings, the answer is the lesser, and for a `whole` number the greater.
    `most` asks for the greatest value that meets the bound, as admission control does.
    `BoundNotMetError` tells of the best value, if none meets the bound. With `from_below`, the
    measure must reach the bound instead of staying within it.
    """
    if not at_most > 0:
        raise InvalidModelError("Give a bound above zero.", ("at_most",))
    axis = Axis.of(start, between, whole=whole, most=most)
    return search(lambda value: (measure(value),), [Bound(at_most, from_below)], axis)


def search(
    measures: Callable[[float], Sequence[float]],
    bounds: Sequence[Bound],
    axis: Axis,
    resolution: Callable[[float], float] = lambda _: 0.0,
) -> Sizing:
    """`dimension`, for a measure with each of several bounds. At each value the worst one counts.

    The search walks from the start to where the measures come closer to their bounds, until it has
    a value on each side, and then closes in by Brent's method on the logarithm. It stops at a value
    that meets a bound more narrowly than its `resolution`, a share of the measure.
    """
    found = Evaluations(measures, bounds, resolution)
    if isinstance(error := found.at(axis.start).error, UnsupportedError):
        raise error
    for turn in range(_MAX_STEPS):
        if not (options := _toward_preferred_end(found, axis)):
            if crossing := deciding_crossing(found, axis):
                if not axis.whole and any(each.is_on_bound for each in crossing):
                    return verdict(found, axis)
                if _interpolate(found, axis, *crossing):
                    continue
                options = _within(found, axis, *crossing) or _off_the_bound(found, axis, crossing)
            elif not (axis.most and any(each.meets for each in found.ordered)):
                options = _toward_bound(found, axis)
        if not (options := options or _toward_unchecked_ends(found, axis)):
            return verdict(found, axis)
        found.at(options[turn % len(options)])
    raise NumericalFailureError("The search did not settle. Narrow it with between.")


def _toward_preferred_end(found: Evaluations, axis: Axis) -> list[float]:
    """While the outermost answer on the preferred side meets the bounds, a better one may too."""
    side, crossing = axis.preferred_side, found.crossing(axis.preferred_side)
    if not (found.answered and (edge := found.outermost(side)).meets and (crossing or axis.most)):
        return []
    if axis.most or len(found.bounds) > 1:
        return _past(found, axis, edge, side)
    # One measure seldom has a dip, so its other crossing is sought in long steps only.
    is_far = crossing and _is_beyond_reach(axis, edge, crossing[1].value)
    return [] if is_far or found.beside(edge, side) else _known(axis.beyond(edge.value, side))


def _toward_bound(found: Evaluations, axis: Axis) -> list[float]:
    """Values that may come closer to the bound, while all answers are on one side of it."""
    closest = found.closest() or found.ordered
    edges = [(closest[-1], 1), (closest[0], -1)]
    neighbours = [found.beside(edge, side) for edge, side in edges]
    if len(closest) == 1 and all(other and not other.error for other in neighbours):
        ends = (other.value for other in neighbours if other)
        return _known(*(axis.inside(closest[0].value, end, _COARSE) for end in ends))
    if len(found.ordered) == 1 and closest[0].meets == (axis.failing_side < 0):
        edges.reverse()
    return [value for edge, side in edges for value in _past(found, axis, edge, side)]


def _toward_unchecked_ends(found: Evaluations, axis: Axis) -> list[float]:
    """Before it is said that every value meets the bounds, both ends of the range are tried."""
    if not found.answered or not all(each.meets for each in found.answered):
        return []
    ends = ((found.ordered[0], -1), (found.ordered[-1], 1))
    return _known(
        *(
            axis.beyond(end.value, side)
            for end, side in ends
            if not (end.error or (side > 0 and _is_beyond_reach(axis, end, axis.start)))
        )
    )


def _is_beyond_reach(axis: Axis, edge: Evaluation, count: float) -> bool:
    return axis.whole and math.isinf(axis.high) and edge.value >= _COUNT_REACH * max(count, 1)


def _past(found: Evaluations, axis: Axis, edge: Evaluation, side: int) -> list[float]:
    """The next values on one side of `edge`: further out, or short of one that has no answer."""
    options = []
    further = [each for each in found.ordered if (each.value - edge.value) * side > 0]
    # A numerical failure, unlike an unstable or invalid value, may have answers behind it.
    if all(isinstance(each.error, NumericalFailureError) for each in further):
        options.append(axis.beyond(found.ordered[-1 if side > 0 else 0].value, side))
    if (other := found.beside(edge, side)) and other.error:
        tolerance = _COARSE if is_undecided(other) else _TOLERANCE
        options.append(axis.inside(edge.value, other.value, tolerance))
    return _known(*options)


def _within(found: Evaluations, axis: Axis, left: Evaluation, right: Evaluation) -> list[float]:
    """Values that narrow a crossing from either end, past any failures between them."""
    gaps = [(left, found.beside(left, 1)), (right, found.beside(right, -1))]
    return _known(*(axis.inside(end.value, to.value, _TOLERANCE) for end, to in gaps if to))


def _off_the_bound(found: Evaluations, axis: Axis, crossing: Crossing) -> list[float]:
    """If the answer meets a bound only within rounding, a tiny step may take it clear of it."""
    edge, side = (crossing[0], -1) if crossing[0].meets else (crossing[1], 1)
    value = edge.value + side * abs(edge.value) * _TOLERANCE / 4
    is_new = all(each.value != value for each in found.ordered)
    wanted = edge.excess > 0 and not axis.whole and axis.low <= value <= axis.high
    return [value] if wanted and is_new else []


def _known(*values: float | None) -> list[float]:
    return [value for value in values if value is not None]


class _StopError(Exception):
    """Ends the interpolation: at a value that is close enough, or that gives it no slope."""


def _interpolate(found: Evaluations, axis: Axis, left: Evaluation, right: Evaluation) -> bool:
    """Closes in on a crossing as far as Brent's method can; tells whether it learned anything."""

    def excess(value: float) -> float:
        at = found.at(float(round(value)) if axis.whole else value)
        if not math.isfinite(excess := at.excess) or at.is_on_bound:
            raise _StopError
        # An exact hit is not the end: the measure may stay at the bound for a while.
        if 0 <= excess <= ROUNDING:
            return -1e-300
        # Aimed at the bound itself, half of the last steps would fall just outside what suffices.
        return excess + at.resolution / 2

    before = len(found.ordered)
    if found.beside(left, 1) is right and axis.is_narrow(left.value, right.value):
        with suppress(_StopError):
            step = 0.5 if axis.whole else math.ulp(0.0)
            brentq(excess, left.value, right.value, xtol=step, rtol=_TOLERANCE, disp=False)
    return len(found.ordered) > before
