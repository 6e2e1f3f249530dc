"""From a named model on the wire to the solver's system, whose fields have the same names."""

from collections.abc import Callable
from typing import Any

from fluidq.schemas import named, named_sources, networks
from fluidq.schemas.base import Input
from fluidq.schemas.limits import Limits
from fluidq.schemas.spellings import unboxed
from fluidq.solver import systems
from fluidq.solver.errors import FieldPath, FluidError
from fluidq.solver.networks import Network, StrictPriority, Tandem, TrafficClass

_COUNTERPARTS: dict[type[Input], Callable[..., Any]] = {
    named.Multiplexer: systems.Multiplexer,
    named.SpacePriority: systems.SpacePriority,
    named.Shaper: systems.Shaper,
    named.Tcp: systems.Tcp,
    networks.StrictPriority: StrictPriority,
    networks.TrafficClass: TrafficClass,
    networks.Tandem: Tandem,
    named_sources.OnOffSource: systems.OnOff,
    named_sources.MarkovSource: systems.MarkovSource,
    named_sources.BirthDeathSource: systems.BirthDeath,
    named_sources.ConstantSource: systems.Constant,
    named_sources.Exponential: lambda mean: mean,
    named_sources.MeanAndCv: systems.MeanAndCv,
    named_sources.Erlang: systems.Erlang,
    named_sources.Hyperexponential: systems.Hyperexponential,
    named_sources.PhaseType: systems.PhaseType,
    named_sources.Lomax: systems.Lomax,
}
_TAGS = ("type", "distribution")
_PER_STATE = ("rates", "low_priority_rates")


def build_system(model: named.NamedModel | networks.NetworkModel, limits: Limits) -> systems.System:
    """The checked system. Its size is held against the limits before any of it is built."""
    system: systems.System = to_solver(model, ())
    check_system(system, limits)
    return system


def check_system(system: systems.System, limits: Limits) -> None:
    """Refuses a system whose matrix form would pass the limits."""
    regimes = 2 if isinstance(system, systems.SpacePriority) else 1
    remedy = "Use fewer sources, phases or windows"
    if isinstance(system, Network):
        remedy = "Use fewer sources or phases, ask a multiplexer for the whole backlog"
    limits.check_model(system.size, regimes, remedy=remedy)
    if isinstance(system, Network):
        what = f"matrix entries ({len(system.names):,} backlogs × {system.size:,}² states)"
        cells, remedy = len(system.names) * system.size**2, "Use fewer states, classes or links"
        limits.check("max_cells", cells, what, remedy, ("model",))


def to_solver(value: Any, path: FieldPath) -> Any:
    if path[-1:] in (("sources",), ("classes",)):
        return [to_solver(source, (*path, index)) for index, source in enumerate(value)]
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
