"""What a finished search has found, or why it has found nothing."""

import math
from dataclasses import dataclass

from fluidq.solver.errors import (
    FluidError,
    InvalidModelError,
    Notice,
    NoUniqueSolutionError,
    TargetUnreachableError,
    UnstableModelError,
)
from fluidq.solver.planning.axis import Axis
from fluidq.solver.planning.evaluations import Crossing, Evaluation, Evaluations

# A failure this near to the crossing does not put the answer in doubt.
_NEGLIGIBLE = 1e-7
_STABILITY = Notice(
    "limited_by_stability",
    "The bound holds as long as the model is stable: this is the last such value.",
)


@dataclass(frozen=True)
class Sizing:
    """A value that meets the bounds, and in `trials` how many values were tried.

    `binding` is the index of the bound that decides it, and `measure` is that bound's.
    `failing_side` is 1 if that bound is broken just above the value, −1 if below, and else 0.
    """

    value: float
    measure: float
    trials: int
    warnings: tuple[Notice, ...] = ()
    binding: int = 0
    failing_side: int = 0


class BoundNotMetError(TargetUnreachableError):
    """No value meets the bound. `best` is the one that comes closest, if any has an answer."""

    best: Sizing | None = None


def is_undecided(evaluation: Evaluation) -> bool:
    """Whether it failed for our own limits, so that its value may yet meet the bound or not."""
    decided = InvalidModelError | UnstableModelError | NoUniqueSolutionError
    return evaluation.error is not None and not isinstance(evaluation.error, decided)


def deciding_crossing(found: Evaluations, axis: Axis) -> Crossing | None:
    """None if there is no crossing, or if the most that meets the bounds lies at an end."""
    crossing = found.crossing(axis.preferred_side)
    if crossing and axis.most and (last := found.outermost(1)).meets:
        # With no greatest value at all, the crossing is the only answer.
        return None if last.value == axis.high or found.beside(last, 1) else crossing
    return crossing


def verdict(found: Evaluations, axis: Axis) -> Sizing:
    if crossing := deciding_crossing(found, axis):
        return _at_crossing(found, *crossing)
    if not (closest := found.closest()):
        raise _no_answer(found, axis)
    if axis.most and found.outermost(1).meets:
        return _at_upper_end(found)
    # A failure beyond a measure that has levelled off hides nothing. A run of zeros, or of equal
    # measures at whole numbers, may still end at any step.
    if len(closest) == 1 or axis.whole or closest[0].measure == 0:
        _check_decided(found, closest[0], -1)
        _check_decided(found, closest[-1], 1)
    if closest[0].meets:
        return _never_exceeded(found, axis, closest)
    raise _never_met(found, axis, closest)


def _sizing(found: Evaluations, at: Evaluation, *warnings: Notice) -> Sizing:
    return Sizing(at.value, at.measure, len(found.ordered), warnings, at.worst)


def _at_crossing(found: Evaluations, left: Evaluation, right: Evaluation) -> Sizing:
    meeting, failing, side = (left, right, 1) if left.meets else (right, left, -1)
    if not meeting.is_on_bound and not math.isclose(left.value, right.value, rel_tol=_NEGLIGIBLE):
        _check_decided(found, meeting, side)
    inner = found.beside(meeting, -side)
    if meeting.excess > 0 and inner and inner.excess <= 0:
        is_near = math.isclose(inner.value, meeting.value, rel_tol=1e-9)
        meeting = inner if is_near else meeting
    binding = failing.worst
    return Sizing(meeting.value, meeting.measures[binding], len(found.ordered), (), binding, side)


def _check_decided(found: Evaluations, at: Evaluation, side: int) -> None:
    other = found.beside(at, side)
    if other and other.error and is_undecided(other):
        raise type(other.error)(
            f"The search came to {at.value:.9g}, where the measure is {at.measure:.6g}, "
            f"and could not go on to {other.value:.9g}. {other.error.detail}"
        )


def _no_answer(found: Evaluations, axis: Axis) -> FluidError:
    error = found.at(axis.start).error
    assert error is not None
    if not isinstance(error, UnstableModelError):
        return error
    return BoundNotMetError(
        f"No value from {found.ordered[0].value:.6g} to {found.ordered[-1].value:.6g} was found "
        f"to make the model stable. At {axis.start:.9g}: {error.detail}"
    )


def _error_beside(found: Evaluations, at: Evaluation, *sides: int) -> FluidError | None:
    neighbours = (found.beside(at, side) for side in sides)
    return next((other.error for other in neighbours if other and other.error), None)


def _at_upper_end(found: Evaluations) -> Sizing:
    """The most was asked for, and the greatest value that has an answer meets the bounds."""
    last = found.outermost(1)
    _check_decided(found, last, 1)
    if isinstance(_error_beside(found, last, 1), UnstableModelError):
        return _sizing(found, last, _STABILITY)
    if not (failing := [each for each in found.answered if not each.meets]):
        return _sizing(found, last, _not_binding(found))
    detail = (
        f"The range ends here, before the bound is broken. Less is not always safe: at "
        f"{failing[-1].value:.6g} the measure is {failing[-1].measure:.6g}."
    )
    return _sizing(found, last, Notice("limited_by_range", detail))


def _never_exceeded(found: Evaluations, axis: Axis, closest: list[Evaluation]) -> Sizing:
    """Every answer meets the bound: gives the last one, on the side where the measure is worst."""
    for edge in (closest[0], closest[-1]):
        if isinstance(_error_beside(found, edge, -1, 1), UnstableModelError):
            return _sizing(found, edge, _STABILITY)
    if len(closest) == len(found.answered):
        last = found.outermost(axis.preferred_side)
    else:
        last = closest[0] if closest[0] is found.outermost(-1) else closest[-1]
    return _sizing(found, last, _not_binding(found))


def _not_binding(found: Evaluations) -> Notice:
    detail = (
        f"The bound holds at every value tried, from {found.outermost(-1).value:.6g} to "
        f"{found.outermost(1).value:.6g}, so it does not limit this one."
    )
    return Notice("bound_not_binding", detail)


def _never_met(found: Evaluations, axis: Axis, closest: list[Evaluation]) -> BoundNotMetError:
    best = min(closest, key=lambda each: abs(each.value - axis.start))
    bound = found.bounds[best.worst]
    if len(closest) == len(found.answered) > 1:
        why = "The measure does not depend on this value. Vary another, or relax the bound."
    elif len(closest) > 1:
        limit = "ceiling" if bound.from_below else "floor"
        why = f"The measure levels off at this {limit}. Vary another value, or relax the bound."
    elif best.value in (axis.low, axis.high):
        why = "The range searched ends there. Widen between, or relax the bound."
    elif beyond := _error_beside(found, best, -1, 1):
        why = f"Beyond it the model has no answer. {beyond}"
    else:
        why = "The measure comes no closer. Vary another value, or relax the bound."
    what, which = f"the bound of {bound.limit:g}", "the measure"
    if len(found.bounds) > 1:
        what, which = "all the bounds", f"the measure of bound {best.worst} ({bound.limit:g})"
    error = BoundNotMetError(
        f"No value meets {what}. The best is {best.value:.9g}, where {which} is "
        f"{best.measure:.6g}. {why}"
    )
    error.best = _sizing(found, best)
    return error
