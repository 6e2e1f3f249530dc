"""Sizing: the value of one parameter at which a measure just meets a bound."""

from solver.planning.search import dimension
from solver.planning.verdict import BoundNotMetError, Sizing

__all__ = ["BoundNotMetError", "Sizing", "dimension"]
