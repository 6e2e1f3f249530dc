"""Queues in the terms of their applications: sources, links, buckets and windows.

>>> link = Multiplexer([OnOff(peak_rate=2, on=0.5, off=1)], capacity=1)
>>> round(link.solve().measures.prob_empty, 12)
0.333333333333
"""

from fluidq.solver.sources.periods import Erlang, Hyperexponential, Lomax, MeanAndCv, PhaseType
from fluidq.solver.sources.sessions import Sessions
from fluidq.solver.sources.source_classes import BirthDeath, Constant, MarkovSource, OnOff, Source
from fluidq.solver.systems.autoscaler import Autoscaler, Step
from fluidq.solver.systems.multiplexer import EarlyDrop, Multiplexer
from fluidq.solver.systems.shaper.shaper import Shaper
from fluidq.solver.systems.solution import (
    ClassLoss,
    PriorityClasses,
    SystemMeasures,
    SystemSolution,
)
from fluidq.solver.systems.space_priority import SpacePriority
from fluidq.solver.systems.store import Policer, Store
from fluidq.solver.systems.system import System
from fluidq.solver.systems.tcp import Tcp

__all__ = [
    "Autoscaler",
    "BirthDeath",
    "ClassLoss",
    "Constant",
    "EarlyDrop",
    "Erlang",
    "Hyperexponential",
    "Lomax",
    "MarkovSource",
    "MeanAndCv",
    "Multiplexer",
    "OnOff",
    "PhaseType",
    "Policer",
    "PriorityClasses",
    "Sessions",
    "Shaper",
    "Source",
    "SpacePriority",
    "Step",
    "Store",
    "System",
    "SystemMeasures",
    "SystemSolution",
    "Tcp",
]
