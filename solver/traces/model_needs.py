"""The capacities that a chain needs at the targets, and how they move with the chain."""

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.traces.chain import Chain
from fluidq.solver.traces.loss_gradient import NEGLIGIBLE, LossesByBuffer
from fluidq.solver.traces.targets import Targets


class ModelNeeds:
    """`errors[k]` is log(the chain's capacity / the replay's) at target k. The mean rate is 1.

    The chain is solved on the targets' grid of capacities, between which the height
    log(−log(loss)) is taken as straight.
    """

    def __init__(self, chain: Chain, targets: Targets) -> None:
        self.chain, self.targets, self.misfit = chain, targets, targets.misfit
        self._solved: list[LossesByBuffer] = []
        self._depths = -np.log(np.minimum(self._solve_grid() / targets.swing, 1 - 1e-9))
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

    def _solve_grid(self) -> Floats:
        """Losses by capacity and buffer. A buffer that has met every target is solved no more."""
        targets = self.targets
        losses = np.full((len(targets.grid), len(targets.buffers)), NEGLIGIBLE)
        count = len(targets.buffers)
        for row, capacity in enumerate(targets.axis.capacity(targets.grid)):
            self._solved.append(LossesByBuffer(self.chain, capacity, targets.buffers[:count]))
            losses[row, :count] = self._solved[-1].rates
            if row:
                if not len(unmet := np.flatnonzero(losses[row] > targets.losses.min())):
                    break
                count = (unmet[-1] | 1) + 1
        return losses

    def jacobian(self) -> tuple[Floats, Floats]:
        """Of the errors: by log(jumps) at the chain's edges, and by its rates."""
        chain, columns = self.chain, self.targets.columns
        by_jumps = np.zeros((len(columns), len(chain.edges[0])))
        by_rates = np.zeros((len(columns), len(chain.rates)))
        for row, solved in enumerate(self._solved):
            if not len(near := np.flatnonzero((self._rows == row) | (self._rows == row - 1))):
                continue
            which, back = np.unique(columns[near], return_inverse=True)
            jumps, rates = solved.gradients(which)
            parts = np.where(self._rows[near] == row, 1 - self._parts[near], self._parts[near])
            scale = (-self._by_height[near] * parts / self._depths[row, columns[near]])[:, None]
            by_jumps[near] += scale * jumps[back]
            by_rates[near] += scale * rates[back]
        return by_jumps, by_rates
