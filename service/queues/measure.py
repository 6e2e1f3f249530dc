"""The one figure of a queue that a sizing or a sweep aims at."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fluidq.schemas.limits import Limits
from fluidq.schemas.planning import CcdfAt, CcdfAtTime, DelayAbove, Measure, PartFigure
from fluidq.schemas.problem import Location, ProblemError
from fluidq.service.queues.matrix import start_state
from fluidq.service.queues.models import Answer, Queue
from fluidq.service.queues.networks import chosen_part, delay_of
from fluidq.service.queues.routing import Route
from fluidq.solver.errors import (
    FluidError,
    InvalidModelError,
    Notice,
    NoUniqueSolutionError,
    NumericalFailureError,
    UnstableModelError,
)
from fluidq.solver.networks import Network
from fluidq.solver.results import Measures
from fluidq.solver.systems.large.bound_solution import LOWER_BOUNDS
from fluidq.solver.transient.solution import APPROXIMATE, is_doubtful

# Null means infinite for these, so another value may give them; others just do not apply.
_MAY_BE_INFINITE = ("mean", "variance", "mean_delay", "decay_rate")
_EXACT_WITH_BOUNDS = ("offered_rate", "decay_rate")
_NEEDS_FLOWS = "Give inflow and outflow in place of rates"
_NEEDS_BUFFER = "Give the model a finite buffer"
_REMEDIES = {
    "offered_rate": _NEEDS_FLOWS,
    "throughput": _NEEDS_FLOWS,
    "loss_ratio": _NEEDS_FLOWS,
    "mean_delay": _NEEDS_FLOWS,
    "loss_rate": _NEEDS_BUFFER,
    "prob_full": _NEEDS_BUFFER,
}


@dataclass(frozen=True)
class Reading:
    """`measures` is None if the queue has no stationary answer and the figure needs none."""

    figure: float
    measures: Measures | None
    warnings: Sequence[Notice]


class NotApplicableError(InvalidModelError):
    """This kind of model does not have the measure."""


def route_for(measure: Measure | None, method: str, limits: Limits) -> Route:
    """A figure at a time needs the matrix form."""
    if isinstance(measure, CcdfAtTime) and method == "bound":
        detail = "Bounds hold in the long run, not at a given time. Leave out the method."
        raise ProblemError.of("unsupported", detail, ("method",))
    if isinstance(measure, CcdfAtTime) and (measure.class_, measure.node) != (None, None):
        detail = "At a given time only the whole backlog is known. Leave out this, or the time."
        field = "node" if measure.class_ is None else "class"
        raise ProblemError.of("unsupported", detail, ("measure", field))
    return Route(limits, "dense" if isinstance(measure, CcdfAtTime) else method)


def require_safe_side(measure: Measure, *, from_below: bool) -> None:
    """A sizing by bounds must hold a figure on the side that its bound guards."""
    is_lower = measure in LOWER_BOUNDS
    if is_lower != from_below and measure not in _EXACT_WITH_BOUNDS:
        side, field = ("a lower", "at_least") if is_lower else ("an upper", "at_most")
        detail = f"This measure has only {side} bound. Give {field}, or leave out the method."
        raise ProblemError.of("unsupported", detail, ("method",))


def require_effect(measure: Measure, queue: Queue, varied: Location) -> None:
    """A search in a later class or link would find nothing, however far it went."""
    if isinstance(measure, str | CcdfAtTime) or varied[0] not in ("classes", "capacities"):
        return
    if (part := _part_of(measure, queue)) is not None and int(varied[1]) > part:
        raise NotApplicableError(
            "This comes after the class or link that is measured, and has no effect on it. "
            "Vary something ahead of that, or measure this one.",
            ("vary",),
        )


def read_measure(measure: Measure, queue: Queue) -> Reading:
    """The paths of errors start at the model, or with "measure"."""
    if isinstance(measure, CcdfAtTime):
        return _at_time(measure, queue)
    if not isinstance(measure, str) and (part := _part_of(measure, queue)) is not None:
        assert isinstance(queue, Network)
        return _of_part(measure, queue, part)
    answer = queue.solve()
    whole = measure.figure if isinstance(measure, PartFigure) else measure
    if math.isnan(figure := _stationary(whole, queue, answer)):
        raise NumericalFailureError("The measure could not be computed.")
    return Reading(figure, answer.measures, answer.warnings)


def _stationary(measure: str | CcdfAt | DelayAbove, queue: Queue, answer: Answer) -> float:
    if isinstance(measure, CcdfAt):
        return float(answer.curves(np.array([measure.ccdf_at])).ccdf[0])
    if isinstance(measure, DelayAbove):
        return float(queue.delay().ccdf(np.array([measure.delay_above]))[0])
    figure = vars(answer.measures).get(measure)
    if figure is None or math.isinf(figure):
        raise _no_figure(measure, answer)
    return float(figure)


def _part_of(measure: CcdfAt | DelayAbove | PartFigure, queue: Queue) -> int | None:
    try:
        return chosen_part(measure, queue, of_delay=isinstance(measure, DelayAbove))
    except InvalidModelError as error:
        raise NotApplicableError(error.detail, ("measure", *error.path)) from None


def _of_part(measure: CcdfAt | DelayAbove | PartFigure, network: Network, part: int) -> Reading:
    backlog = network.backlog(part)
    if isinstance(measure, DelayAbove):
        delay = delay_of(part, network)
        figure, own = delay.ccdf([measure.delay_above])[0], delay.solution.warnings
    elif isinstance(measure, CcdfAt):
        figure, own = backlog.ccdf([measure.ccdf_at]).values[0], backlog.warnings
    else:
        is_delay = measure.figure == "mean_delay"
        figure, own = network.delay(part).mean if is_delay else getattr(backlog, measure.figure), ()
    try:
        whole = network.solve()
    except (UnstableModelError, NoUniqueSolutionError) as error:
        detail = f"This holds for {backlog.name}, but not all that comes after it is stable."
        notice = Notice("overloaded_later", f"{detail} {error.detail}", error.path)
        return Reading(float(figure), None, [*own, notice])
    return Reading(float(figure), whole.measures, list(dict.fromkeys([*whole.warnings, *own])))


def _no_figure(name: str, answer: Answer) -> InvalidModelError:
    if answer.measures.offered_rate == 0 and name.endswith(("loss_ratio", "mean_delay")):
        return InvalidModelError(f"Nothing is sent, so there is no {name}.")
    has_flows = answer.measures.offered_rate is not None
    remedy = _REMEDIES.get(name)
    if has_flows and remedy == _NEEDS_FLOWS:
        remedy = _NEEDS_BUFFER if name == "loss_ratio" else None
    advice = f"{remedy}, or choose" if remedy else "Choose"
    kind = InvalidModelError if name in _MAY_BE_INFINITE and not remedy else NotApplicableError
    return kind(f"This model has no finite {name}. {advice} another measure.", ("measure",))


def _at_time(measure: CcdfAtTime, queue: Queue) -> Reading:
    try:
        state = start_state(measure.start_state, queue.labels)
        found = queue.transient(
            [measure.time], [measure.ccdf_at], start_level=measure.start_level, start_state=state
        )
    except ProblemError as error:
        raise InvalidModelError(
            error.problem.errors[0].detail, ("measure", "start_state")
        ) from None
    except InvalidModelError as error:
        if error.path[:1] in (("start_level",), ("start_state",)):
            raise InvalidModelError(error.detail, ("measure", *error.path)) from None
        raise
    (figure,), (doubt,) = found.points[0].ccdf, found.points[0].ccdf_error
    # The point's other figures are not reported, so neither is their accuracy.
    warnings = [notice for notice in found.warnings if notice.code != APPROXIMATE]
    if is_doubtful(figure, doubt):
        detail = f"The measure is near a kink or a steep rise, and may be off by {doubt:.0e}."
        warnings.append(Notice(APPROXIMATE, detail))
    try:
        return Reading(float(figure), queue.solve().measures, warnings)
    except FluidError:
        return Reading(float(figure), None, warnings)
