"""The margins over the mean rate that copies of a chain need, and how they move with the chain."""

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.traces.chain import Chain
from fluidq.solver.traces.shared_targets import SharedTargets


class SharedNeeds:
    """`errors[k]` is about log(the chain's margin / the trace's) at target k.

    Both margins come from the same asymptotic, so most of its own error cancels.
    """

    def __init__(self, chain: Chain, targets: SharedTargets) -> None:
        self.chain, self.targets, self.misfit = chain, targets, targets.misfit
        self._cumulants = targets.scales.of_chain(chain)
        envelopes, tilts = targets.scales.envelopes(self._cumulants, targets.counts, targets.losses)
        margins, when = targets.scales.margins_for(envelopes, targets.buffers)
        self.margins, self._when = margins.ravel(), when.ravel()
        self._which = np.take_along_axis(tilts, when, axis=1).ravel()
        found, wanted = np.arcsinh(np.array([self.margins, targets.margins]) / targets.slight)
        self.errors: Floats = found - wanted
        self.cost = self.misfit(self.errors)[0]

    def of(self, chain: Chain) -> "SharedNeeds":
        return SharedNeeds(chain, self.targets)

    def jacobian(self) -> tuple[Floats, Floats]:
        """The best time and tilt may be held fixed, since each is at an optimum."""
        scales = self.targets.scales
        pairs, back = np.unique([self._when, self._which], axis=1, return_inverse=True)
        by_jumps, by_rates = scales.gradients(self.chain, self._cumulants, *pairs)
        sizes = np.hypot(self.margins, self.targets.slight)
        factors = 1 / (scales.times[self._when] * scales.tilts[self._which] * sizes)[:, None]
        return factors * by_jumps[back], factors * by_rates[back]
