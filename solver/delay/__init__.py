"""How long an admitted drop of fluid waits."""

from fluidq.solver.delay.fifo_delay import Delay, delay

__all__ = ["Delay", "delay"]
