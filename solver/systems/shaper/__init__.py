"""The spacer, the leaky bucket and the two-level shaper."""

from fluidq.solver.systems.shaper.shaper import Shaper

__all__ = ["Shaper"]
