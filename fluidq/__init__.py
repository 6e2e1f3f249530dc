"""Markov-modulated fluid queues: each operation of the service as a function, and a client for it.

>>> size("uplink.csv", buffer="50 ms", loss_ratio=1e-3).value  # doctest: +SKIP

Each name is imported when it is first used, so the client loads no scipy and the solver no httpx.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

# An editable install from a zip or on Windows has no links to the source folders beside this one.
if not Path(__path__[0], "solver").is_dir():
    __path__.append(str(Path(__path__[0]).parent))

_HOMES = {
    "service.client": ("Client", "ProblemError", "as_trace"),
    "solver": ("FluidError", "FluidModel", "Threshold"),
    "service.library": ("FluidWarning", "solve"),
}

if TYPE_CHECKING:
    from fluidq.service.client import Client, ProblemError, as_trace
    from fluidq.service.library import FluidWarning, solve
    from fluidq.service.library.functions import (
        batch,
        delay,
        dimension,
        first_return,
        fit,
        output,
        passage,
        rank,
        replay,
        sensitivity,
        size,
        sweep,
        trace,
        transient,
        validate,
    )
    from fluidq.solver import FluidError, FluidModel, Threshold

    __version__: str
else:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("fluidq")
        if name not in __all__:
            raise AttributeError(f"module 'fluidq' has no attribute {name!r}")
        homes = (home for home, names in _HOMES.items() if name in names)
        return getattr(import_module(f"fluidq.{next(homes, 'service.library.functions')}"), name)

    def __dir__() -> list[str]:
        return [*globals(), *__all__, "__version__"]


__all__ = [
    "Client",
    "FluidError",
    "FluidModel",
    "FluidWarning",
    "ProblemError",
    "Threshold",
    "as_trace",
    "batch",
    "delay",
    "dimension",
    "first_return",
    "fit",
    "output",
    "passage",
    "rank",
    "replay",
    "sensitivity",
    "size",
    "solve",
    "sweep",
    "trace",
    "transient",
    "validate",
]
