"""The capacities that a chain needs at the targets, and how they move with the chain."""

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.traces.chain import Chain
from fluidq.solver.traces.loss_gradient import LossGrid
from fluidq.solver.traces.targets import Targets


class ModelNeeds:
    """`errors[k]` is log(the chain's capacity / the replay's) at target k. The mean rate is 1.

    The chain is solved on the targets' grid of capacities, between which the height
    log(−log(loss)) is taken as straight.
    """

    def __init__(self, chain: Chain, targets: Targets) -> None:
        self.chain, self.targets, self.misfit = chain, targets, targets.misfit
        capacities = targets.axis.capacity(targets.grid)
        self._losses = LossGrid(chain, capacities, targets.buffers, targets.losses.min())
        self._depths = -np.log(np.minimum(self._losses.rates / targets.swing, 1 - 1e-9))
        heights = np.log(self._depths)[:, targets.columns]
        wanted = np.log(-np.log(targets.losses / targets.swing))
        self._rows = np.cumprod(heights[1:-1] < wanted, axis=0).sum(axis=0)
        low, high = np.take_along_axis(heights, self._rows + np.array([[0], [1]]), axis=0)
        rise, step = np.maximum(high - low, 1e-3), targets.grid[1] - targets.grid[0]
        self._parts = np.clip((wanted - low) / rise, -1, 8)
        found = targets.axis.capacity(targets.grid[self._rows] + step * self._parts)
        self._by_height = -targets.axis.slope(found) / found * step / rise
        self.errors: Floats = np.log(found / targets.capacities)
        self.cost = targets.misfit(self.errors)[0]

    def of(self, chain: Chain) -> "ModelNeeds":
        return ModelNeeds(chain, self.targets)

    def jacobian(self) -> tuple[Floats, Floats]:
        """Of the errors: by log(jumps) at the chain's edges, and by its rates."""
        around = self._rows + np.array([[0], [1]]), self.targets.columns
        scale = -self._by_height * np.array([1 - self._parts, self._parts]) / self._depths[around]
        found = np.einsum("st,stu->tu", scale, self._losses.gradients()[around])
        edges = len(self.chain.edges[0])
        return found[:, :edges], found[:, edges:]
