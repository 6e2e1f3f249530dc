"""Named models, run once on measured traffic. The answer is exact within each interval.

Each kind of model registers its replay with `run`, in the file of its family.
"""

from fluidq.solver.replay import autoscaler, links, networks, stores, weighted_sharing
from fluidq.solver.replay.replayed import Replayed

__all__ = ["Replayed", "autoscaler", "links", "networks", "stores", "weighted_sharing"]
