"""Sizing: the value of one parameter at which a measure just meets a bound."""

from fluidq.solver.planning.search import dimension
from fluidq.solver.planning.verdict import BoundNotMetError, Sizing

__all__ = ["BoundNotMetError", "Sizing", "dimension"]
