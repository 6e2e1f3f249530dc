"""What leaves a queue: the distribution of its rate, and the busy and idle periods.

>>> from fluidq.solver import FluidModel
>>> from fluidq.solver.output import output
>>> link = output(FluidModel([[-1, 1], [3, -3]], inflow=[0, 2], outflow=1))
>>> round(link.busy_period.mean, 12), round(link.idle_period.mean, 12)
(1.0, 1.0)
"""

from fluidq.solver.output.departures import Output, output
from fluidq.solver.output.periods import Period
from fluidq.solver.output.rates import OutputRate

__all__ = ["Output", "OutputRate", "Period", "output"]
