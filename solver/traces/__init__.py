"""Measured traffic: the queue replayed on a trace, and a Markov source fitted to it.

>>> replay(Trace([3, 0, 1, 0], 1.0), capacity=1, buffer=1).loss_ratio
0.25
"""

from fluidq.solver.traces.checks import Check
from fluidq.solver.traces.fitting import DEFAULT_STATES, Fit, fit
from fluidq.solver.traces.queue import Replay, replay
from fluidq.solver.traces.sharing import Sharing
from fluidq.solver.traces.sizing import rarest_loss, replay_buffer, replay_capacity
from fluidq.solver.traces.trace import Trace

__all__ = [
    "DEFAULT_STATES",
    "Check",
    "Fit",
    "Replay",
    "Sharing",
    "Trace",
    "fit",
    "rarest_loss",
    "replay",
    "replay_buffer",
    "replay_capacity",
]
