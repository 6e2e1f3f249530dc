"""How long and how soon: first returns, passage times and delays.

>>> from solver import FluidModel
>>> from solver.passage import passage
>>> busy_period = passage(FluidModel([[-1, 1], [2, -2]], [-1, 1]), 0, 1, lower=0)
>>> round(busy_period.mean_time, 12)
2.0
"""

from solver.passage.delays import Delay, delay
from solver.passage.passages import Atom, Passage, passage
from solver.passage.returns import Drift, FirstReturn, ReturnMethod, first_return

__all__ = [
    "Atom",
    "Delay",
    "Drift",
    "FirstReturn",
    "Passage",
    "ReturnMethod",
    "delay",
    "first_return",
    "passage",
]
