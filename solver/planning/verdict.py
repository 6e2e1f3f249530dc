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
from fluidq.solver.planning.trials import Trial, Trials

# A failure this near to the crossing does not put the answer in doubt.
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class Sizing:
    """A value that meets the bound, the measure there, and how many values were tried."""

    value: float
    measure: float
    trials: int
    warnings: tuple[Notice, ...] = ()


class BoundNotMetError(TargetUnreachableError):
    """No value meets the bound. `best` is the one that comes closest, if any has an answer."""

    best: Sizing | None = None


def is_undecided(trial: Trial) -> bool:
    """Whether the trial failed for our own limits, so that it may yet meet the bound or not."""
    decided = InvalidModelError | UnstableModelError | NoUniqueSolutionError
    return trial.error is not None and not isinstance(trial.error, decided)


def verdict(trials: Trials, axis: Axis) -> Sizing:
    if crossing := trials.crossing(axis.start):
        return _at_crossing(trials, *crossing)
    if not (closest := trials.closest()):
        raise _no_answer(trials, axis)
    # Failures far out along a floor hide nothing; a run of zeros or of counts may end at any step.
    if len(closest) == 1 or axis.whole or closest[0].measure == 0:
        _check_decided(trials, closest[0], -1)
        _check_decided(trials, closest[-1], 1)
    if closest[0].meets:
        return _never_exceeded(trials, axis, closest)
    raise _never_met(trials, axis, closest)


def _sizing(trials: Trials, trial: Trial, *warnings: Notice) -> Sizing:
    return Sizing(trial.value, trial.measure, len(trials.ordered), warnings)


def _at_crossing(trials: Trials, left: Trial, right: Trial) -> Sizing:
    meeting, side = (left, 1) if left.meets else (right, -1)
    if not math.isclose(left.value, right.value, rel_tol=_NEGLIGIBLE):
        _check_decided(trials, meeting, side)
    return _sizing(trials, meeting)


def _check_decided(trials: Trials, trial: Trial, side: int) -> None:
    other = trials.beside(trial, side)
    if other and other.error and is_undecided(other):
        raise type(other.error)(
            f"The search came to {trial.value:.9g}, where the measure is {trial.measure:.6g}, "
            f"and could not go on to {other.value:.9g}. {other.error.detail}"
        )


def _no_answer(trials: Trials, axis: Axis) -> FluidError:
    error = trials.at(axis.start).error
    assert error is not None
    if not isinstance(error, UnstableModelError):
        return error
    return BoundNotMetError(
        f"No value from {trials.ordered[0].value:.6g} to {trials.ordered[-1].value:.6g} was found "
        f"to make the model stable. At {axis.start:.9g}: {error.detail}"
    )


def _wall(trials: Trials, trial: Trial) -> FluidError | None:
    neighbours = (trials.beside(trial, side) for side in (-1, 1))
    return next((other.error for other in neighbours if other and other.error), None)


def _never_exceeded(trials: Trials, axis: Axis, closest: list[Trial]) -> Sizing:
    """Every answer meets the bound: gives the last one, on the side where the measure is worst."""
    answered = trials.answered
    last = closest[-1] if closest[0] is not answered[0] else closest[0]
    for edge in (closest[0], closest[-1]):
        if isinstance(_wall(trials, edge), UnstableModelError):
            detail = "The bound holds as long as the model is stable: this is the last such value."
            return _sizing(trials, edge, Notice("limited_by_stability", detail))
    if len(closest) == len(answered):
        # Nothing tells which way is better. Planners want the most sources and the least else.
        end = answered[-1] if axis.whole else answered[0]
        start = min(answered, key=lambda trial: abs(trial.value - axis.start))
        last = end if end.value in (axis.low, axis.high) else start
    detail = (
        f"The bound holds at every value tried, from {answered[0].value:.6g} to "
        f"{answered[-1].value:.6g}, so it does not limit this one."
    )
    return _sizing(trials, last, Notice("bound_not_binding", detail))


def _never_met(trials: Trials, axis: Axis, closest: list[Trial]) -> BoundNotMetError:
    best = min(closest, key=lambda trial: abs(trial.value - axis.start))
    if len(closest) == len(trials.answered) > 1:
        why = "The measure does not depend on this value. Vary another, or relax the bound."
    elif len(closest) > 1:
        limit = "ceiling" if trials.from_below else "floor"
        why = f"The measure levels off at this {limit}. Vary another value, or relax the bound."
    elif best.value in (axis.low, axis.high):
        why = "The range searched ends there. Widen between, or relax the bound."
    elif wall := _wall(trials, best):
        why = f"Beyond it the model has no answer. {wall}"
    else:
        why = "The measure comes no closer. Vary another value, or relax the bound."
    error = BoundNotMetError(
        f"No value meets the bound of {trials.bound:g}. The best is {best.value:.9g}, where the "
        f"measure is {best.measure:.6g}. {why}"
    )
    error.best = _sizing(trials, best)
    return error
