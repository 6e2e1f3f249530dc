"""Sorts a trace's samples into classes, which become the states of a chain."""

import numpy as np
from scipy.cluster.vq import vq

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.traces.reflection import levels
from fluidq.solver.traces.trace import Trace

_LLOYD_ROUNDS = 6


def backlog_features(trace: Trace, capacities: Floats) -> Floats:
    """A row for each sample: its rate, and the backlog before it and, in reversed time, after."""
    columns = [trace.rates]
    for capacity in capacities:
        steps = trace.net_input(capacity)
        columns += [levels(steps, np.inf)[1:], levels(steps[::-1], np.inf)[:0:-1]]
    features = np.sqrt(np.column_stack(columns))
    return np.asarray(features / np.maximum(features.std(axis=0), 1e-300))


def cluster(features: Floats, count: int) -> Indices:
    """k-means with no random start: the widest class is halved until there are enough."""
    groups, spreads = [np.arange(len(features))], [_spread(features)]
    while len(groups) < count and max(spreads) > 1e-12:
        widest = int(np.argmax(spreads))
        members, _ = groups.pop(widest), spreads.pop(widest)
        centred = features[members] - features[members].mean(axis=0)
        side = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0
        groups += [members[side], members[~side]]
        spreads += [_spread(features[group]) for group in groups[-2:]]
    centres = np.array([features[group].mean(axis=0) for group in groups])
    for _ in range(_LLOYD_ROUNDS):
        labels = np.unique(vq(features, centres, check_finite=False)[0], return_inverse=True)[1]
        sums = np.column_stack([np.bincount(labels, column) for column in features.T])
        centres = sums / np.bincount(labels)[:, None]
    return labels


def _spread(features: Floats) -> float:
    return float(features.var(axis=0).sum() * len(features))
