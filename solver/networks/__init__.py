"""Several backlogs that share traffic: links in series, and classes by priority or by weight.

>>> from fluidq.solver.systems import OnOff
>>> path = Tandem([OnOff(peak_rate=4, on=1, off=4)], capacities=[2, 1.2])
>>> [round(link.mean, 9) for link in path.solve().backlogs]
[1.066666667, 3.413333333]
"""

from fluidq.solver.networks.backlog import Backlog
from fluidq.solver.networks.network import Network, NetworkSolution
from fluidq.solver.networks.strict_priority import StrictPriority, TrafficClass
from fluidq.solver.networks.tandem import Tandem
from fluidq.solver.networks.weighted_sharing import WeightedClass, WeightedSharing

__all__ = [
    "Backlog",
    "Network",
    "NetworkSolution",
    "StrictPriority",
    "Tandem",
    "TrafficClass",
    "WeightedClass",
    "WeightedSharing",
]
