"""Markov-modulated fluid queues: models in, result objects out.

>>> from fluidq.solver import FluidModel, solve
>>> round(solve(FluidModel([[-1, 1], [3, -3]], [-1, 1])).measures.mean, 12)
0.25

What this module and its `systems`, `networks`, `passage`, `delay`, `returns`, `transient`,
`output` and `planning` export is public.
"""

from fluidq.solver.errors import (
    FluidError,
    InvalidModelError,
    Notice,
    NoUniqueSolutionError,
    NumericalFailureError,
    TargetUnreachableError,
    TooLargeError,
    UnstableModelError,
    UnsupportedError,
)
from fluidq.solver.model import Boundary, Direction, FluidModel, Threshold, VarianceJump
from fluidq.solver.results import (
    Curves,
    Diagnostics,
    Mass,
    Measures,
    RegimeDensity,
    Stability,
    StateCurves,
    Term,
)
from fluidq.solver.stationary.buffers import solve_buffers
from fluidq.solver.stationary.solution import Solution, solve
from fluidq.solver.stationary.stability import assess

VERSION = "5"
"""Part of every cache key: raise it with any change that alters an answer."""

__all__ = [
    "VERSION",
    "Boundary",
    "Curves",
    "Diagnostics",
    "Direction",
    "FluidError",
    "FluidModel",
    "InvalidModelError",
    "Mass",
    "Measures",
    "NoUniqueSolutionError",
    "Notice",
    "NumericalFailureError",
    "RegimeDensity",
    "Solution",
    "Stability",
    "StateCurves",
    "TargetUnreachableError",
    "Term",
    "Threshold",
    "TooLargeError",
    "UnstableModelError",
    "UnsupportedError",
    "VarianceJump",
    "assess",
    "solve",
    "solve_buffers",
]

if __name__ == "solver":  # A checkout's folder, imported under its old name.
    from fluidq.old_names import redirect

    redirect(__name__)
