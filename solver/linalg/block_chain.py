"""A Markov chain whose states come in blocks that lead only to their neighbours.

For b blocks of n states, `local` is (b, n, n), and `up` and `down` are (b − 1, n, n). Censoring
block k, with N = (diag(its outflow) − localₖ)⁻¹, adds (rates into k)·N·(rates out of k) to its
neighbour: block elimination in the form of Grassmann, Taksar and Heyman (1985). Every state must
lead to one with slack.
"""

from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats, Mask
from fluidq.solver.linalg.mmatrix import Equations, diagonal, inverse, row_sums

_SMALL = 16  # Up to this size it is quicker to invert a block than to look at it.


@dataclass(frozen=True, eq=False)
class BlockChain:
    """Rates within block k, from k to k + 1 (`up[k]`) and from k + 1 to k (`down[k]`).

    The diagonals of `local` are ignored. Further stack axes may follow the axis of blocks.
    """

    local: Floats
    up: Floats
    down: Floats

    def select(self, items: int | Mask) -> "BlockChain":
        """Some of a stack of chains."""
        return BlockChain(self.local[:, items], self.up[:, items], self.down[:, items])

    def part(self, first: int, end: int) -> "BlockChain":
        """The blocks from `first` to before `end`."""
        return BlockChain(
            self.local[first:end], self.up[first : end - 1], self.down[first : end - 1]
        )


class Elimination:
    """The equations of a leaking chain, M = diag(slack) − G, reduced to the block `pivot`.

    Blocks are censored from both ends, each diagonal rebuilt from its row, so nothing is
    subtracted and the cost is linear in their number.
    """

    def __init__(self, chain: BlockChain, slack: Floats, pivot: int) -> None:
        last = len(chain.local) - 1
        self._pivot = pivot
        # Each step: a block, its neighbour nearer the pivot, and the rates there and back.
        self._steps = [
            *((k, k + 1, chain.up[k], chain.down[k]) for k in range(pivot)),
            *((k, k - 1, chain.down[k - 1], chain.up[k - 1]) for k in range(last, pivot, -1)),
        ]
        self._times = chain.local.copy()
        slack = slack.astype(chain.local.dtype)
        for block, nearer, inward, outward in self._steps:
            if slack.shape[-1] > _SMALL and not (inward.any() or self._times[block].any()):
                # The block absorbs all that enters it.
                diagonal(self._times[block])[...] = 1 / slack[block]
                slack[nearer] += row_sums(outward)
                continue
            self._times[block] = inverse(self._times[block], slack[block] + row_sums(inward))
            detours = outward @ self._times[block]
            self._times[nearer] += detours @ inward
            slack[nearer] += np.matvec(detours, slack[block])
        self._last = Equations(self._times[pivot], slack[pivot])

    @property
    def pivot_times(self) -> Floats:
        """From each state of the pivot block, the time in each before the leak."""
        return self._last.whole()

    def occupation(self, source: Floats) -> Floats:
        """x with xM = `source` on the pivot block: the time in each state before the leak."""
        return self._outward(source, np.zeros(self._times.shape[:-1], self._times.dtype))

    def occupation_from(self, sources: Floats) -> Floats:
        """x with xM = `sources`, which are by block."""
        sources, direct = sources.copy(), np.zeros_like(sources)
        for block, nearer, inward, _ in self._steps:
            direct[block] = np.matvec(self._times[block].mT, sources[block])
            sources[nearer] += np.matvec(inward.mT, direct[block])
        return self._outward(sources[self._pivot], direct)

    def earnings(self, rewards: Floats) -> Floats:
        """h with Mh = `rewards`: what is earned from each state before the leak."""
        earned = rewards.astype(self._times.dtype)
        for block, nearer, _, outward in self._steps:
            earned[block] = np.matvec(self._times[block], earned[block])
            earned[nearer] += np.matvec(outward, earned[block])
        earned[self._pivot] = self._last.before(earned[self._pivot])
        for block, nearer, inward, _ in reversed(self._steps):
            earned[block] += np.matvec(self._times[block], np.matvec(inward, earned[nearer]))
        return earned

    def _outward(self, source: Floats, times: Floats) -> Floats:
        """Adds to `times` what follows from a source on the pivot block."""
        times[self._pivot] = self._last.after(source[..., None, :])[..., 0, :]
        for block, nearer, _, outward in reversed(self._steps):
            times[block] += np.matvec(self._times[block].mT, np.matvec(outward.mT, times[nearer]))
        return times
