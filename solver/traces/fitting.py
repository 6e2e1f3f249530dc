"""A Markov source that loads a queue as a trace does."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import InvalidModelError, Notice
from fluidq.solver.systems import MarkovSource
from fluidq.solver.traces.checks import Check, check, poor_fit
from fluidq.solver.traces.classes import backlog_features, cluster
from fluidq.solver.traces.trace import Trace

DEFAULT_STATES = 80


@dataclass(frozen=True, eq=False)
class Fit:
    """The source sends at `rates[i]` while the chain with this `generator` is in state i."""

    generator: Floats
    rates: Floats
    source: MarkovSource
    checks: tuple[Check, ...]
    warnings: tuple[Notice, ...]


def fit(
    trace: Trace,
    states: int | None = None,
    *,
    day: float | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Fit:
    """A source of at most `states` states, with the trace's mean rate."""
    mean = trace.mean_rate
    if not mean:
        raise InvalidModelError("The trace is zero throughout. Give one with traffic.", ("trace",))
    capacities = mean * (trace.peak_rate / mean) ** np.array([0.1, 0.3, 0.6])
    labels = cluster(backlog_features(trace, capacities), states or DEFAULT_STATES)
    times = np.bincount(labels, trace.lengths)
    rates = np.bincount(labels, trace.lengths * trace.rates) / times
    generator = np.zeros((len(rates), len(rates)))
    np.add.at(generator, (labels, np.roll(labels, -1)), 1.5 / times[labels])
    generator -= np.diag(generator.sum(axis=1))
    progress(0.5)
    source = MarkovSource(generator, rates)
    buffers = [n * mean * trace.interval for n in (1, 10, 100) if n <= trace.samples / 10]
    checks = tuple(check(trace, source, size, loss) for size in buffers for loss in (1e-2, 1e-3))
    progress(1.0)
    return Fit(generator, rates, source, checks, tuple(poor_fit(checks)))
