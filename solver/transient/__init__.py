"""The distribution of the level at given times, from a given start.

>>> from fluidq.solver import FluidModel
>>> from fluidq.solver.transient import transient
>>> model = FluidModel([[-1, 1], [2, -2]], [-1, 1])
>>> round(transient(model, [5], [2], start_state=0).points[0].mean, 6)
0.502345
"""

from fluidq.solver.transient.level_at_times import Transient, TransientPoint, transient

__all__ = ["Transient", "TransientPoint", "transient"]
