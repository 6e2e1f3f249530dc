"""Queues in the terms of their applications: sources, links, buckets and windows.

>>> link = Multiplexer([OnOff(peak_rate=2, on=0.5, off=1)], capacity=1)
>>> round(link.solve().measures.prob_empty, 12)
0.333333333333
"""

from solver.systems.multiplexer import Multiplexer
from solver.systems.periods import Erlang, Hyperexponential, Lomax, PhaseType
from solver.systems.shaper import Shaper
from solver.systems.solution import ClassLoss, PriorityClasses, SystemMeasures, SystemSolution
from solver.systems.sources import BirthDeath, MarkovSource, OnOff, Source
from solver.systems.space_priority import SpacePriority
from solver.systems.system import System
from solver.systems.tcp import Tcp

__all__ = [
    "BirthDeath",
    "ClassLoss",
    "Erlang",
    "Hyperexponential",
    "Lomax",
    "MarkovSource",
    "Multiplexer",
    "OnOff",
    "PhaseType",
    "PriorityClasses",
    "Shaper",
    "Source",
    "SpacePriority",
    "System",
    "SystemMeasures",
    "SystemSolution",
    "Tcp",
]
