"""First returns to the starting level: the matrix Ψ, by three methods."""

from fluidq.solver.returns.first_returns import Drift, FirstReturn, ReturnMethod, first_return

__all__ = ["Drift", "FirstReturn", "ReturnMethod", "first_return"]
