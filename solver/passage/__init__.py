"""Passage times: which of two levels is hit first, and when.

>>> from fluidq.solver import FluidModel
>>> from fluidq.solver.passage import passage
>>> busy_period = passage(FluidModel([[-1, 1], [2, -2]], [-1, 1]), 0, 1, lower=0)
>>> round(busy_period.mean_time, 12)
2.0
"""

from fluidq.solver.passage.first_passage import Atom, Passage, passage

__all__ = ["Atom", "Passage", "passage"]
