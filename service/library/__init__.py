"""Every operation as a function that runs in the caller's process. `fluidq` exports them.

This file loads the solver alone, which is all that `solve` needs for a `FluidModel`.
"""

from typing import TYPE_CHECKING, Any, Unpack, overload

from fluidq import solver

if TYPE_CHECKING:
    from fluidq.schemas.solve import SolveResponse
    from fluidq.service.client.requests import Model, SolveFields


class FluidWarning(UserWarning):
    """One of an answer's `warnings`, with its `code`."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code, self.detail = code, detail

    def __str__(self) -> str:
        return f"{self.code}: {self.detail}"


@overload
def solve(model: solver.FluidModel) -> solver.Solution: ...  # type: ignore[overload-overlap]
@overload
def solve(model: "Model", **fields: Unpack["SolveFields"]) -> "SolveResponse": ...
def solve(model: Any, **fields: Any) -> "solver.Solution | SolveResponse":
    """The stationary distribution. A `FluidModel` alone gives the solver's own `Solution`."""
    if isinstance(model, solver.FluidModel) and not fields:
        return solver.solve(model)
    from fluidq.service.library import functions

    return functions.solve(model, **fields)
