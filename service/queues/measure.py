"""The one figure of a queue that a sizing or a sweep aims at."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fluidq.schemas.measures import MEASURES, NEEDS_FLOWS
from fluidq.schemas.planning import CcdfAt, CcdfAtTime, DelayAbove, Measure, PartFigure
from fluidq.schemas.problem import Location, ProblemError
from fluidq.service.queues.matrix import start_state
from fluidq.service.queues.parts import chosen_part
from fluidq.service.queues.protocols import Distribution, Queue
from fluidq.solver.errors import (
    FluidError,
    InvalidModelError,
    Notice,
    NoUniqueSolutionError,
    NumericalFailureError,
    UnstableModelError,
)
from fluidq.solver.results import Measures
from fluidq.solver.transient.solution import APPROXIMATE, is_doubtful


@dataclass(frozen=True)
class Reading:
    """`measures` is None if the queue has no stationary answer and the figure needs none."""

    figure: float
    measures: Measures | None
    warnings: Sequence[Notice]


class NotApplicableError(InvalidModelError):
    """This kind of model does not have the measure."""


def method_for(measure: Measure | None, method: str) -> str:
    """The route's method: a figure at a given time needs the matrix form."""
    if not isinstance(measure, CcdfAtTime):
        return method
    if method == "bound":
        detail = "Bounds hold in the long run, not at a given time. Leave out the method."
        raise ProblemError.of("unsupported", detail, ("method",))
    if (measure.class_, measure.node) != (None, None):
        detail = "At a given time only the whole backlog is known. Leave out this, or the time."
        field = "node" if measure.class_ is None else "class"
        raise ProblemError.of("unsupported", detail, ("measure", field))
    return "dense"


def require_safe_side(measure: Measure, *, from_below: bool) -> None:
    """A sizing by bounds must hold a figure on the side that its bound guards."""
    bounded = MEASURES[measure].bounded if isinstance(measure, str) else "above"
    if bounded == ("above" if from_below else "below"):
        side, field = ("an upper", "at_most") if from_below else ("a lower", "at_least")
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
        return _of_part(measure, queue, part)
    answer = queue.solve()
    whole = measure.figure if isinstance(measure, PartFigure) else measure
    if math.isnan(figure := _stationary(whole, queue, answer)):
        raise NumericalFailureError("The measure could not be computed.")
    return Reading(figure, answer.measures, answer.warnings)


def _stationary(measure: str | CcdfAt | DelayAbove, queue: Queue, answer: Distribution) -> float:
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


def _of_part(measure: CcdfAt | DelayAbove | PartFigure, network: Queue, part: int) -> Reading:
    backlog = network.backlog(part)
    if isinstance(measure, DelayAbove):
        delay = network.delay(part)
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


def _no_figure(name: str, answer: Distribution) -> InvalidModelError:
    if answer.measures.offered_rate == 0 and name.endswith(("loss_ratio", "mean_delay")):
        return InvalidModelError(f"Nothing is sent, so there is no {name}.")
    row, has_flows = MEASURES[name], answer.measures.offered_rate is not None
    remedy = next((need for need in row.needs if not (has_flows and need == NEEDS_FLOWS)), None)
    advice = f"{remedy}, or choose" if remedy else "Choose"
    # Another value may make an infinite figure finite, but cannot make a figure apply.
    kind = InvalidModelError if row.may_be_infinite and not remedy else NotApplicableError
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
    (figure,), (off_by,) = found.points[0].ccdf, found.points[0].ccdf_error
    # The point's other figures are not reported, so neither is their accuracy.
    warnings = [notice for notice in found.warnings if notice.code != APPROXIMATE]
    if is_doubtful(figure, off_by):
        detail = f"The measure is near a kink or a steep rise, and may be off by {off_by:.0e}."
        warnings.append(Notice(APPROXIMATE, detail))
    try:
        return Reading(float(figure), queue.solve().measures, warnings)
    except FluidError:
        return Reading(float(figure), None, warnings)
