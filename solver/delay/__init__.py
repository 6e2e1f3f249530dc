"""How long an admitted drop of fluid waits."""

from fluidq.solver.delay.solution import Delay, delay

__all__ = ["Delay", "delay"]
