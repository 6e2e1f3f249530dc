"""Markov-modulated fluid queues: a solver, and a client for the service.

Each name is imported when it is first used, so the client loads no scipy and the solver no httpx.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

# An editable install from a zip or on Windows has no links to the source folders beside this one.
if not Path(__path__[0], "solver").is_dir():
    __path__.append(str(Path(__path__[0]).parent))

if TYPE_CHECKING:
    from fluidq.service.client import Client, ProblemError, as_trace
    from fluidq.solver import FluidError, FluidModel, Threshold, solve
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'fluidq' has no attribute {name!r}")
        home = "service.client" if name in ("Client", "ProblemError", "as_trace") else "solver"
        return getattr(import_module(f"fluidq.{home}"), name)

    def __dir__() -> list[str]:
        return [*globals(), *__all__]


__all__ = ["Client", "FluidError", "FluidModel", "ProblemError", "Threshold", "as_trace", "solve"]
