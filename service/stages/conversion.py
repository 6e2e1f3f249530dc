"""Brings all numbers of a request into one system of units. The solver never sees a unit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NoReturn

from fluidq.schemas.measures import DIMENSIONS
from fluidq.schemas.models import ModelRequest
from fluidq.schemas.planning import figure_of
from fluidq.schemas.problem import Location, ProblemError, pointer
from fluidq.schemas.quantities import Quantity
from fluidq.schemas.request import Request, Units
from fluidq.schemas.request_tree import map_numbers
from fluidq.schemas.sizing import SizingFields
from fluidq.schemas.traces import Trace
from fluidq.schemas.units import AMOUNT, PLAIN, TIME, Dimension, read_unit
from fluidq.service.queues.capacity import constant_capacity, is_level
from fluidq.service.queues.parameter import Parameter
from fluidq.service.stages.unit_system import UnitSystem
from fluidq.service.traces import Samples


@dataclass(frozen=True)
class _Number:
    value: float
    at: Location
    dimension: Dimension | None
    may_be_time: bool = False


def unit_system(request: Request, traces: Mapping[Location, Samples]) -> UnitSystem:
    """The units of the answer. Refuses a number whose meaning would have to be guessed."""
    numbers, given = _numbers(request), request.units or Units()
    quantities = [each for each in numbers if isinstance(each.value, Quantity)]
    for each in quantities:
        _check_dimension(each)
    bases: dict[Location, str | None] = {}
    if given.amount:
        bases["units", "amount"] = read_unit(given.amount).base
    bases |= {each.at: each.value.unit.base for each in numbers if isinstance(each.value, Quantity)}
    bases |= {(*at, "unit"): samples.base for at, samples in traces.items()}
    base = _common_base({at: name for at, name in bases.items() if name})
    if not (base or quantities or request.units):
        return UnitSystem()
    if request.units is None:
        for each in numbers:
            if (
                each.value
                and each.dimension not in (None, PLAIN)
                and not isinstance(each.value, Quantity)
            ):
                _refuse(
                    f"{each.value:g} has no unit, while others in this request have one. Give "
                    f"{each.dimension}, or say in units what plain numbers are in.",
                    each.at,
                )
    for at, samples in traces.items():
        if base and not samples.base and not given.amount:
            detail = "This trace's values have no unit, while others have one. Give it, such as B."
            _refuse(detail, (*at, "unit"))
    return UnitSystem(given.amount or base, given.time or "s")


def in_units(request: Request, source: UnitSystem, target: UnitSystem) -> tuple[Any, UnitSystem]:
    """The request with plain numbers in `target`, and that with the levels given as times.

    Numbers that were plain are in `source`. Each is rounded once, so two spellings of one
    quantity give the same float.
    """
    numbers = {each.at: each for each in _numbers(request)}
    exact = {at: _exact(each, source) for at, each in numbers.items()}
    times = {at: exact[at] for at, each in numbers.items() if _is_drain_time(each)}
    if times:
        capacity = constant_capacity(map_numbers(request, lambda v, at, _: exact.get(at, v)))
        if isinstance(request, SizingFields) and request.sought == "capacity":
            capacity = 1  # Until it is found, the buffer is known only by its drain time.
        if capacity is None:
            detail = "A time stands for an amount only at one constant capacity. Give an amount."
            _refuse(detail, next(iter(times)))
        exact |= {at: time * Fraction(capacity) for at, time in times.items()}

    def convert(value: Any, at: Location, _: Dimension | None) -> Any:
        if isinstance(value, Trace):
            return value
        try:
            return float(exact[at] / target.size(numbers[at].dimension or PLAIN))
        except OverflowError:
            _refuse("This is beyond the range of numbers. Choose larger units.", at)

    drains = {
        _in_model(at): float(t / target.size(TIME))
        for at, t in times.items()
        if is_level(_in_model(at))
    }
    given = {at: float(t / target.size(TIME)) for at, t in times.items()}
    return map_numbers(request, convert), replace(target, drain_times=drains, given_times=given)


def _numbers(request: Request) -> list[_Number]:
    found = []

    def note(value: Any, at: Location, dimension: Dimension | None) -> None:
        if isinstance(value, Trace):
            if value.interval:
                found.append(_Number(value.interval, (*at, "interval"), TIME))
        elif dimension == PLAIN:
            place = next(place for place in open_fields if at[: len(place)] == place)
            found.append(_Number(value, at, *open_fields[place]))
        else:
            found.append(_Number(value, at, dimension, is_level(_in_model(at))))

    open_fields = _open_fields(request)
    map_numbers(request, note)
    return found


def _open_fields(request: Request) -> dict[Location, tuple[Dimension | None, bool]]:
    """The fields whose dimension follows from what is varied or measured, and may be a time."""
    found: dict[Location, tuple[Dimension | None, bool]] = {}
    if isinstance(request, ModelRequest):
        for variation in request.variations:
            parameter = Parameter.find(
                request.model, variation.vary, at=(*variation.at[:-1], "vary")
            )
            found[variation.at] = parameter.dimension, is_level(parameter.path)
        for target in request.targets:
            dimension = DIMENSIONS.get(figure_of(target.measure) or "")
            found |= {(*target.at, name): (dimension, False) for name in ("at_most", "at_least")}
    if isinstance(request, SizingFields):
        found["steps",] = found["current",] = request.dimension, request.sought == "buffer"
    return found


def _in_model(at: Location) -> Location:
    return at[1:] if at[0] == "model" else at


def _is_drain_time(number: _Number) -> bool:
    value = number.value
    return number.may_be_time and isinstance(value, Quantity) and value.unit.dimension == TIME


def _exact(number: _Number, source: UnitSystem) -> Fraction:
    if isinstance(number.value, Quantity):
        return number.value.exact
    # The decimal that was typed, so that 0.1 kB and "100 B" are the same.
    return Fraction(repr(number.value)) * source.size(number.dimension or PLAIN)


def _check_dimension(number: _Number) -> None:
    assert isinstance(number.value, Quantity)
    found, wanted = number.value.unit.dimension, number.dimension or PLAIN
    if found != wanted and not _is_drain_time(number):
        also = f", or {TIME}" if number.may_be_time and wanted == AMOUNT else ""
        _refuse(
            f"The unit makes this {str(found).partition(',')[0]}. Give {wanted}{also}.", number.at
        )


def _common_base(bases: Mapping[Location, str]) -> str | None:
    """What most amounts measure: data, energy, volume or one kind of thing."""
    names = list(bases.values())
    usual = max(dict.fromkeys(names), key=names.count, default=None)
    for at, name in bases.items():
        if name != usual:
            other = pointer(next(place for place, each in bases.items() if each == usual))
            detail = f"This is measured in {name}, but {other} in {usual}. Use one kind of amount."
            _refuse(detail, at)
    return usual


def _refuse(detail: str, at: Location) -> NoReturn:
    raise ProblemError.of("invalid_model", detail, at)
