"""The table that pairs each named model's schema with the solver's class of the same fields."""

from collections.abc import Callable
from typing import Any

from fluidq.schemas import named, named_sources, networks, stores
from fluidq.schemas.base import Input, members
from fluidq.schemas.spellings import unboxed
from fluidq.solver import systems
from fluidq.solver.errors import FieldPath, FluidError
from fluidq.solver.networks import (
    StrictPriority,
    Tandem,
    TrafficClass,
    WeightedClass,
    WeightedSharing,
)

_COUNTERPARTS: dict[type[Input], Callable[..., Any]] = {
    named.Multiplexer: systems.Multiplexer,
    named.SpacePriority: systems.SpacePriority,
    named.Shaper: systems.Shaper,
    named.Tcp: systems.Tcp,
    stores.Store: systems.Store,
    stores.Policer: systems.Policer,
    named.EarlyDrop: systems.EarlyDrop,
    named.Autoscaler: systems.Autoscaler,
    named.Step: systems.Step,
    networks.StrictPriority: StrictPriority,
    networks.TrafficClass: TrafficClass,
    networks.WeightedSharing: WeightedSharing,
    networks.WeightedClass: WeightedClass,
    networks.Tandem: Tandem,
    named_sources.OnOffSource: systems.OnOff,
    named_sources.MarkovSource: systems.MarkovSource,
    named_sources.BirthDeathSource: systems.BirthDeath,
    named_sources.ConstantSource: systems.Constant,
    named_sources.SessionSource: systems.Sessions,
    named_sources.Exponential: lambda mean: mean,
    named_sources.MeanAndCv: systems.MeanAndCv,
    named_sources.Erlang: systems.Erlang,
    named_sources.Hyperexponential: systems.Hyperexponential,
    named_sources.PhaseType: systems.PhaseType,
    named_sources.Lomax: systems.Lomax,
}
_TAGS = ("type", "distribution")
_PER_STATE = ("rates", "low_priority_rates")


def to_solver(value: Any, path: FieldPath) -> Any:
    """The solver's counterpart of the value at `path` in a model."""
    if isinstance(value, list) and value and isinstance(value[0], Input | systems.Source):
        return [to_solver(item, (*path, index)) for index, item in enumerate(value)]
    if not isinstance(value, Input):
        return unboxed(value) if path[-1] in _PER_STATE else value
    given = (
        (name, item) for name, item in vars(value).items() if item is not None and name not in _TAGS
    )
    fields = {
        name: item if type(item) is float else to_solver(item, (*path, name))
        for name, item in given
    }
    try:
        return _COUNTERPARTS[type(value)](**fields)
    except FluidError as error:
        raise type(error)(error.detail, (*path, *error.path)) from None


def from_solver(value: Any) -> dict[str, Any] | None:
    """The fields of a solver's named model, source or period; None for any other object."""
    schema = next((each for each, kind in _COUNTERPARTS.items() if kind is type(value)), None)
    if schema is None:
        return None
    return {
        name: next(members(field.annotation)).__args__[0] if name in _TAGS else getattr(value, name)
        for name, field in schema.model_fields.items()
    }
