"""Sorts a trace's samples into classes, which become the states of a chain.

Two samples are alike if their rates are, and if they stand at like places in like bursts. The
place is told by the backlog, and by the backlog in reversed time, which is the rise still to come.
"""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import vq

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.traces.reflection import levels
from fluidq.solver.traces.targets import Targets
from fluidq.solver.traces.trace import Trace

_LLOYD_ROUNDS = 6
_LOSS = 3e-3
_ALIKE = 1e-18
# In mean samples.
_BUFFERS = (3, 16, 80, 400)
# The weight of all samples alike, beside 1 for those in bursts.
_EVEN_WEIGHT = 0.5


@dataclass(frozen=True, eq=False)
class Samples:
    """A row of `features` for each sample. Bursts that overflow have the larger `weights`."""

    features: Floats
    weights: Floats

    @classmethod
    def of(cls, trace: Trace, targets: Targets) -> "Samples":
        """Looks at the queue with four buffers, each at the capacity that it needs."""
        lowest, shares = trace.rates.min(), trace.lengths / trace.duration
        columns = [(trace.rates - lowest) / (trace.peak_rate - lowest)]
        weights, buffers = _EVEN_WEIGHT * shares, targets.swing * np.array(_BUFFERS)
        for buffer in np.minimum(buffers, targets.buffers[-1]):
            capacity = max(targets.near(buffer, _LOSS * targets.swing), 1 + 0.02 * targets.swing)
            steps = trace.net_input(capacity)
            behind, ahead = (
                _midway(levels(steps, np.inf)),
                _midway(levels(steps[::-1], np.inf))[::-1],
            )
            heights = behind + ahead
            if heights.any():
                columns += [behind / heights.max(), ahead / heights.max()]
                bursts = shares * np.minimum(heights / buffer, 1) ** 2 * (behind * ahead > 0)
                weights += bursts / bursts.sum() / len(buffers)
        return cls(np.sqrt(np.column_stack(columns)), weights)

    def by_rate_alone(self) -> "Samples":
        return Samples(self.features[:, :1] ** 2, self.weights)

    def classes(self, most: int) -> Indices:
        """Weighted k-means with no random start: the widest class is halved until there are
        enough, and Lloyd's rounds follow."""
        groups, spreads = [np.arange(len(self.weights))], [np.inf]
        while len(groups) < most and max(spreads) > _ALIKE:
            widest = int(np.argmax(spreads))
            members, _ = groups.pop(widest), spreads.pop(widest)
            halves = self._halved(members)
            groups += halves
            spreads += [self._spread(half) if len(halves) > 1 else 0.0 for half in halves]
        centres = np.array([self._centre(group) for group in groups])
        weighted = self.features.T * self.weights
        for _ in range(_LLOYD_ROUNDS):
            nearest = vq(self.features, centres, check_finite=False)[0]
            labels = np.cumsum(np.bincount(nearest) > 0)[nearest] - 1
            sums = np.column_stack([np.bincount(labels, column) for column in weighted])
            centres = sums / np.bincount(labels, self.weights)[:, None]
        return np.asarray(labels)

    def _halved(self, members: Indices) -> list[Indices]:
        """Across the principal axis."""
        centred = self.features[members] - self._centre(members)
        axis = np.linalg.eigh(centred.T * self.weights[members] @ centred)[1][:, -1]
        side = centred @ axis > 0
        return [half for half in (members[side], members[~side]) if len(half)]

    def _centre(self, members: Indices) -> Floats:
        weights = self.weights[members]
        return np.asarray(weights @ self.features[members] / weights.sum())

    def _spread(self, members: Indices) -> float:
        centred = self.features[members] - self._centre(members)
        return float(self.weights[members] @ np.vecdot(centred, centred))


def _midway(path: Floats) -> Floats:
    return (path[:-1] + path[1:]) / 2
