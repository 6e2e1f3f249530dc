"""The one figure of a queue that a sizing or a sweep aims at."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from fluidq.schemas.measure_forms import (
    CcdfAt,
    CcdfAtTime,
    DelayAbove,
    Measure,
    PartFigure,
    figure_of,
)
from fluidq.schemas.measures import MEASURES, NEEDS_FLOWS
from fluidq.schemas.models import AnyModel, Target
from fluidq.schemas.problem import Location, ProblemError
from fluidq.service.queues.matrix import start_state
from fluidq.service.queues.parts import chosen_part
from fluidq.service.queues.protocols import Distribution, Queue
from fluidq.solver.delay import Delay
from fluidq.solver.errors import (
    FluidError,
    InvalidModelError,
    Notice,
    NoUniqueSolutionError,
    NumericalFailureError,
    UnstableModelError,
)
from fluidq.solver.linalg.laplace_inversion import is_imprecise
from fluidq.solver.results import Measures
from fluidq.solver.transient.level_at_times import APPROXIMATE


@dataclass(frozen=True)
class Reading:
    """`measures` is None if the queue has no stationary answer and the figure needs none.

    `error` is the figure's estimated relative error, and 0 where only rounding limits it.
    """

    figure: float
    measures: Measures | None
    warnings: Sequence[Notice]
    error: float = 0.0


class NotApplicableError(InvalidModelError):
    """This kind of model does not have the measure."""


def check_targets(targets: Iterable[Target], model: AnyModel, method: str) -> str:
    """Refuses what no value would mend, before any solve. Gives the method for the route."""
    route = method
    for measure, at, _ in targets:
        if isinstance(measure, CcdfAtTime):
            _check_at_time(measure, method, (*at, "measure"))
            route = "dense"  # A figure at a given time needs the matrix form.
        elif isinstance(measure, PartFigure) and measure.source is not None:
            _check_source(measure.source, model, (*at, "measure", "source"))
    return route


def _check_at_time(measure: CcdfAtTime, method: str, at: Location) -> None:
    if method == "bound":
        detail = "Bounds hold in the long run, not at a given time. Leave out the method."
        raise ProblemError.of("unsupported", detail, ("method",))
    if (measure.class_, measure.node) != (None, None):
        detail = "At a given time only the whole backlog is known. Leave out this, or the time."
        field = "node" if measure.class_ is None else "class"
        raise ProblemError.of("unsupported", detail, (*at, field))


def _check_source(index: int, model: AnyModel, at: Location) -> None:
    if model.type != "multiplexer":
        detail = "Only a multiplexer gives the loss of each source. Leave out source."
    elif index not in range(count := len(model.sources)):
        detail = (
            f"There is no source {index}: sources has {count} entries, counted from 0. "
            "Give the index of one."
        )
    else:
        return
    raise ProblemError.of("invalid_model", detail, at)


@contextmanager
def fields_at(at: Location, *names: str) -> Iterator[None]:
    """Moves the errors about these fields to the object `at` this place in the request."""
    try:
        yield
    except FluidError as error:
        if at and error.path and error.path[0] in names:
            raise type(error)(error.detail, (*at, *error.path)) from None
        raise


def require_safe_side(measure: Measure, *, from_below: bool) -> None:
    """A sizing by bounds must hold a figure on the side that its bound guards."""
    bounded = MEASURES[name].bounded if (name := figure_of(measure)) else "above"
    if bounded == ("above" if from_below else "below"):
        side, field = ("an upper", "at_most") if from_below else ("a lower", "at_least")
        detail = f"This measure has only {side} bound. Give {field}, or leave out the method."
        raise ProblemError.of("unsupported", detail, ("method",))


def require_effect(measures: Sequence[Measure], queue: Queue, varied: Sequence[Location]) -> None:
    """Under strict priority or in a tandem, varying a later class or link would find nothing."""

    def is_later(path: Location, measure: Measure) -> bool:
        if isinstance(measure, str | CcdfAtTime) or path[0] not in ("classes", "capacities"):
            return False
        return (part := _part_of(measure, queue)) is not None and int(path[1]) > part

    if all(is_later(path, each) for path in varied for each in measures):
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
    own: Sequence[Notice] = ()
    answer, error = queue.solve(), 0.0
    if isinstance(measure, DelayAbove):
        figure, own, error = _delay_tail(queue.delay(), measure.delay_above)
    else:
        figure = _stationary(measure, queue, answer)
    if math.isnan(figure):
        raise NumericalFailureError("The measure could not be computed.")
    warnings = [*dict.fromkeys([*answer.warnings, *own])]
    error = max(error, answer.diagnostics.error_estimate or 0.0)
    return Reading(figure, answer.measures, warnings, error)


def _delay_tail(delay: Delay, time: float) -> tuple[float, tuple[Notice, ...], float]:
    """P(delay > time), its warnings, and its relative error."""
    figure = float(delay.ccdf([time])[0])
    if (errors := delay.errors([time])) is not None:
        error = float(errors[0]) / figure if figure else 0.0
    else:
        error = delay.solution.diagnostics.error_estimate or 0.0
    return figure, delay.solution.warnings, error


def _stationary(measure: str | CcdfAt | PartFigure, queue: Queue, answer: Distribution) -> float:
    if isinstance(measure, PartFigure):
        if measure.source is not None:
            return _of_source(measure.figure, measure.source, queue, answer)
        measure = measure.figure
    if isinstance(measure, CcdfAt):
        return float(answer.curves(np.array([measure.ccdf_at])).ccdf[0])
    figure = vars(answer.measures).get(measure)
    if figure is None or math.isinf(figure):
        raise _no_figure(measure, answer)
    return float(figure)


def _of_source(name: str, index: int, queue: Queue, answer: Distribution) -> float:
    if (losses := queue.by_source()) is None:
        detail = "With a variance, no loss belongs to one source. Leave out one or the other."
        raise NotApplicableError(detail, ("measure", "source"))
    if losses[index].loss_rate is None and name != "offered_rate":
        raise _no_figure(name, answer)
    # A source that sends nothing loses nothing, so a region reaches the axis where its count is 0.
    return float(getattr(losses[index], name) or 0.0)


def _part_of(measure: CcdfAt | DelayAbove | PartFigure, queue: Queue) -> int | None:
    try:
        return chosen_part(measure, queue, of_delay=isinstance(measure, DelayAbove))
    except InvalidModelError as error:
        raise NotApplicableError(error.detail, ("measure", *error.path)) from None


def _of_part(measure: CcdfAt | DelayAbove | PartFigure, network: Queue, part: int) -> Reading:
    backlog = network.backlog(part)
    if isinstance(measure, DelayAbove):
        figure, own, error = _delay_tail(network.delay(part), measure.delay_above)
    elif isinstance(measure, CcdfAt):
        figure, own = backlog.ccdf([measure.ccdf_at]).values[0], backlog.warnings
        error = backlog.error
    else:
        if (figure := getattr(backlog, measure.figure)) is None:
            detail = f"No fluid passes through {backlog.name}, so it has no delay. Give it some."
            raise InvalidModelError(detail, ("classes" if network.part == "class" else "sources",))
        own, error = backlog.warnings, backlog.error
    try:
        whole = network.solve()
    except (UnstableModelError, NoUniqueSolutionError) as fault:
        detail = f"This holds for {backlog.name}, but not all that comes after it is stable."
        notice = Notice("overloaded_later", f"{detail} {fault.detail}", fault.path)
        return Reading(float(figure), None, [*own, notice], error)
    return Reading(float(figure), whole.measures, [*dict.fromkeys([*whole.warnings, *own])], error)


def _no_figure(name: str, answer: Distribution) -> InvalidModelError:
    if answer.measures.offered_rate == 0 and name.endswith(("loss_ratio", "mean_delay")):
        return InvalidModelError(f"Nothing is sent, so there is no {name}.")
    if any(notice.code == "noise_dominates" for notice in answer.warnings):
        detail = f"Noise loses more than is offered, so there is no {name}. Lower the variance."
        return InvalidModelError(detail)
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
    if is_imprecise(figure, off_by):
        detail = f"The measure is near a kink or a steep rise, and may be off by {off_by:.0e}."
        warnings.append(Notice(APPROXIMATE, detail))
    share = float(off_by / figure) if figure else 0.0
    try:
        return Reading(float(figure), queue.solve().measures, warnings, share)
    except FluidError:
        return Reading(float(figure), None, warnings, share)
